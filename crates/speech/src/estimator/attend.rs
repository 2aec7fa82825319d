//! The second stage: attention over the frames, for each head and frequency.

use super::context::{at_knots, bands_at};
use super::frames::{BINS, Frames, Usable};
use super::{ATTENTION_INPUTS, HEADS, KNOTS, ONSET_HEADS, ResponseEstimator};
use kernels::{
    add_product, dot, exp, exp_all, flat, flat_mut, ln, log_sum_exp, mean_row, product, sum, transposed, wide,
};
use ndarray::{Array2, ArrayView2, Axis, s};
use network::rectified;
use std::ops::Range;

const BINS_A_KNOT: usize = BINS / (KNOTS - 1);

pub struct Attention<'a> {
    power: ArrayView2<'a, f32>,
    onset_power: ArrayView2<'a, f32>,
    /// For each knot, heads × frames.
    logits: Vec<Array2<f32>>,
    /// Knots × frames: power relative to the knot's geometric mean.
    levels: Array2<f32>,
    /// The probability that each frame holds speech.
    pub speech_probabilities: Vec<f32>,
    /// One row of features of the whole block, which tell of the room and the noise.
    pub(super) clip: Array2<f32>,
    /// With the last head alone filled in.
    background: Pooled,
}

/// Heads × bins.
#[derive(Clone)]
pub(super) struct Pooled {
    /// The log of each head's mean spectrum.
    pub means: Array2<f32>,
    /// The log of how concentrated each head's attention is.
    pub concentration: Array2<f32>,
}

impl ResponseEstimator {
    pub fn attend<'a>(&self, frames: &'a Frames, block: Range<usize>, usable: &Usable) -> Attention<'a> {
        let (count, context) = (block.len(), self.context(frames, block.clone(), usable));
        // From here on frames are the columns, the long side of every product.
        let [hints, shared] = [&self.hint, &self.shared].map(|layer| transposed(&layer.apply(&context.hidden)));
        let (bands, knots) = (transposed(&context.levels), transposed(&at_knots(&context.levels)));
        let half_rises = transposed(&context.rises) / 2.0;
        let mut inputs = Array2::zeros((ATTENTION_INPUTS, count));
        let logits = (0..KNOTS).map(|knot| {
            let (below, above) = bands_at(knot);
            inputs.row_mut(0).assign(&bands.row(below));
            inputs.row_mut(1).assign(&bands.row(above));
            for (row, by) in (2..).zip([-6, -3, -2, -1, 1, 2]) {
                shift(flat(&knots.row(knot)), by, flat_mut(&mut inputs.row_mut(row)));
            }
            inputs
                .row_mut(8)
                .assign(&((&knots.row(knot.saturating_sub(1)) + &knots.row((knot + 1).min(KNOTS - 1))) / 2.0));
            inputs.row_mut(9).fill((context.floor[below] + context.floor[above]) / 2.0);
            inputs.row_mut(10).fill((context.peak[below] + context.peak[above]) / 2.0);
            for (row, by) in (11..).zip([-1, 0, 1]) {
                shift(flat(&half_rises.row(knot)), by, flat_mut(&mut inputs.row_mut(row)));
            }
            inputs.row_mut(14).assign(&hints.row(knot));
            inputs.row_mut(15).assign(&hints.row(KNOTS + knot));
            let mut hidden = shared.clone();
            wide!(for (row, bias) in flat_mut(&mut hidden).chunks_exact_mut(count).zip(self.knot.row(knot)) {
                row.iter_mut().for_each(|value| *value += bias);
            });
            add_product(&self.attention.t(), &inputs, &mut hidden);
            let mut logits = product(&self.heads.t(), &rectified(hidden));
            for (head, mut row) in logits.rows_mut().into_iter().enumerate() {
                row.scaled_add(3.0 * self.loudness[(0, head)], &knots.row(knot));
                row.scaled_add(2.0 * self.steepness[(0, head)], &half_rises.row(knot));
            }
            logits
        });
        let logits: Vec<_> = logits.collect();
        let mut levels = knots * 3.0;
        exp_all(flat_mut(&mut levels));
        let mut attention = Attention {
            power: frames.power.slice(s![block.clone(), ..]),
            onset_power: frames.onsets.power.slice(s![block, ..]),
            logits,
            levels,
            speech_probabilities: self.detect_speech(&context),
            clip: self.clip.apply(&mean_row(&context.hidden).insert_axis(Axis(0))),
            background: Pooled { means: Array2::zeros((HEADS, BINS)), concentration: Array2::zeros((HEADS, BINS)) },
        };
        attention.background =
            attention.with(attention.background.clone(), attention.power, HEADS - 1..HEADS, 0..count);
        attention
    }
}

/// `out[t] = values[t + by]`, and the edges repeat.
fn shift(values: &[f32], by: isize, out: &mut [f32]) {
    let (count, edge) = (values.len(), by.unsigned_abs().min(values.len()));
    if by < 0 {
        out[..edge].fill(values[0]);
        out[edge..].copy_from_slice(&values[..count - edge]);
    } else {
        out[..count - edge].copy_from_slice(&values[edge..]);
        out[count - edge..].fill(values[count - 1]);
    }
}

impl Attention<'_> {
    pub fn frames(&self) -> usize {
        self.power.nrows()
    }

    /// The heads that attend to the talker pool only these frames.
    pub(super) fn pool(&self, span: Range<usize>) -> Pooled {
        let onsets = self.with(self.background.clone(), self.onset_power, 0..ONSET_HEADS, span.clone());
        self.with(onsets, self.power, ONSET_HEADS..HEADS - 1, span)
    }

    /// Fills in the rows of `heads`.
    fn with(&self, mut pooled: Pooled, power: ArrayView2<f32>, heads: Range<usize>, span: Range<usize>) -> Pooled {
        let width = heads.len();
        let mut shares = Array2::zeros((KNOTS * width, span.len()));
        let mut concentration = vec![0.0; KNOTS * width];
        let mut carried = vec![0.0; span.len()];
        wide!(for (row, shares) in flat_mut(&mut shares).chunks_exact_mut(span.len()).enumerate() {
            let logits = &flat(&self.logits[row / width])[(heads.start + row % width) * self.frames()..][span.clone()];
            let levels = &flat(&self.levels)[row / width * self.frames()..][span.clone()];
            let total = log_sum_exp(logits);
            for ((share, carried), (logit, level)) in shares.iter_mut().zip(&mut carried).zip(logits.iter().zip(levels))
            {
                *share = exp((logit - total).max(-30.0));
                *carried = *share * level + 1e-15;
            }
            concentration[row] = ln(dot(&carried, &carried) / sum(&carried).powi(2));
        });
        let ramp: [f32; BINS_A_KNOT] = std::array::from_fn(|step| (step as f32 + 0.5) / BINS_A_KNOT as f32);
        wide!(for knot in 0..KNOTS - 1 {
            let bins = knot * BINS_A_KNOT..(knot + 1) * BINS_A_KNOT;
            let sums = product(
                &shares.slice(s![knot * width..(knot + 2) * width, ..]),
                &power.slice(s![span.clone(), bins.clone()]),
            );
            let sums = flat(&sums).as_chunks::<BINS_A_KNOT>().0;
            for head in 0..width {
                let at = (heads.start + head) * BINS + bins.start;
                let (low, high) = (concentration[knot * width + head], concentration[(knot + 1) * width + head]);
                flat_mut(&mut pooled.concentration)[at..][..BINS_A_KNOT]
                    .copy_from_slice(&ramp.map(|u| low + u * (high - low)));
                for (step, mean) in flat_mut(&mut pooled.means)[at..][..BINS_A_KNOT].iter_mut().enumerate() {
                    *mean = ln(sums[head][step] * (1.0 - ramp[step]) + sums[width + head][step] * ramp[step]);
                }
            }
        });
        pooled
    }
}
