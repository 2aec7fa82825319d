//! The mismatch detector: whether a recording fits the calibration closely, loosely, or at no direction at all.
//! `scripts/training/train_mismatch.py` trains it, on calibrations of the right body, of that body with changed
//! responses, of another one, and of the right one at a wrong elevation.

use super::ResponseEstimator;
use super::frames::BINS;
use kernels::{exp, ln};
use ndarray::Array2;
use network::{rectified, sigmoid};

pub(super) const INPUTS: usize = 2 * 6 + 6;

/// How one estimate compares with a calibration, under one of the `calibration_errors`. Evidence is the log of a mean
/// likelihood.
pub struct Fit {
    /// The evidence of all directions, less that of a diffuse field and less that of no body at all.
    pub over_diffuse: f32,
    pub over_bare: f32,
    /// The best direction's log-likelihood, less the evidence of all.
    pub peak: f32,
    /// Squared Mahalanobis distances: to the nearest template, to the diffuse one, and from that to a typical one.
    pub nearest: f32,
    pub diffuse: f32,
    pub contrast: f32,
}

pub struct MismatchFeatures {
    /// If the device is as it was calibrated, and if it has changed.
    pub fits: [Fit; 2],
    /// The Bhattacharyya coefficient of those two posteriors over the directions.
    pub agreement: f32,
    /// As in the `Estimate`, and the mean log of its diffuse shares.
    pub clarity: f32,
    pub sharpness: f32,
    pub log_diffuse_share: f32,
    pub bins: f32,
    pub frames: usize,
}

pub struct Verdict {
    /// The log odds of a mismatch, in which case the likelihoods mean nothing.
    pub mismatch_log_odds: f32,
    /// Otherwise, the probability that the responses have changed, and a factor on the log-likelihoods if they have.
    pub changed: f32,
    pub changed_sharpness: f32,
}

impl MismatchFeatures {
    /// The inputs that tell whether the directions stay apart if the responses change: both contrasts, and the agreement.
    pub fn robustness(&self) -> [f32; 3] {
        let inputs = self.inputs();
        [inputs[5], inputs[11], inputs[12]]
    }

    /// The detector's input vector, with each feature brought to a range of about 1.
    pub fn inputs(&self) -> Vec<f32> {
        let of_fit = |fit: &Fit| {
            [
                (fit.over_diffuse / 2.0).asinh(),
                (fit.over_bare / 2.0).asinh(),
                fit.peak - 2.0,
                2.0 * ln(fit.nearest / self.bins + 1e-3),
                2.0 * ln(fit.diffuse / self.bins + 1e-3),
                ln(fit.contrast + 1.0) - 3.0,
            ]
        };
        let shared = [
            ln(1.01 - self.agreement) + 2.0,
            self.clarity / 2.0,
            2.0 * ln(self.sharpness),
            self.log_diffuse_share / 2.0,
            self.bins / BINS as f32,
            ln(self.frames as f32) - 4.0,
        ];
        self.fits.iter().flat_map(of_fit).chain(shared).collect()
    }
}

impl ResponseEstimator {
    /// From the `inputs` of `MismatchFeatures`.
    pub fn detect_mismatch(&self, inputs: Vec<f32>) -> Verdict {
        let inputs = Array2::from_shape_vec((1, INPUTS), inputs).expect("one row");
        let out =
            self.mismatch[2].apply(&rectified(self.mismatch[1].apply(&rectified(self.mismatch[0].apply(&inputs)))));
        Verdict {
            mismatch_log_odds: out[(0, 0)],
            changed: sigmoid(out[(0, 1)]),
            changed_sharpness: exp((out[(0, 2)] / 2.0).clamp(-2.0, 1.0)),
        }
    }
}
