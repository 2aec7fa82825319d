//! The first stage: which frames each head should trust, at each frequency.

use super::frames::{BINS, Usable};
use super::{BANDS, CELL, CELL_INPUTS, HEADS, KNOTS, Listener};
use crate::spectra::{logarithm, mean_row};
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use network::{add_rectified, rectified, sigmoid};
use nmf::kernel::{add_product, exp, exp_all, flat, flat_mut, ln, product, transposed};
use nmf::wide;
use std::ops::Range;

const BINS_A_KNOT: usize = BINS / (KNOTS - 1);

pub(crate) struct Attention<'a> {
    power: ArrayView2<'a, f32>,
    /// For each knot, heads × frames.
    logits: Vec<Array2<f32>>,
    /// Knots × frames: power relative to the knot's geometric mean.
    levels: Array2<f32>,
    /// The probability that each frame holds speech.
    pub talking: Vec<f32>,
    pub(super) background: Pooled,
}

/// Bins × heads.
pub(super) struct Pooled {
    /// The log of each head's mean spectrum.
    pub means: Array2<f32>,
    /// The log of how few frames carry that mean.
    pub fewness: Array2<f32>,
}

fn bands_at(knot: usize) -> (usize, usize) {
    ((2 * knot).saturating_sub(1), (2 * knot).min(BANDS - 1))
}

impl Listener {
    pub(crate) fn attend<'a>(&self, power: ArrayView2<'a, f32>, usable: &Usable) -> Attention<'a> {
        let count = power.nrows();
        let sums = flat(&power).as_chunks::<{ BINS / BANDS }>().0.iter().map(|band| band.iter().sum()).collect();
        let mut level = logarithm(Array2::from_shape_vec((count, BANDS), sums).expect("whole bands"));
        level -= &mean_row(&level);
        level *= &usable.chunks(BINS / BANDS).map(|band| band.iter().product()).collect::<Array1<f32>>();
        let [floor, peak] = [-1.0, 1.0].map(|sign: f32| {
            let mut powers = &level * sign;
            exp_all(flat_mut(&mut powers));
            mean_row(&powers).mapv(|mean| sign * ln(mean) / 3.0)
        });
        let x = level / 3.0;

        let mut inputs = Array2::zeros((count, 2 * BANDS));
        inputs.slice_mut(s![.., ..BANDS]).assign(&x);
        inputs.slice_mut(s![.., BANDS..]).assign(&(&x - &floor));
        let mut context = rectified(self.frame[0].apply(&inputs));
        for (layer, step) in self.frame[1..].iter().zip([1, 3]) {
            let change = layer.convolve(&context, step);
            add_rectified(&mut context, change);
        }
        let talking = self.talking.apply(&context).iter().map(|&logit| sigmoid(logit)).collect();

        // From here on frames are the columns, the long side of every product.
        let (hints, mut shared, x) =
            (transposed(&self.hint.apply(&context)), transposed(&self.shared.apply(&context)), transposed(&x));
        shared += &ndarray::aview1(&self.cell.bias).insert_axis(Axis(1));
        let mut knots = Array2::zeros((KNOTS, count));
        for (knot, mut row) in knots.rows_mut().into_iter().enumerate() {
            row.assign(&((&x.row(bands_at(knot).0) + &x.row(bands_at(knot).1)) / 2.0));
        }
        let mut cells = Array2::zeros((CELL_INPUTS, count));
        let logits = (0..KNOTS).map(|knot| {
            let (below, above) = bands_at(knot);
            cells.row_mut(0).assign(&x.row(below));
            cells.row_mut(1).assign(&x.row(above));
            for (row, by) in (2..).zip([-4, -2, -1, 1, 2]) {
                shift(flat(&knots.row(knot)), by, flat_mut(&mut cells.row_mut(row)));
            }
            cells
                .row_mut(7)
                .assign(&((&knots.row(knot.saturating_sub(1)) + &knots.row((knot + 1).min(KNOTS - 1))) / 2.0));
            cells.row_mut(8).fill((floor[below] + floor[above]) / 2.0);
            cells.row_mut(9).fill((peak[below] + peak[above]) / 2.0);
            cells.slice_mut(s![10.., ..]).assign(&hints.slice(s![2 * knot..2 * knot + 2, ..]));
            let mut hidden = shared.clone();
            (0..CELL)
                .for_each(|channel| hidden.row_mut(channel).mapv_inplace(|value| value + self.knot[(knot, channel)]));
            add_product(&self.cell.weights.t(), &cells, &mut hidden);
            // The heads' bias is the same for every frame, so the softmax over frames ignores it.
            let mut logits = product(&self.heads.weights.t(), &rectified(hidden));
            (0..HEADS)
                .for_each(|head| logits.row_mut(head).scaled_add(3.0 * self.loudness[(0, head)], &knots.row(knot)));
            logits
        });
        let logits: Vec<_> = logits.collect();
        let mut levels = knots * 3.0;
        exp_all(flat_mut(&mut levels));
        let background = pool(power, &logits, &levels, HEADS - 1..HEADS, 0..count);
        Attention { power, logits, levels, talking, background }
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

    /// The heads that listen for the talker, over some of the frames.
    pub(super) fn pool(&self, span: Range<usize>) -> Pooled {
        pool(self.power, &self.logits, &self.levels, 0..HEADS - 1, span)
    }
}

fn pool(
    power: ArrayView2<f32>,
    logits: &[Array2<f32>],
    levels: &Array2<f32>,
    heads: Range<usize>,
    span: Range<usize>,
) -> Pooled {
    let width = heads.len();
    let mut shares = Array2::zeros((KNOTS * width, span.len()));
    let mut fewness = vec![0.0; KNOTS * width];
    let mut carried = vec![0.0; span.len()];
    wide!(for (row, shares) in flat_mut(&mut shares).chunks_exact_mut(span.len()).enumerate() {
        let logits = &flat(&logits[row / width])[(heads.start + row % width) * power.nrows()..][span.clone()];
        let levels = &flat(levels)[row / width * power.nrows()..][span.clone()];
        let total = nmf::kernel::log_sum_exp(logits);
        for ((share, carried), (logit, level)) in shares.iter_mut().zip(&mut carried).zip(logits.iter().zip(levels)) {
            *share = exp((logit - total).max(-30.0));
            *carried = *share * level + 1e-15;
        }
        fewness[row] = ln(nmf::kernel::dot(&carried, &carried) / nmf::kernel::sum(&carried).powi(2));
    });
    let mut pooled = Pooled { means: Array2::zeros((BINS, width)), fewness: Array2::zeros((BINS, width)) };
    for knot in 0..KNOTS - 1 {
        let bins = knot * BINS_A_KNOT..(knot + 1) * BINS_A_KNOT;
        let sums = product(
            &shares.slice(s![knot * width..(knot + 2) * width, ..]),
            &power.slice(s![span.clone(), bins.clone()]),
        );
        for (step, bin) in bins.enumerate() {
            let ramp = (step as f32 + 0.5) / BINS_A_KNOT as f32;
            for head in 0..width {
                pooled.means[(bin, head)] = sums[(head, step)] * (1.0 - ramp) + sums[(width + head, step)] * ramp;
                pooled.fewness[(bin, head)] =
                    fewness[knot * width + head] * (1.0 - ramp) + fewness[(knot + 1) * width + head] * ramp;
            }
        }
    }
    Pooled { means: logarithm(pooled.means), ..pooled }
}
