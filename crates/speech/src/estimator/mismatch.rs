//! The mismatch detector: whether a recording fits any calibrated direction. `scripts/training/train_judge.py` trains
//! it, on calibrations of the right body, of another one, and of the right one at a wrong elevation.

use super::frames::BINS;
use super::{REVERB_SHARES, ResponseEstimator};
use kernels::ln;
use ndarray::Array2;
use network::rectified;

pub(super) const INPUTS: usize = 8 + 2 * REVERB_SHARES.len();

/// How one estimate compares with a calibration. Evidence is the log of a mean likelihood.
pub struct MismatchFeatures {
    /// The evidence of all directions, less that of a diffuse field and less that of no body at all.
    pub over_diffuse: f32,
    pub over_bare: f32,
    /// The best direction's log-likelihood, less the evidence of all.
    pub peak: f32,
    /// Squared Mahalanobis distances: to the nearest template, to the diffuse one, and from that to a typical dry one.
    pub nearest: f32,
    pub diffuse: f32,
    pub contrast: f32,
    /// The log probability of each share of reverberation, before and after the comparison.
    pub prior: [f32; REVERB_SHARES.len()],
    pub posterior: [f32; REVERB_SHARES.len()],
    pub bins: f32,
    pub frames: usize,
}

impl MismatchFeatures {
    /// The detector's input vector, with each feature brought to a range of about 1.
    pub fn inputs(&self) -> Vec<f32> {
        let mut inputs = vec![
            (self.over_diffuse / 2.0).asinh(),
            (self.over_bare / 2.0).asinh(),
            self.peak - 2.0,
            2.0 * ln(self.nearest / self.bins + 1e-3),
            2.0 * ln(self.diffuse / self.bins + 1e-3),
            ln(self.contrast + 1.0) - 3.0,
            self.bins / BINS as f32,
            ln(self.frames as f32) - 4.0,
        ];
        inputs.extend(self.prior.iter().chain(&self.posterior).map(|log| log.exp()));
        inputs
    }
}

impl ResponseEstimator {
    /// The log odds of a mismatch, in which case the likelihoods mean nothing.
    pub fn mismatch_log_odds(&self, features: &MismatchFeatures) -> f32 {
        self.detect_mismatch(features.inputs())
    }

    /// The same from the detector's input vector.
    pub fn detect_mismatch(&self, inputs: Vec<f32>) -> f32 {
        let inputs = Array2::from_shape_vec((1, INPUTS), inputs).expect("one row");
        let hidden = rectified(self.mismatch[1].apply(&rectified(self.mismatch[0].apply(&inputs))));
        self.mismatch[2].apply(&hidden)[(0, 0)]
    }
}
