//! The third stage: attention over the frames, for each head and frequency.

use super::context::Context;
use super::features::{Features, at_knots, bands_at};
use super::frames::{BINS, Frames, Usable};
use super::{ATTENTION_INPUTS, HEADS, KNOTS, ONSET_HEADS, ResponseEstimator};
use kernels::{
    add_product, dot, exp, exp_all, flat, flat_mut, ln, log_sum_exp, mean_row, product, sum, transposed, wide,
};
use ndarray::{Array1, Array2, ArrayView2, s};
use network::rectified;
use std::borrow::Cow;
use std::ops::Range;

const BINS_A_KNOT: usize = BINS / (KNOTS - 1);
/// The earliest frame whose features a frame's logits read.
pub(super) const BEHIND: usize = 6;

#[derive(Clone)]
pub(super) struct Logits {
    /// (Knots · heads) × frames.
    logits: Array2<f32>,
    /// Knots × frames: power relative to the knot's geometric mean.
    levels: Array2<f32>,
}

impl Default for Logits {
    fn default() -> Self {
        Self { logits: Array2::zeros((KNOTS * HEADS, 0)), levels: Array2::zeros((KNOTS, 0)) }
    }
}

impl Logits {
    /// Forgets the first `spent` frames, and ends with the last `taken` of `more`, so that there are `total`.
    pub fn extend(&mut self, spent: usize, more: &Self, taken: usize, total: usize) {
        for (old, new) in [(&mut self.logits, &more.logits), (&mut self.levels, &more.levels)] {
            let mut values = Vec::with_capacity(new.nrows() * total);
            for (old, new) in old.rows().into_iter().zip(new.rows()) {
                values.extend_from_slice(&flat(&old)[spent..][..total - taken]);
                values.extend_from_slice(&flat(&new)[new.len() - taken..]);
            }
            *old = Array2::from_shape_vec((new.nrows(), total), values).expect("whole rows");
        }
    }
}

/// A block of frames, from which the response of any span can be estimated.
pub struct Attention<'a> {
    power: ArrayView2<'a, f32>,
    onset_power: ArrayView2<'a, f32>,
    context: Cow<'a, Context>,
    logits: Cow<'a, Logits>,
    /// The probability that each frame holds speech.
    pub speech_probabilities: Vec<f32>,
    /// The mean features of the whole block, which tell of the room and the noise.
    pub(super) clip: Array1<f32>,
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
        let (features, context) = self.context(frames, block.clone(), usable);
        let logits = self.logits(&features, context.hidden());
        Attention::new(frames, block, Cow::Owned(context), Cow::Owned(logits))
    }

    /// Those of the features' frames, which are the last ones of `hidden`.
    pub(super) fn logits(&self, features: &Features, hidden: &Array2<f32>) -> Logits {
        let count = features.levels.nrows();
        let hidden = hidden.slice(s![hidden.nrows() - count.., ..]);
        // From here on frames are the columns, the long side of every product.
        let [hints, shared] = [&self.hint, &self.shared].map(|layer| transposed(&layer.apply(&hidden)));
        let (bands, knots) = (transposed(&features.levels), transposed(&at_knots(&features.levels)));
        let half_rises = transposed(&features.rises) / 2.0;
        let mut inputs = Array2::zeros((ATTENTION_INPUTS, count));
        let mut logits = Array2::zeros((KNOTS * HEADS, count));
        for (knot, mut logits) in logits.axis_chunks_iter_mut(ndarray::Axis(0), HEADS).enumerate() {
            let (below, above) = bands_at(knot);
            inputs.row_mut(0).assign(&bands.row(below));
            inputs.row_mut(1).assign(&bands.row(above));
            for (row, by) in (2..).zip([-6, -3, -2, -1, 1, 2]) {
                shift(flat(&knots.row(knot)), by, flat_mut(&mut inputs.row_mut(row)));
            }
            inputs
                .row_mut(8)
                .assign(&((&knots.row(knot.saturating_sub(1)) + &knots.row((knot + 1).min(KNOTS - 1))) / 2.0));
            inputs.row_mut(9).fill((features.floor[below] + features.floor[above]) / 2.0);
            inputs.row_mut(10).fill((features.peak[below] + features.peak[above]) / 2.0);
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
            add_product(&self.heads.t(), &rectified(hidden), &mut logits);
            for (head, mut row) in logits.rows_mut().into_iter().enumerate() {
                row.scaled_add(3.0 * self.loudness[(0, head)], &knots.row(knot));
                row.scaled_add(2.0 * self.steepness[(0, head)], &half_rises.row(knot));
            }
        }
        let mut levels = knots * 3.0;
        exp_all(flat_mut(&mut levels));
        Logits { logits, levels }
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

impl<'a> Attention<'a> {
    pub(super) fn new(
        frames: &'a Frames,
        block: Range<usize>,
        context: Cow<'a, Context>,
        logits: Cow<'a, Logits>,
    ) -> Self {
        let mut attention = Self {
            power: frames.power.slice(s![block.clone(), ..]),
            onset_power: frames.onsets.power.slice(s![block.clone(), ..]),
            speech_probabilities: context.speech_probabilities(),
            clip: mean_row(context.hidden()),
            context,
            logits,
            background: Pooled { means: Array2::zeros((HEADS, BINS)), concentration: Array2::zeros((HEADS, BINS)) },
        };
        attention.background =
            attention.with(attention.background.clone(), attention.power, HEADS - 1..HEADS, 0..block.len());
        attention
    }

    /// For each frame, the probability that two talkers have spoken in the 0.4 s up to it.
    pub fn overlap_probabilities(&self) -> Vec<f32> {
        self.context.overlap_probabilities()
    }

    /// The mean features of these frames.
    pub(super) fn features(&self, span: Range<usize>) -> Array1<f32> {
        mean_row(&self.context.hidden().slice(s![span, ..]))
    }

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
            let start = (row / width * HEADS + heads.start + row % width) * self.frames();
            let logits = &flat(&self.logits.logits)[start..][span.clone()];
            let levels = &flat(&self.logits.levels)[row / width * self.frames()..][span.clone()];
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
