//! The solvers, by name.

use crate::array::ArraySearch;
use crate::penalized::Penalized;
use crate::search::Search;
use crate::setup::Setup;
use crate::solver::Solver;
use std::sync::Arc;
use support::{Result, unusable};

pub fn prepare(name: &str, setup: &Setup) -> Result<Arc<dyn Solver>> {
    let Setup { device, dictionary, band, weights, networks, penalized } = setup;
    Ok(match (name, &device.array, penalized) {
        ("search", Some(array), _) => Arc::new(ArraySearch::new(array, setup)?),
        ("search", ..) => Arc::new(Search::new(networks.clone(), device, dictionary, *band, weights.as_ref())?),
        ("penalized", _, Some(own)) => Arc::new(Penalized::new(device, dictionary, own.clone(), weights.as_ref())?),
        _ => return unusable(format!("cannot be given to the solver {name}, which is unknown or lacks its settings")),
    })
}
