//! The first stage: each frame's levels relative to those of its clip, so that no filter changes them.

use super::frames::{BINS, Frames, Usable};
use super::{BANDS, FINE_BINS, FRAME_INPUTS, KNOTS};
use kernels::{exp_all, flat, flat_mut, ln, logarithm, mean_row};
use ndarray::{Array1, Array2, ArrayRef2, s};
use std::ops::Range;

const BINS_A_BAND: usize = BINS / BANDS;

/// Levels are in units of three nepers, relative to the band's geometric mean.
pub(super) struct Features {
    /// Frames × bands.
    pub levels: Array2<f32>,
    /// Each band's harmonic and arithmetic mean.
    pub floor: Array1<f32>,
    pub peak: Array1<f32>,
    /// Frames × knots, in nepers.
    pub rises: Array2<f32>,
    /// Frames × inputs of the first layer.
    pub inputs: Array2<f32>,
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

impl Features {
    /// Those of the `last` frames of a block, relative to the whole block.
    pub fn new(frames: &Frames, block: Range<usize>, last: usize, usable: &Usable) -> Self {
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
        let rises = at_knots(&(&frames.onsets.rises.slice(s![block.end - last..block.end, ..]) * &usable_bands));
        let (usual, level, fine) =
            (mean_row(&fine), level.slice(s![count - last.., ..]), fine.slice(s![count - last.., ..]));

        let mut inputs = Vec::with_capacity(last * FRAME_INPUTS);
        let rows = flat(&level).chunks_exact(BANDS).zip(flat(&fine).chunks_exact(FINE_BINS));
        for ((level, fine), rises) in rows.zip(flat(&rises).chunks_exact(KNOTS)) {
            inputs.extend(level.iter().map(|level| level / 3.0));
            inputs.extend(level.iter().zip(flat(&floor)).map(|(level, floor)| level / 3.0 - floor));
            let within_band =
                |bin: usize| (fine[bin] - usual[bin] - level[bin / BINS_A_BAND]) * usable_bands[bin / BINS_A_BAND];
            inputs.extend((0..FINE_BINS).map(|bin| within_band(bin) / 2.0));
            inputs.extend(rises.iter().map(|rise| rise / 2.0));
            // How little the means are to be trusted.
            inputs.push(3.0 / (count as f32).sqrt());
        }
        let inputs = Array2::from_shape_vec((last, FRAME_INPUTS), inputs).expect("whole rows");
        Self { levels: &level / 3.0, floor, peak, rises, inputs }
    }
}
