//! Losses, each with its gradient. The clean clip is scaled so that its spectrogram has a mean power of 1.

mod envelopes;
mod masks;
mod spectra;
mod waveforms;

pub(crate) use waveforms::WINDOW_ENERGY;

use dsp::Complex32;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Bins in a frame of a spectrogram.
pub const WIDTH: usize = speech_models::BINS + 1;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "camelCase")]
pub enum Term {
    WaveformL1,
    WaveformL2,
    MagnitudeL1,
    MagnitudeL2,
    CompressedL1,
    CompressedL2,
    MelL1,
    MelL2,
    ComplexL2,
    Envelopes,
    SiSdr,
    Snr,
    BinaryMask,
    Smoothness,
    Sparsity,
    Components,
}

#[derive(Clone, Deserialize)]
pub struct Loss {
    pub weights: BTreeMap<Term, f32>,
    /// The components loss's α and β. β is 0 for two terms.
    pub shares: [f32; 2],
}

#[derive(Clone, Default)]
pub struct Signal {
    pub samples: Vec<f32>,
    /// Frames × `WIDTH`.
    pub spectrum: Vec<Complex32>,
    /// In the same shape, if it is an estimate that was made by a mask.
    pub gains: Vec<f32>,
}

pub struct Compared<'a> {
    pub clean: &'a Signal,
    pub noisy: &'a Signal,
    pub estimate: &'a Signal,
}

impl Term {
    pub fn needs_mask(self) -> bool {
        matches!(self, Self::BinaryMask | Self::Smoothness | Self::Sparsity | Self::Components)
    }
}

/// The mean of the first or the second power of the differences, and its gradient with respect to `ours`.
fn distance(ours: &[f32], theirs: &[f32], is_squared: bool) -> (f32, Vec<f32>) {
    let (mut errors, count): (Vec<f32>, _) = (ours.iter().zip(theirs).map(|(a, b)| a - b).collect(), ours.len() as f32);
    let total = if is_squared { dsp::energy(&errors) } else { dsp::total(&errors, |error| f64::from(error.abs())) };
    errors.iter_mut().for_each(|error| *error = if is_squared { 2.0 * *error } else { error.signum() } / count);
    (total as f32 / count, errors)
}

impl Loss {
    /// The loss, and its gradient with respect to each part of the estimate. A complex gradient holds those of the real
    /// and the imaginary part.
    pub fn evaluate(&self, compared: &Compared) -> (f32, Signal) {
        let Signal { samples, spectrum, gains } = compared.estimate;
        let mut gradients = Signal {
            samples: vec![0.0; samples.len()],
            spectrum: vec![Complex32::ZERO; spectrum.len()],
            gains: vec![0.0; gains.len()],
        };
        let mut total = 0.0;
        for (&term, &weight) in &self.weights {
            let add = |(value, term_gradients): (f32, Vec<f32>), all: &mut [f32]| {
                all.iter_mut().zip(term_gradients).for_each(|(sum, gradient)| *sum += weight * gradient);
                value
            };
            let is_squared = matches!(term, Term::WaveformL2 | Term::MagnitudeL2 | Term::CompressedL2 | Term::MelL2);
            let plain = |ours: &[f32], theirs: &[f32]| distance(ours, theirs, is_squared);
            let into = (weight, &mut gradients.spectrum[..]);
            let value = match term {
                Term::WaveformL1 | Term::WaveformL2 => {
                    add(waveforms::apart(compared, is_squared), &mut gradients.samples)
                }
                Term::SiSdr => add(waveforms::si_sdr(compared), &mut gradients.samples),
                Term::Snr => add(waveforms::snr(compared), &mut gradients.samples),
                Term::MagnitudeL1 | Term::MagnitudeL2 => spectra::of_magnitudes(compared, 1.0, plain, into),
                Term::CompressedL1 | Term::CompressedL2 => {
                    spectra::of_magnitudes(compared, spectra::COMPRESSION, plain, into)
                }
                Term::MelL1 | Term::MelL2 => {
                    spectra::of_magnitudes(compared, 1.0, |a, b| spectra::on_mels(a, b, plain), into)
                }
                Term::Envelopes => spectra::of_magnitudes(compared, 2.0, envelopes::unlikeness, into),
                Term::ComplexL2 => spectra::complex(compared, into),
                Term::BinaryMask => add(masks::binary(compared), &mut gradients.gains),
                Term::Smoothness => add(masks::roughness(gains), &mut gradients.gains),
                Term::Sparsity => add(distance(gains, &vec![0.0; gains.len()], false), &mut gradients.gains),
                Term::Components => add(masks::components(compared, self.shares), &mut gradients.gains),
            };
            total += weight * value;
        }
        (total, gradients)
    }
}
