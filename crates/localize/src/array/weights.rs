//! How much each time-frequency bin counts. Beside the device's own noise, a bin that stands far over it is taken as it
//! is, and a fainter one is whitened. Whitening alone would lose a talker who stands behind the fan.

use super::noise::Whitening;
use super::onsets::{Onsets, powers_of};
use ndarray::{Array1, Array2, Array4, Axis};
use speech::direct_path::BINS;

/// A bin is clear of the noise at this many times its frequency's median power, and then counts so many times as much.
/// The figures here were chosen on `fan` of `make_sounds.py --split train`.
const CLEAR: f32 = 20.0;
const CLEAR_WEIGHT: f32 = 3.0;
/// With diagonal loading, what is left of the noise still has its direction. So a bin has half its weight where
/// whitening leaves it this many times what it leaves of that noise.
const LEFT_AT_HALF: f32 = 8.0;
/// The noise alone reaches smaller shares so often that they would add up to a source.
const CHANCE: f32 = 0.1;
/// The factor by which a stream's medians move with each frame.
const MEDIAN_STEP: f32 = 1.02;

pub(super) struct Weighted {
    /// Frames × bins.
    pub weights: Array2<f32>,
    planes: Array4<f32>,
    /// The whitened planes, and the bins that are taken from them.
    whitened: Option<(Array4<f32>, Array2<bool>)>,
}

impl Weighted {
    /// The `Stft::planes` that a bin is taken from, and the index of its steering vectors among the templates.
    pub fn source_of(&self, frame: usize, bin: usize) -> (&Array4<f32>, usize) {
        match &self.whitened {
            Some((planes, is_taken)) if is_taken[[frame, bin]] => (planes, BINS + bin),
            _ => (&self.planes, bin),
        }
    }

    pub fn planes(&self) -> &Array4<f32> {
        &self.planes
    }
}

/// The state of a clip or a stream.
#[derive(Default)]
pub(super) struct Weighting {
    onsets: Onsets,
    whitened_onsets: Onsets,
    medians: Option<Array1<f32>>,
}

fn medians_of(powers: &Array2<f32>) -> Array1<f32> {
    powers.map_axis(Axis(0), |powers| *powers.to_vec().select_nth_unstable_by(powers.len() / 2, f32::total_cmp).1)
}

impl Weighting {
    /// `masked` are the direct-path mask's probabilities, where they apply. Without them, onsets count.
    pub fn weigh(&mut self, masked: Option<Array2<f32>>, planes: Array4<f32>, noise: Option<&Whitening>) -> Weighted {
        let powers = std::cell::LazyCell::new(|| powers_of(&planes));
        let mut weights = masked.unwrap_or_else(|| self.onsets.weights(&powers));
        let whitened = noise.map(|noise| {
            let mut whitened = planes.clone();
            noise.apply(&mut whitened);
            let left = powers_of(&whitened);
            let (onsets, half) = (self.whitened_onsets.weights(&left), LEFT_AT_HALF / planes.dim().1 as f32);
            let medians = self.medians.get_or_insert_with(|| medians_of(&powers));
            let is_taken = Array2::from_shape_fn(weights.dim(), |at| {
                let (power, median) = (powers[at] + 1e-24, &mut medians[at.1]);
                let clear = 1.0 / (1.0 + (CLEAR * *median / power).min(1e3).powi(6));
                let unlike_noise = 1.0 / (1.0 + (half * power / (left[at] + 1e-24)).min(1e4).powi(3));
                let [clear, unlike_noise] = [clear, unlike_noise].map(|share| share * f32::from(share > CHANCE));
                let (as_is, faint) = (clear * CLEAR_WEIGHT * weights[at], (1.0 - clear) * unlike_noise * onsets[at]);
                *median = if power > *median { median.max(1e-6 * power) * MEDIAN_STEP } else { *median / MEDIAN_STEP };
                weights[at] = as_is.max(faint);
                faint > as_is
            });
            (whitened, is_taken)
        });
        Weighted { weights, planes, whitened }
    }
}
