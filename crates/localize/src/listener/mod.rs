//! The listener: a small network that estimates, from a recording alone, the log response that coloured it, and the
//! covariance of that estimate's error.
//!
//! It sees only how each band changes over time, never the spectrum's shape. A filter on its input therefore moves
//! its estimate by that filter, and one set of weights serves every device. `scripts/training` defines and trains it.

mod attend;
mod estimate;
pub(crate) mod frames;

pub(crate) use attend::Attention;
pub(crate) use estimate::Estimate;

use frames::BINS;
use ndarray::Array2;
use network::{Dense, MissingWeights, Weights, take};

const BANDS: usize = 32;
/// Frequencies at which the heads weigh the frames; bins between two knots blend them.
const KNOTS: usize = 17;
const HEADS: usize = 5;
const CONTEXT: usize = 48;
const CELL: usize = 16;
const WIDTH: usize = 32;
const KERNELS: usize = 4;
const CELL_INPUTS: usize = 12;
const BIN_INPUTS: usize = 2 * HEADS + 2;
/// Shares of diffuse echo, relative to the mean direction's power, that are tried for each direction.
pub(crate) const ECHO_SHARES: [f32; 4] = [0.002, 0.08, 0.4, 1.6];

pub struct Listener {
    frame: [Dense; 3],
    talking: Dense,
    hint: Dense,
    shared: Dense,
    cell: Dense,
    heads: Dense,
    knot: Array2<f32>,
    loudness: Array2<f32>,
    bin: [Dense; 4],
    summary: Dense,
    out: Dense,
    echo: Dense,
    position: Array2<f32>,
    speech: Array2<f32>,
    /// Each kernel from lag `1 - BINS` to `BINS - 1`, so that a row of its Toeplitz matrix is a slice.
    kernels: Vec<Vec<f32>>,
    /// The part of the covariance that no recording changes.
    fixed_covariance: Array2<f32>,
}

impl Listener {
    pub fn new(weights: &Weights) -> Result<Self, MissingWeights> {
        let dense = |name: &str, inputs: usize, outputs: usize| Dense::new(weights, name, inputs, outputs);
        let factors = take(weights, "factors", BINS, 8)?;
        let mirrored = |lags: ndarray::ArrayView1<f32>| lags.iter().skip(1).rev().chain(&lags).copied().collect();
        Ok(Self {
            frame: [
                dense("frame0", 2 * BANDS, CONTEXT)?,
                dense("frame1", 3 * CONTEXT, CONTEXT)?,
                dense("frame2", 3 * CONTEXT, CONTEXT)?,
            ],
            talking: dense("talking", CONTEXT, 1)?,
            hint: dense("hint", CONTEXT, 2 * KNOTS)?,
            shared: dense("shared", CONTEXT, CELL)?,
            cell: dense("cell", CELL_INPUTS, CELL)?,
            heads: dense("heads", CELL, HEADS)?,
            knot: take(weights, "knot", KNOTS, CELL)?,
            loudness: take(weights, "loudness", 1, HEADS)?,
            bin: [
                dense("bin0", 3 * BIN_INPUTS, WIDTH)?,
                dense("bin1", 3 * WIDTH, WIDTH)?,
                dense("bin2", 3 * WIDTH, WIDTH)?,
                dense("bin3", 3 * WIDTH, WIDTH)?,
            ],
            summary: dense("summary", WIDTH, WIDTH)?,
            out: dense("out", WIDTH, 2 + KERNELS + HEADS)?,
            echo: dense("echo", WIDTH, ECHO_SHARES.len())?,
            position: take(weights, "position", BINS, WIDTH)?,
            speech: take(weights, "speech", 1, BINS)?,
            kernels: take(weights, "kernels", KERNELS, BINS)?.rows().into_iter().map(mirrored).collect(),
            fixed_covariance: nmf::kernel::product(&factors, &factors.t()),
        })
    }
}
