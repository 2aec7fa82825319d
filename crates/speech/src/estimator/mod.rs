//! The response estimator: a small network that estimates, from speech alone, the log frequency response that filtered
//! it, and the covariance of that estimate's error.
//!
//! It sees only how each band changes over time, never the spectrum's shape. A filter on its input therefore moves its
//! estimate by that filter, and one set of weights serves every device. It looks only two frames ahead, so a
//! [`Stream`] passes through it once. `scripts/training` defines and trains it.

mod attend;
mod calibration_errors;
mod context;
mod estimate;
mod features;
pub mod frames;
mod mismatch;
mod onsets;
mod stream;

pub use attend::Attention;
pub use calibration_errors::CalibrationErrors;
pub use estimate::Estimate;
pub use mismatch::{Fit, MismatchFeatures, Verdict};
pub use stream::Stream;

use context::Context;
use features::Features;
use frames::{BINS, Frames, Usable};
use ndarray::Array2;
use network::{Dense, ModelFile, Result};
use std::ops::Range;

const BANDS: usize = 32;
/// The number of frequencies at which the heads attend to the frames. Bins between two of these knots interpolate them.
const KNOTS: usize = 17;
/// The first heads pool the onset spectra, and the last one the background of the whole clip.
const HEADS: usize = 7;
const ONSET_HEADS: usize = 2;
/// The lowest bins are features one by one, since harmonics tell a voice from a clatter.
const FINE_BINS: usize = 32;
const KERNELS: usize = 4;
const ERROR_KERNELS: usize = 3;
/// The frames that each convolution over time reads, and the dilation of each one over frequency.
const OFFSETS: [[isize; 3]; 3] = [[-1, 0, 1], [-3, 0, 1], [-18, -9, 0]];
const DILATIONS: [usize; 3] = [1, 3, 8];
const FRAME_INPUTS: usize = 2 * BANDS + FINE_BINS + KNOTS + 1;
const ATTENTION_INPUTS: usize = 16;
const BIN_INPUTS: usize = 2 * HEADS + 2;
const OUTPUTS: usize = 4 + KERNELS + HEADS;
/// The sizes that this code assumes, by their names in a model file's metadata.
const FEATURES: [(&str, usize); 10] = [
    ("sampleRate", crate::RATE as usize),
    ("window", frames::WINDOW),
    ("hop", frames::HOP),
    ("bins", BINS),
    ("bands", BANDS),
    ("knots", KNOTS),
    ("fineBins", FINE_BINS),
    ("heads", HEADS),
    ("onsetHeads", ONSET_HEADS),
    ("kernels", KERNELS),
];

pub struct ResponseEstimator {
    frame: [Dense; 4],
    activity: Dense,
    hint: Dense,
    shared: Dense,
    attention: Array2<f32>,
    heads: Array2<f32>,
    knot: Array2<f32>,
    loudness: Array2<f32>,
    steepness: Array2<f32>,
    bin: [Dense; 4],
    clip: Dense,
    summary: Dense,
    out: Dense,
    overall: Dense,
    position: Array2<f32>,
    speech: Array2<f32>,
    /// Each kernel from lag `1 - BINS` to `BINS - 1`, so that a row of its Toeplitz matrix is a slice.
    kernels: Vec<Vec<f32>>,
    /// The part of the covariance that no recording changes.
    fixed_covariance: Array2<f32>,
    /// A scale for each bin of each kernel after the first `KERNELS`, and of a stretched frequency axis. They are for a
    /// device that is as it was calibrated, and then for one that has changed.
    error_spreads: Array2<f32>,
    mismatch: [Dense; 3],
}

impl ResponseEstimator {
    pub fn new(file: &ModelFile) -> Result<Self> {
        file.require("responseEstimator", &FEATURES)?;
        let (context, attention, width, mismatch) =
            (file.size("context")?, file.size("attention")?, file.size("width")?, file.size("mismatch")?);
        let dense = |name: &str, inputs: usize, outputs: usize| Dense::new(file, name, inputs, outputs);
        let factors = file.matrix("factors", BINS, 8)?;
        let mirrored = |lags: ndarray::ArrayView1<f32>| lags.iter().skip(1).rev().chain(&lags).copied().collect();
        Ok(Self {
            frame: [
                dense("frame0", FRAME_INPUTS, context)?,
                dense("frame1", 3 * context, context)?,
                dense("frame2", 3 * context, context)?,
                dense("frame3", 3 * context, context)?,
            ],
            activity: dense("activity", context, 3)?,
            hint: dense("hint", context, 2 * KNOTS)?,
            shared: dense("shared", context, attention)?,
            attention: file.matrix("attention", ATTENTION_INPUTS, attention)?,
            heads: file.matrix("heads", attention, HEADS)?,
            knot: file.matrix("knot", KNOTS, attention)?,
            loudness: file.matrix("loudness", 1, HEADS)?,
            steepness: file.matrix("steepness", 1, HEADS)?,
            clip: dense("clip", 2 * context, width)?,
            bin: [
                dense("bin0", 3 * BIN_INPUTS, width)?,
                dense("bin1", 3 * width, width)?,
                dense("bin2", 3 * width, width)?,
                dense("bin3", 3 * width, width)?,
            ],
            summary: dense("summary", width, width)?,
            out: dense("out", width, OUTPUTS)?,
            overall: dense("overall", width, 2)?,
            position: file.matrix("position", BINS, width)?,
            speech: file.matrix("speech", 1, BINS)?,
            kernels: file.matrix("kernels", KERNELS + ERROR_KERNELS, BINS)?.rows().into_iter().map(mirrored).collect(),
            fixed_covariance: kernels::product(&factors, &factors.t()),
            error_spreads: file.matrix("errors", 2 * (ERROR_KERNELS + 1), BINS)?,
            mismatch: [
                dense("mismatch0", mismatch::INPUTS, mismatch)?,
                dense("mismatch1", mismatch, mismatch)?,
                dense("mismatch2", mismatch, 3)?,
            ],
        })
    }

    fn context(&self, frames: &Frames, block: Range<usize>, usable: &Usable) -> (Features, Context) {
        let (features, mut context) = (Features::new(frames, block.clone(), block.len(), usable), Context::new(self));
        context.extend(self, 0, &features, block.len());
        (features, context)
    }

    /// The probability that each frame of the block holds speech.
    pub fn speech_probabilities(&self, frames: &Frames, block: Range<usize>, usable: &Usable) -> Vec<f32> {
        self.context(frames, block, usable).1.speech_probabilities()
    }
}

/// The best mean probability of speech over a run of eight frames (130 ms).
pub fn speech_presence(speech_probabilities: &[f32]) -> f32 {
    let run = 8.min(speech_probabilities.len()).max(1);
    speech_probabilities.windows(run).map(|frames| frames.iter().sum::<f32>() / run as f32).fold(0.0, f32::max)
}
