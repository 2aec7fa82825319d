//! The listener's view of a signal: 32 ms frames, half overlapping, with 128 bins 62.5 Hz apart.

use crate::RATE;
use crate::spectra::Spectra;
use dsp::Stft;
use ndarray::{Array2, ArrayView2, Axis};
use std::sync::LazyLock;

pub const WINDOW: usize = 512;
pub const HOP: usize = WINDOW / 2;
pub const BINS: usize = 128;
/// The most frames that the listener hears at once; it was trained on up to three seconds.
pub const BLOCK: usize = 256;
/// 100 dB under a signal of unit power.
const FLOOR: f32 = 2e-8;

static STFT: LazyLock<Stft> = LazyLock::new(|| Stft::hann(WINDOW, HOP));

/// Which bins hold information: 1 or 0.
pub type Usable = [f32; BINS];

pub fn frequency(bin: usize) -> f32 {
    (bin as f32 + 0.5) * RATE as f32 / (2 * BINS) as f32
}

#[inline(always)]
fn pool(power: &[f32], pooled: &mut [f32]) {
    for ((pooled, low), high) in pooled.iter_mut().zip(power.as_chunks::<2>().0).zip(power[1..].as_chunks::<2>().0) {
        *pooled = 0.25 * (low[0] + high[1]) + 0.5 * low[1] + FLOOR;
    }
}

/// Power, frames × bins, of a signal of about unit power.
pub fn frames(samples: &[f32]) -> Array2<f32> {
    let mut frames = Array2::zeros((STFT.frame_count(samples.len()), BINS));
    let rows = nmf::kernel::flat_mut(&mut frames);
    STFT.each_power(
        samples,
        #[inline(always)]
        |index, power| pool(power, &mut rows[index * BINS..][..BINS]),
    );
    frames
}

/// What `frames` would measure of these spectra, at a mean of about 1.
pub fn as_heard(spectra: &Spectra) -> Array2<f32> {
    let mut power = spectra.unit_peak().power_at(&STFT.frequencies(RATE), RATE as f32 / WINDOW as f32);
    power /= power.mean().unwrap_or(1.0).max(f32::MIN_POSITIVE);
    let mut pooled = Array2::zeros((power.nrows(), BINS));
    for (power, mut pooled) in power.rows().into_iter().zip(pooled.rows_mut()) {
        pool(nmf::kernel::flat(&power), nmf::kernel::flat_mut(&mut pooled));
    }
    pooled
}

/// Nearly equal runs of at most `BLOCK` frames.
pub fn blocks(frames: &Array2<f32>) -> Vec<ArrayView2<'_, f32>> {
    let (total, count) = (frames.nrows(), frames.nrows().div_ceil(BLOCK));
    (0..count)
        .map(|block| frames.slice_axis(Axis(0), (block * total / count..(block + 1) * total / count).into()))
        .collect()
}
