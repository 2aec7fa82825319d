//! An array's templates, prepared once for any number of clips.

use super::bins::planes_of;
use super::hypotheses;
use super::noise::Covariance;
use super::spectral_cues::SpectralCues;
use super::templates::Templates;
use crate::setup::Setup;
use crate::solver::NARROWEST;
use device::{Array, Grid, Microphones};
use dsp::{Band, Fault, Recording};
use speech::direct_path::DirectPathMask;
use speech::{ResponseEstimator, SoundClassifier};
use std::sync::{Arc, Mutex, PoisonError};
use support::{Result, unusable};

/// The most hypotheses times microphones: 130 MB of templates.
const LARGEST: usize = 1 << 16;

pub struct ArraySearch {
    pub(super) mask: Arc<DirectPathMask>,
    pub(super) estimator: Arc<ResponseEstimator>,
    pub(super) classifier: SoundClassifier,
    pub(super) grid: Grid,
    /// The number of directions in the lowest ring, which come first in the grid.
    pub(super) labelled: usize,
    pub(super) band: Band,
    pub(super) array: Array,
    close_pairs: ndarray::Array2<bool>,
    pub(super) has_elevations: bool,
    pub(super) templates: Arc<Templates>,
    /// The device's own noise, if it was recorded.
    noise: Option<Recording>,
    /// A cache of the templates that allow for it, or for the microphones that remained when others last failed.
    fewer: Mutex<Vec<(Vec<usize>, Arc<Templates>)>>,
    pub(super) spectral_cues: Option<SpectralCues>,
}

impl ArraySearch {
    pub fn new(array: &Array, Setup { device, networks, dictionary, band, noise, .. }: &Setup) -> Result<Self> {
        let band = band.within(device.responses.band()).within(Band { low: 0.0, high: 8000.0 });
        if band.high - band.low < NARROWEST {
            return unusable(format!("shares less than {NARROWEST} Hz below 8000 Hz with freqMin to freqMax"));
        }
        if device.angles.len().max(360) * array.channels.len() > LARGEST {
            return unusable(format!("has more directions times microphones than the limit of {LARGEST}"));
        }
        if noise.as_ref().is_some_and(|noise| noise.audio.channels().len() != array.channels.len()) {
            return unusable("has another number of microphones than the recording of its noise");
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
            classifier: networks.sound_classifier()?,
            templates: Arc::new(Templates::new(&hypotheses::rings(array, device), &grid)),
            grid,
            labelled,
            band,
            array: array.clone(),
            close_pairs: array.close_pairs(),
            has_elevations: device.rings().len() > 1,
            noise: noise.clone(),
            fewer: Mutex::default(),
            spectral_cues,
        })
    }

    /// Of the channels that have none of the `faults`.
    pub(super) fn inverted(&self, channels: &[Vec<f32>], faults: &[Fault]) -> Vec<usize> {
        dsp::inverted(channels, speech::RATE, &dsp::sound_channels(channels.len(), faults), |a, b| {
            self.close_pairs[[a, b]]
        })
    }

    pub(super) fn templates_of(&self, microphones: &[usize]) -> Arc<Templates> {
        if microphones.len() == self.templates.microphones && self.noise.is_none() {
            return self.templates.clone();
        }
        let mut known = self.fewer.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, templates)) = known.iter().find(|(kept, _)| kept == microphones) {
            return templates.clone();
        }
        let mut templates = Arc::new(self.templates.only(microphones));
        if let Some(noise) = &self.noise {
            let channels: Vec<&[f32]> =
                microphones.iter().map(|&microphone| &noise.audio.channels()[microphone][..]).collect();
            templates = Arc::new(templates.whitened(Covariance::of(&planes_of(&channels)).whitening()));
        }
        known.insert(0, (microphones.to_vec(), templates.clone()));
        known.truncate(2);
        templates
    }
}
