//! The response estimator: a small network that estimates, from speech alone, the log frequency response that filtered
//! it, and the covariance of that estimate's error.
//!
//! It sees only how each band changes over time, never the spectrum's shape. A filter on its input therefore moves its
//! estimate by that filter, and one set of weights serves every device. `scripts/training` defines and trains it.

mod attend;
mod context;
mod estimate;
pub mod frames;
mod mismatch;
mod onsets;

pub use attend::Attention;
pub use estimate::Estimate;
pub use mismatch::MismatchFeatures;

use frames::BINS;
use ndarray::Array2;
use network::{Dense, ModelFile, Result};

const BANDS: usize = 32;
/// The number of frequencies at which the heads attend to the frames. Bins between two of these knots interpolate them.
const KNOTS: usize = 17;
/// The first heads pool the onset spectra, and the last one the background of the whole clip.
const HEADS: usize = 7;
const ONSET_HEADS: usize = 2;
/// The lowest bins are features one by one, since harmonics tell a voice from a clatter.
const FINE_BINS: usize = 32;
const KERNELS: usize = 4;
const ROOM_ERROR_KERNELS: usize = 2;
const FRAME_INPUTS: usize = 2 * BANDS + FINE_BINS + KNOTS;
const ATTENTION_INPUTS: usize = 16;
const BIN_INPUTS: usize = 2 * HEADS + 2;
/// Shares of diffuse reverberation, relative to the mean direction's power, that are tried for each direction.
pub const REVERB_SHARES: [f32; 4] = [0.004, 0.15, 0.8, 4.0];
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
    speech_probabilities: Dense,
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
    reverb: Dense,
    position: Array2<f32>,
    speech: Array2<f32>,
    /// Each kernel from lag `1 - BINS` to `BINS - 1`, so that a row of its Toeplitz matrix is a slice.
    kernels: Vec<Vec<f32>>,
    /// The part of the covariance that no recording changes.
    fixed_covariance: Array2<f32>,
    /// A scale for each bin of each kernel after the first `KERNELS`.
    room_error_spreads: Array2<f32>,
    mismatch: [Dense; 3],
}

impl ResponseEstimator {
    pub fn new(file: &ModelFile) -> Result<Self> {
        // Stored files keep the names of version 1: "listener" is this network, and "judge" the mismatch detector.
        file.require("listener", &FEATURES)?;
        let (context, attention, width, mismatch) =
            (file.size("context")?, file.size("cell")?, file.size("width")?, file.size("judge")?);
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
            speech_probabilities: dense("talking", context, 1)?,
            hint: dense("hint", context, 2 * KNOTS)?,
            shared: dense("shared", context, attention)?,
            attention: file.matrix("cell", ATTENTION_INPUTS, attention)?,
            heads: file.matrix("heads", attention, HEADS)?,
            knot: file.matrix("knot", KNOTS, attention)?,
            loudness: file.matrix("loudness", 1, HEADS)?,
            steepness: file.matrix("steepness", 1, HEADS)?,
            clip: dense("clip", context, width)?,
            bin: [
                dense("bin0", 3 * BIN_INPUTS, width)?,
                dense("bin1", 3 * width, width)?,
                dense("bin2", 3 * width, width)?,
                dense("bin3", 3 * width, width)?,
            ],
            summary: dense("summary", width, width)?,
            out: dense("out", width, 2 + KERNELS + HEADS)?,
            reverb: dense("echo", width, REVERB_SHARES.len())?,
            position: file.matrix("position", BINS, width)?,
            speech: file.matrix("speech", 1, BINS)?,
            kernels: file
                .matrix("kernels", KERNELS + ROOM_ERROR_KERNELS, BINS)?
                .rows()
                .into_iter()
                .map(mirrored)
                .collect(),
            fixed_covariance: kernels::product(&factors, &factors.t()),
            room_error_spreads: file.matrix("doubt_spreads", ROOM_ERROR_KERNELS, BINS)?,
            mismatch: [
                dense("judge0", mismatch::INPUTS, mismatch)?,
                dense("judge1", mismatch, mismatch)?,
                dense("judge2", mismatch, 1)?,
            ],
        })
    }
}

/// The best mean probability of speech over a run of eight frames (130 ms).
pub fn speech_presence(speech_probabilities: &[f32]) -> f32 {
    let run = 8.min(speech_probabilities.len()).max(1);
    speech_probabilities.windows(run).map(|frames| frames.iter().sum::<f32>() / run as f32).fold(0.0, f32::max)
}
