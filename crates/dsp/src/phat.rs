//! The delay between two microphones, by GCC-PHAT (Knapp and Carter, 1976).

use crate::{Complex32, lag, spectrum};

/// Longer signals are taken in pieces, whose cross spectra are summed.
const PIECE: usize = 1 << 16;

/// Samples by which `second` lags `first`, within `reach`; and the peak's height, where 1 is a pure delay.
pub fn gcc_phat(first: &[f32], second: &[f32], reach: usize) -> (f32, f32) {
    let piece = first.len().min(PIECE.max(8 * reach)).max(1);
    let size = (piece + reach.min(piece)).next_power_of_two().max(4);
    let mut cross = vec![Complex32::ZERO; size / 2 + 1];
    for (a, b) in first.chunks(piece).zip(second.chunks(piece)) {
        let pairs = spectrum(a, size).into_iter().zip(spectrum(b, size));
        cross.iter_mut().zip(pairs).for_each(|(sum, (a, b))| *sum += b * a.conj());
    }
    cross.iter_mut().for_each(|value| *value /= value.norm().max(f32::MIN_POSITIVE));
    let (samples, _) = lag(&cross, reach);
    let turn = std::f64::consts::TAU * f64::from(samples) / size as f64;
    let aligned = cross.iter().enumerate().map(|(bin, value)| value * Complex32::cis((turn * bin as f64) as f32));
    (samples, aligned.map(|value| value.re).sum::<f32>() / cross.len() as f32)
}
