//! The response estimator's spectrogram: 32 ms frames, half overlapping, with 128 bins 62.5 Hz apart.

use super::onsets::Onsets;
use crate::RATE;
use dsp::{Band, Spectra, Stft};
use ndarray::Array2;
use std::ops::Range;
use std::sync::LazyLock;

pub const WINDOW: usize = 512;
pub const HOP: usize = WINDOW / 2;
pub const BINS: usize = 128;
/// The most frames that the estimator takes at once. It was trained on up to three seconds.
pub const BLOCK: usize = 256;
/// 100 dB under a signal of unit power.
const FLOOR: f32 = 2e-8;

pub(crate) static STFT: LazyLock<Stft> = LazyLock::new(|| Stft::hann(WINDOW, HOP));

/// Which bins hold information: 1 or 0.
pub type Usable = [f32; BINS];

pub fn frequency(bin: usize) -> f32 {
    (bin as f32 + 0.5) * RATE as f32 / (2 * BINS) as f32
}

pub fn bins_of(band: Band) -> Usable {
    std::array::from_fn(|bin| f32::from(band.holds(frequency(bin))))
}

#[inline(always)]
fn pool(power: &[f32], floor: f32, pooled: &mut [f32]) {
    for ((pooled, low), high) in pooled.iter_mut().zip(power.as_chunks::<2>().0).zip(power[1..].as_chunks::<2>().0) {
        *pooled = 0.25 * (low[0] + high[1]) + 0.5 * low[1] + floor;
    }
}

/// The power spectra of a signal of about unit power, with a row for each frame.
pub struct Frames {
    pub power: Array2<f32>,
    pub(super) onsets: Onsets,
}

impl Frames {
    pub fn new(samples: &[f32]) -> Self {
        Self::over(0.0, samples)
    }

    /// As if over a steady background of that power.
    pub fn over(background: f32, samples: &[f32]) -> Self {
        Self::with_floor(FLOOR + background, samples)
    }

    /// Of a part of a signal that has this power, and not 1.
    pub(super) fn at_level(power: f32, samples: &[f32]) -> Self {
        Self::with_floor((FLOOR * power).max(1e-30), samples)
    }

    fn with_floor(floor: f32, samples: &[f32]) -> Self {
        let mut power = Array2::zeros((STFT.frame_count(samples.len()), BINS));
        let rows = kernels::flat_mut(&mut power);
        STFT.each_power(
            samples,
            #[inline(always)]
            |index, power| pool(power, floor, &mut rows[index * BINS..][..BINS]),
        );
        Self { onsets: Onsets::new(samples, power.nrows(), floor), power }
    }

    /// Forgets the first `spent` frames, and appends those of `more` from `first` on.
    pub(super) fn extend(&mut self, spent: usize, more: &Self, first: usize) {
        let (kept, onsets) = (spent..self.count(), &mut self.onsets);
        let all = [&mut self.power, &mut onsets.power, &mut onsets.rises];
        for (old, new) in all.into_iter().zip([&more.power, &more.onsets.power, &more.onsets.rises]) {
            *old = kernels::spliced(old, kept.clone(), new.slice(ndarray::s![first.., ..]).to_owned());
        }
    }

    pub fn count(&self) -> usize {
        self.power.nrows()
    }

    /// Nearly equal runs of at most `BLOCK` frames.
    pub fn blocks(&self) -> Vec<Range<usize>> {
        let (total, count) = (self.count(), self.count().div_ceil(BLOCK));
        (0..count).map(|block| block * total / count..(block + 1) * total / count).collect()
    }
}

/// What `Frames` would measure of these spectra, at a mean of about 1.
pub fn at_estimator_resolution(spectra: &Spectra) -> Array2<f32> {
    let mut power = spectra.unit_peak().power_at(&STFT.frequencies(RATE), RATE as f32 / WINDOW as f32);
    power /= power.mean().unwrap_or(1.0).max(f32::MIN_POSITIVE);
    let mut pooled = Array2::zeros((power.nrows(), BINS));
    for (power, mut pooled) in power.rows().into_iter().zip(pooled.rows_mut()) {
        pool(kernels::flat(&power), FLOOR, kernels::flat_mut(&mut pooled));
    }
    pooled
}
