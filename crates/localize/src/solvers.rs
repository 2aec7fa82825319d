//! Which solver a setup gets.

use crate::array::ArraySearch;
use crate::ignoring::Ignoring;
use crate::penalized::Penalized;
use crate::search::Search;
use crate::setup::Setup;
use crate::solver::Solver;
use std::sync::Arc;
use support::Result;

/// The penalized solver if it has settings, and otherwise the search that suits the device.
pub fn prepare(setup: &Setup) -> Result<Arc<dyn Solver>> {
    let Setup { device, dictionary, band, weights, networks, penalized, noise, ignored } = setup;
    let solver: Arc<dyn Solver> = match (penalized, &device.array) {
        (Some(settings), _) => Arc::new(Penalized::new(device, dictionary, settings.clone(), weights.as_ref())?),
        (None, Some(array)) => Arc::new(ArraySearch::new(array, setup)?),
        (None, None) => {
            Arc::new(Search::new(networks.clone(), device, dictionary, *band, weights.as_ref())?.beside(noise.as_ref()))
        }
    };
    Ok(if ignored.is_empty() { solver } else { Arc::new(Ignoring { solver, sectors: ignored.clone() }) })
}
