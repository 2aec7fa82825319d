//! How close an estimate is to a reference of the same length, in dB.

use dsp::{Stft, energy, total};

/// Identical signals would score infinity, which JSON cannot hold.
const LIMIT_DB: f64 = 150.0;
const BLOCK_FRAMES: usize = 4096;

fn decibels(signal: f64, error: f64) -> f64 {
    if signal == 0.0 { -LIMIT_DB } else { (10.0 * (signal / error).log10()).clamp(-LIMIT_DB, LIMIT_DB) }
}

fn pairs<'a>(a: &'a [f32], b: &'a [f32]) -> impl Iterator<Item = (f64, f64)> + 'a {
    a.iter().zip(b).map(|(&a, &b)| (a.into(), b.into()))
}

pub fn snr(reference: &[f32], estimate: &[f32]) -> f64 {
    decibels(energy(reference), pairs(reference, estimate).map(|(r, e)| (r - e).powi(2)).sum())
}

/// Scale-invariant SDR of the zero-mean signals (Le Roux, Wisdom, Erdogan and Hershey, 2019, equation 5).
pub fn si_sdr(reference: &[f32], estimate: &[f32]) -> f64 {
    let [a, b] = [reference, estimate].map(|samples| total(samples, f64::from) / samples.len() as f64);
    let centred = || pairs(reference, estimate).map(|(r, e)| (r - a, e - b));
    let power: f64 = centred().map(|(r, _)| r * r).sum();
    let scale = centred().map(|(r, e)| r * e).sum::<f64>() / power.max(f64::MIN_POSITIVE);
    decibels(scale * scale * power, centred().map(|(r, e)| (scale * r - e).powi(2)).sum())
}

/// The mean SNR of 30 ms frames, a quarter apart, each held to -10..35 dB (Hansen and Pellom, 1998).
pub fn segmental_snr(reference: &[f32], estimate: &[f32], rate: u32) -> f64 {
    let length = (rate as usize * 30 / 1000).clamp(1, reference.len().max(1));
    let frames = reference.windows(length).zip(estimate.windows(length)).step_by((length / 4).max(1));
    let count = frames.len().max(1) as f64;
    frames.map(|(r, e)| snr(r, e).clamp(-10.0, 35.0)).sum::<f64>() / count
}

/// The mean over 32 ms frames of the root mean square difference of the log power spectra (Gray and Markel, 1976).
/// Both are floored 80 dB under the reference's mean power.
pub fn log_spectral_distance(reference: &[f32], estimate: &[f32], rate: u32) -> f64 {
    let size = (rate as usize * 32 / 1000).max(4);
    let stft = Stft::hann(size, size / 2);
    let (frames, mut total) = (stft.frame_count(reference.len()), 0.0);
    stft.each_power(reference, |_, power| total += f64::from(power.iter().sum::<f32>()));
    let floor = (total / (frames * stft.bins()).max(1) as f64) as f32 * 1e-8 + f32::MIN_POSITIVE;
    let block = |first: usize| {
        let span = first * stft.hop()..(frames.min(first + BLOCK_FRAMES) - 1) * stft.hop() + size;
        let [a, b] = [reference, estimate].map(|samples| (stft.power(&samples[span.clone()]) + floor).log10());
        let squares = (a - b).mapv_into(|d| 100.0 * d * d);
        squares.rows().into_iter().map(|row| f64::from(row.mean().unwrap_or(0.0)).sqrt()).sum::<f64>()
    };
    (0..frames).step_by(BLOCK_FRAMES).map(block).sum::<f64>() / frames.max(1) as f64
}

/// Samples by which the estimate lags, if that is why it scores badly. It is measured on the first half minute.
pub fn lag(reference: &[f32], estimate: &[f32], rate: u32) -> Option<isize> {
    let length = reference.len().min(30 * rate as usize);
    let (x, y) = (&reference[..length], &estimate[..length]);
    let lag = dsp::gcc_phat(x, y, (rate as usize).min(length / 2)).0.round() as isize;
    let (by, kept) = (lag.unsigned_abs(), length - lag.unsigned_abs().min(length));
    let aligned = if lag > 0 { si_sdr(&x[..kept], &y[by..]) } else { si_sdr(&x[by..], &y[..kept]) };
    (lag != 0 && aligned > si_sdr(x, y).max(-15.0) + 3.0).then_some(lag)
}
