//! Weighs the time-frequency bins of any sound. One that rises over what came before holds the direct sound, since the
//! room has not answered yet: the precedence effect (Huang, Ohnishi and Sugie, 1997).

use kernels::{flat, flat_mut, wide};
use ndarray::{Array2, Array4, Axis, s};
use speech::direct_path::BINS;

/// The ratio of powers at which a bin has half the weight, and the share of the earlier power that is left after a frame,
/// as in a room of 1 s. They were chosen on scenes of `make_sounds.py --split train`.
const RISE: f32 = 7.0;
const KEPT: f32 = 0.8;
/// The first frames stand for what came before them.
const FIRST: usize = 8;

/// The power that each frequency has had lately.
#[derive(Default)]
pub(super) struct Onsets(Option<Vec<f32>>);

/// Of `Stft::planes`, summed over the microphones: frames × bins.
pub(super) fn powers_of(planes: &Array4<f32>) -> Array2<f32> {
    let mut powers = Array2::zeros((planes.dim().0, BINS));
    let frames = flat(planes).chunks_exact(planes.len() / planes.dim().0);
    wide!(for (frame, powers) in frames.zip(flat_mut(&mut powers).chunks_exact_mut(BINS)) {
        for plane in frame.chunks_exact(BINS + 1) {
            powers.iter_mut().zip(plane).for_each(|(power, part)| *power += part * part);
        }
    });
    powers
}

impl Onsets {
    /// From 0 to 1, for frames that follow those of the last call.
    pub fn weights(&mut self, powers: &Array2<f32>) -> Array2<f32> {
        let first = powers.slice(s![..FIRST.min(powers.nrows()), ..]);
        let before = self.0.get_or_insert_with(|| (first.sum_axis(Axis(0)) / first.nrows() as f32).to_vec());
        let mut weights = Array2::zeros(powers.dim());
        for (power, weights) in flat(powers).chunks_exact(BINS).zip(flat_mut(&mut weights).chunks_exact_mut(BINS)) {
            for bin in 0..BINS {
                weights[bin] = 1.0 / (1.0 + (RISE * (before[bin] + 1e-20) / (power[bin] + 1e-24)).min(1e4).powi(2));
                let around = (power[bin.saturating_sub(1)] + power[bin] + power[(bin + 1).min(BINS - 1)]) / 3.0;
                before[bin] = (KEPT * before[bin]).max(0.5 * (before[bin] + around)).max(1e-20);
            }
        }
        weights
    }
}
