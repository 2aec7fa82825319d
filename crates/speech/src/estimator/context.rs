//! The first stage: features of each frame and of the fifth of a second on either side.

use super::frames::{BINS, Frames, Usable};
use super::{BANDS, FINE_BINS, FRAME_INPUTS, KNOTS, ResponseEstimator};
use kernels::{exp_all, flat, flat_mut, ln, logarithm, mean_row};
use ndarray::{Array1, Array2, ArrayRef2, s};
use network::{add_rectified, rectified, sigmoid};
use std::ops::Range;

const BINS_A_BAND: usize = BINS / BANDS;

/// Levels are in units of three nepers, relative to the band's geometric mean.
pub(super) struct Context {
    /// Frames × bands.
    pub levels: Array2<f32>,
    /// Each band's harmonic and arithmetic mean.
    pub floor: Array1<f32>,
    pub peak: Array1<f32>,
    /// Frames × knots, in nepers.
    pub rises: Array2<f32>,
    /// Frames × channels.
    pub hidden: Array2<f32>,
}

pub(super) fn bands_at(knot: usize) -> (usize, usize) {
    ((2 * knot).saturating_sub(1), (2 * knot).min(BANDS - 1))
}

pub(super) fn at_knots(bands: &ArrayRef2<f32>) -> Array2<f32> {
    let mut knots = Array2::zeros((bands.nrows(), KNOTS));
    for (knots, bands) in
        flat_mut(&mut knots).as_chunks_mut::<KNOTS>().0.iter_mut().zip(flat(bands).as_chunks::<BANDS>().0)
    {
        *knots = std::array::from_fn(|knot| (bands[bands_at(knot).0] + bands[bands_at(knot).1]) / 2.0);
    }
    knots
}

impl ResponseEstimator {
    pub(super) fn context(&self, frames: &Frames, block: Range<usize>, usable: &Usable) -> Context {
        let (count, power) = (block.len(), frames.power.slice(s![block.clone(), ..]));
        let usable_bands: Array1<f32> = usable.chunks(BINS_A_BAND).map(|band| band.iter().product()).collect();
        let sums = flat(&power).as_chunks::<BINS_A_BAND>().0.iter().map(|band| band.iter().sum()).collect();
        let mut level = logarithm(Array2::from_shape_vec((count, BANDS), sums).expect("whole bands"));
        level -= &mean_row(&level);
        level *= &usable_bands;
        let [floor, peak] = [-1.0, 1.0].map(|sign: f32| {
            let mut powers = &level * sign;
            exp_all(flat_mut(&mut powers));
            mean_row(&powers).mapv(|mean| sign * ln(mean) / 3.0)
        });
        let fine = logarithm(power.slice(s![.., ..FINE_BINS]).to_owned());
        let (usual, rises) = (mean_row(&fine), at_knots(&(&frames.onsets.rises.slice(s![block, ..]) * &usable_bands)));

        let mut inputs = Vec::with_capacity(count * FRAME_INPUTS);
        let rows = flat(&level).chunks_exact(BANDS).zip(flat(&fine).chunks_exact(FINE_BINS));
        for ((level, fine), rises) in rows.zip(flat(&rises).chunks_exact(KNOTS)) {
            inputs.extend(level.iter().map(|level| level / 3.0));
            inputs.extend(level.iter().zip(flat(&floor)).map(|(level, floor)| level / 3.0 - floor));
            let within_band =
                |bin: usize| (fine[bin] - usual[bin] - level[bin / BINS_A_BAND]) * usable_bands[bin / BINS_A_BAND];
            inputs.extend((0..FINE_BINS).map(|bin| within_band(bin) / 2.0));
            inputs.extend(rises.iter().map(|rise| rise / 2.0));
        }
        let inputs = Array2::from_shape_vec((count, FRAME_INPUTS), inputs).expect("whole rows");
        let mut hidden = rectified(self.frame[0].apply(&inputs));
        for (layer, step) in self.frame[1..].iter().zip([1, 3, 9]) {
            let change = layer.convolve(&hidden, step);
            add_rectified(&mut hidden, change);
        }
        Context { levels: level / 3.0, floor, peak, rises, hidden }
    }

    pub(super) fn detect_speech(&self, context: &Context) -> Vec<f32> {
        self.speech_probabilities.apply(&context.hidden).iter().map(|&logit| sigmoid(logit)).collect()
    }

    /// The probability that each frame of the block holds speech.
    pub fn speech_probabilities(&self, frames: &Frames, block: Range<usize>, usable: &Usable) -> Vec<f32> {
        self.detect_speech(&self.context(frames, block, usable))
    }
}
