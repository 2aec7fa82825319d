//! Whether there is reverberation to remove. A dry voice predicts itself a little too, and would be coloured.

use super::FLOOR;
use kernels::{ln, sum_pairs, wide};
use std::ops::Range;

/// From 80 Hz to 4 kHz.
pub(super) const BINS: Range<usize> = 4..192;
/// The log likelihood that prediction gains in a bin, beyond chance: up to which nothing is removed, and from which all.
const DRY: f32 = 0.11;
const REVERBERANT: f32 = 0.18;

#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    gain: f32,
    /// The bins that are not silent.
    count: f32,
}

impl Evidence {
    /// Some powers of a bin whose mean power is `mean`, as heard and as left. `chance` is what a filter gains on noise.
    pub fn add(&mut self, heard: &[f32], left: &[f32], mean: f32, chance: f32) {
        let floor = FLOOR * mean + 1e-30;
        let count = wide!(sum_pairs(heard, heard, |power, _| power / (power + floor)));
        self.gain += wide!(sum_pairs(
            heard,
            left,
            #[inline(always)]
            |heard, left| ln((heard + floor) / (left + floor))
        )) - chance * count;
        self.count += count;
    }

    pub fn fade(&mut self, kept: f32) {
        *self = Self { gain: kept * self.gain, count: kept * self.count };
    }

    /// The share of the prediction that is to be subtracted.
    pub fn share(&self) -> f32 {
        ((self.gain / (self.count + 1.0) - DRY) / (REVERBERANT - DRY)).clamp(0.0, 1.0)
    }
}
