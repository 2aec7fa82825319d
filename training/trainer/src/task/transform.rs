//! The runtime's STFT and its inverse, each with its backward pass.

use crate::loss::{Signal, WIDTH};
use dsp::{Complex32, Stft, Window};
use ndarray::ArrayView2;
use speech_models::{BINS, RATE};
use std::sync::LazyLock;

const SIZE: usize = 2 * BINS;

static FORWARD: LazyLock<Stft> = LazyLock::new(|| speech_models::transform(RATE));
/// Its analysis is the adjoint of the other's synthesis, and the other way round, but for `bin_weight`.
static ADJOINT: LazyLock<Stft> = LazyLock::new(|| {
    let window = Window::Hann.samples(SIZE);
    let dual = (0..SIZE).map(|at| window[at] / (window[at].powi(2) + window[(at + BINS) % SIZE].powi(2)));
    Stft::new(dual.collect(), SIZE, BINS)
});

/// All bins but the two real ones stand for a mirror image too.
fn bin_weight(index: usize) -> f32 {
    (if matches!(index % WIDTH, 0 | BINS) { 1.0 } else { 2.0 }) / SIZE as f32
}

fn synthesized(stft: &Stft, spectrum: &[Complex32], length: usize) -> Vec<f32> {
    stft.synthesize(&ArrayView2::from_shape((spectrum.len() / WIDTH, WIDTH), spectrum).expect("whole frames"), length)
}

pub(super) fn analyzed(samples: Vec<f32>) -> Signal {
    Signal { spectrum: FORWARD.analyze(&samples).into_raw_vec_and_offset().0, samples, gains: Vec::new() }
}

pub(super) fn of_spectrum(spectrum: Vec<Complex32>, length: usize) -> Signal {
    Signal { samples: synthesized(&FORWARD, &spectrum, length), spectrum, gains: Vec::new() }
}

/// The whole gradient with respect to a spectrogram, from those with respect to it and to the samples that it gave.
pub(super) fn spectrum_gradient(upstream: &Signal) -> Vec<Complex32> {
    let both = upstream.spectrum.iter().zip(ADJOINT.analyze(&upstream.samples)).enumerate();
    both.map(|(index, (own, of_samples))| own + of_samples * bin_weight(index)).collect()
}

/// The same with respect to samples that were analyzed.
pub(super) fn sample_gradient(mut upstream: Signal) -> Vec<f32> {
    upstream.spectrum.iter_mut().enumerate().for_each(|(index, gradient)| *gradient /= bin_weight(index));
    let of_bins = synthesized(&ADJOINT, &upstream.spectrum, upstream.samples.len());
    upstream.samples.iter().zip(of_bins).map(|(own, of_bins)| own + of_bins).collect()
}
