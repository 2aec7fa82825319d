//! Onset spectra. Each frame also has four windows of 8 ms round its middle, which catch a sound before its
//! reverberation.

use super::BANDS;
use super::frames::{BINS, HOP, WINDOW};
use dsp::Stft;
use kernels::{exp, flat, flat_mut, ln, product, wide};
use ndarray::Array2;
use std::sync::LazyLock;

const SHORTS: usize = 4;
const SHORT_WINDOW: usize = WINDOW / SHORTS;
const SHORT_HOP: usize = HOP / SHORTS;
const SHORT_BINS: usize = SHORT_WINDOW / 2;
/// How strongly a frame's onset spectrum favours the short window that rises most.
const FOCUS: f32 = 2.0;

static STFT: LazyLock<Stft> = LazyLock::new(|| Stft::hann(SHORT_WINDOW, SHORT_HOP));
/// Averages the rises over some 1.2 kHz, so that chance in one band does not choose the window.
static ACROSS_BANDS: LazyLock<Array2<f32>> = LazyLock::new(|| {
    let weights = Array2::from_shape_fn((BANDS, BANDS), |(a, b)| 5usize.saturating_sub(a.abs_diff(b)) as f32);
    &weights / &weights.sum_axis(ndarray::Axis(0))
});

pub(super) struct Onsets {
    /// Frames × bins: the power of the frame's steepest onsets.
    pub power: Array2<f32>,
    /// Frames × bands: how steep those are, in nepers.
    pub rises: Array2<f32>,
}

impl Onsets {
    pub fn new(samples: &[f32], frames: usize, floor: f32) -> Self {
        let mut onsets = Self { power: Array2::zeros((frames, BINS)), rises: Array2::zeros((frames, BANDS)) };
        if frames == 0 {
            return onsets;
        }
        // The lower and the upper bin of each band.
        let mut shorts = vec![[[0.0; BANDS]; 2]; SHORTS * frames];
        let start = (WINDOW - SHORT_WINDOW - (SHORTS - 1) * SHORT_HOP) / 2;
        STFT.each_power(
            &samples[start..][..(shorts.len() - 1) * SHORT_HOP + SHORT_WINDOW],
            #[inline(always)]
            |index, power| {
                let [lower, upper] = &mut shorts[index];
                for ((lower, upper), pair) in lower.iter_mut().zip(upper).zip(power[1..].as_chunks::<2>().0) {
                    (*lower, *upper) = (SHORTS as f32 * pair[0] + floor, SHORTS as f32 * pair[1] + floor);
                }
            },
        );
        let rises = product(&rises(&shorts), &ACROSS_BANDS);
        let rows = flat_mut(&mut onsets.power).as_chunks_mut::<BINS>().0.iter_mut();
        let rows = rows.zip(flat_mut(&mut onsets.rises).as_chunks_mut::<BANDS>().0);
        let frames = shorts.chunks_exact(SHORTS).zip(flat(&rises).as_chunks::<BANDS>().0.chunks_exact(SHORTS));
        wide!(for ((power, steepness), (shorts, rises)) in rows.zip(frames) {
            let (mut total, mut mixed) = ([0.0; BANDS], [[0.0; BANDS]; 2]);
            for (short, rises) in shorts.iter().zip(rises) {
                for band in 0..BANDS {
                    let weight = exp(FOCUS * rises[band].clamp(-8.0, 8.0));
                    total[band] += weight;
                    mixed[0][band] += weight * short[0][band];
                    mixed[1][band] += weight * short[1][band];
                }
            }
            let mut spectrum = [0.0; SHORT_BINS];
            for band in 0..BANDS {
                steepness[band] = ln(total[band] / SHORTS as f32) / FOCUS;
                spectrum[2 * band] = mixed[0][band] / total[band];
                spectrum[2 * band + 1] = mixed[1][band] / total[band];
            }
            power[..2].fill(spectrum[0]);
            for (pair, (low, high)) in power[2..].as_chunks_mut().0.iter_mut().zip(spectrum.iter().zip(&spectrum[1..]))
            {
                *pair = [0.75 * low + 0.25 * high, 0.25 * low + 0.75 * high];
            }
        });
        onsets
    }
}

/// Each band's log ratio to its past. The window just before overlaps this one, so the three before that stand for it.
fn rises(shorts: &[[[f32; BANDS]; 2]]) -> Array2<f32> {
    let mut rises = Array2::zeros((shorts.len(), BANDS));
    wide!(for (index, row) in flat_mut(&mut rises).as_chunks_mut::<BANDS>().0.iter_mut().enumerate() {
        let [now, a, b, c] = [0, 2, 3, 4].map(|ago| &shorts[index.saturating_sub(ago)]);
        for (band, rise) in row.iter_mut().enumerate() {
            let past = a[0][band] + a[1][band] + b[0][band] + b[1][band] + c[0][band] + c[1][band];
            *rise = ln(3.0 * (now[0][band] + now[1][band]) / past);
        }
    });
    rises
}

/// A frame's log spectrum as a short window would give it, which is about a Gaussian blur of 1.37 bins.
pub(super) fn blurred(logs: &[f32]) -> [f32; BINS] {
    const REACH: usize = 5;
    let weights: [f32; REACH + 1] = std::array::from_fn(|lag| exp(-0.5 * (lag as f32 / 1.37).powi(2)));
    let power: [f32; BINS] = std::array::from_fn(|bin| exp(logs[bin]));
    std::array::from_fn(|bin| {
        let near =
            (bin.saturating_sub(REACH)..BINS.min(bin + REACH + 1)).map(|at| (power[at], weights[at.abs_diff(bin)]));
        let (sum, total) =
            near.fold((0.0, 0.0), |(sum, total), (power, weight)| (sum + weight * power, total + weight));
        ln(sum / total)
    })
}
