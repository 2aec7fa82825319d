//! An array's templates, prepared once for any number of clips.

use super::hypotheses;
use super::spectral_cues::SpectralCues;
use super::templates::Templates;
use crate::setup::Setup;
use crate::solver::NARROWEST;
use device::{Array, Grid, Microphones};
use dsp::Band;
use speech::ResponseEstimator;
use speech::direct_path::DirectPathMask;
use std::sync::{Arc, Mutex, PoisonError};
use support::{Result, unusable};

/// The most hypotheses times microphones: 130 MB of templates.
const LARGEST: usize = 1 << 16;

pub struct ArraySearch {
    pub(super) mask: Arc<DirectPathMask>,
    pub(super) estimator: Arc<ResponseEstimator>,
    pub(super) grid: Grid,
    /// The number of directions in the lowest ring, which come first in the grid.
    pub(super) labelled: usize,
    pub(super) band: Band,
    pub(super) array: Array,
    pub(super) has_elevations: bool,
    pub(super) templates: Arc<Templates>,
    /// A cache of the templates for the microphones that remained when others last failed.
    fewer: Mutex<Vec<(Vec<usize>, Arc<Templates>)>>,
    pub(super) spectral_cues: Option<SpectralCues>,
}

impl ArraySearch {
    pub fn new(array: &Array, Setup { device, networks, dictionary, band, .. }: &Setup) -> Result<Self> {
        let band = band.within(device.responses.band()).within(Band { low: 0.0, high: 8000.0 });
        if band.high - band.low < NARROWEST {
            return unusable(format!("shares less than {NARROWEST} Hz below 8000 Hz with freqMin to freqMax"));
        }
        if device.angles.len().max(360) * array.channels.len() > LARGEST {
            return unusable(format!("has more directions times microphones than the limit of {LARGEST}"));
        }
        let (grid, labelled) = device.grid();
        let spectral_cues = match &array.microphones {
            Microphones::Measured(measured) if !measured.relative => {
                Some(SpectralCues::new(measured, device, networks, dictionary, band))
            }
            _ => None,
        };
        Ok(Self {
            mask: networks.direct_path_mask()?,
            estimator: networks.room()?,
            templates: Arc::new(Templates::new(&hypotheses::rings(array, device), &grid)),
            grid,
            labelled,
            band,
            array: array.clone(),
            has_elevations: device.rings().len() > 1,
            fewer: Mutex::default(),
            spectral_cues,
        })
    }

    pub(super) fn templates_of(&self, microphones: &[usize]) -> Arc<Templates> {
        if microphones.len() == self.templates.microphones {
            return self.templates.clone();
        }
        let mut known = self.fewer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, templates)) = known.iter().find(|(kept, _)| kept == microphones) {
            return templates.clone();
        }
        let templates = Arc::new(self.templates.only(microphones));
        known.insert(0, (microphones.to_vec(), templates.clone()));
        known.truncate(2);
        templates
    }
}
