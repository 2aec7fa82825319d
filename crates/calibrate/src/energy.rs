//! Energy spectra of whole signals, on a calibration's fine grid.

use crate::sound::Sound;
use dsp::{Spectra, Stft};
use ndarray::{Array1, Axis};

/// Hertz between the frequencies of a calibration.
const SPACING: f32 = 16_000.0 / 4096.0;
/// A bin is idle once the played signal's reverberation there is under this share of its mean power.
const IDLE: f32 = 1e-3;
/// That reverberation is assumed to decay by this factor in a frame: 60 dB a second.
const REVERB_DECAY: f32 = 0.41;
/// Idle frames that an estimate of the noise needs.
const LEAST_IDLE: usize = 8;

/// The frequencies of a calibration: 3.9 Hz apart, as a window of 4096 samples gives at 16 kHz.
pub(crate) fn fine_freqs(sample_rate: u32) -> Vec<f32> {
    let bins = (sample_rate as f32 / 2.0 / SPACING) as usize + 1;
    (0..bins).map(|bin| bin as f32 * SPACING).collect()
}

/// With three quarters overlap and padding, every sample counts alike, so a sweep may lie anywhere in the file.
fn transform(sample_rate: u32) -> Stft {
    let hop = (sample_rate as f32 / SPACING / 4.0).round() as usize;
    Stft::hann(4 * hop, hop)
}

fn on_grid(freqs: &[f32], sample_rate: u32, magnitudes: Array1<f32>) -> Array1<f32> {
    let fine = transform(sample_rate).frequencies(sample_rate);
    Spectra { freqs: fine, magnitudes: magnitudes.insert_axis(Axis(0)) }.power_at(freqs, 0.0).remove_axis(Axis(0))
}

pub(crate) fn energy(freqs: &[f32], sound: Sound) -> Array1<f32> {
    let stft = transform(sound.sample_rate);
    let mut sums = Array1::<f64>::zeros(stft.bins());
    stft.each_frame(&stft.padded(sound.samples), |_, spectrum| {
        for (sum, value) in sums.iter_mut().zip(spectrum) {
            *sum += f64::from(value.re).powi(2) + f64::from(value.im).powi(2);
        }
    });
    // The squares of overlapping Hann windows sum to 1.5.
    on_grid(freqs, sound.sample_rate, sums.mapv(|sum| (sum / 1.5).sqrt() as f32))
}

/// The share of the recorded energy that is not noise. A sweep visits each frequency once, and the rest of the time
/// shows the noise there. Where the played signal never rests, the share is 1. The two must be aligned.
pub(crate) fn played_share(freqs: &[f32], recorded: Sound, played: &[f32]) -> Array1<f32> {
    let stft = transform(recorded.sample_rate);
    let [heard, sent] = [recorded.samples, played].map(|samples| {
        let mut scaled = samples.to_vec();
        scaled.resize(recorded.samples.len(), 0.0);
        dsp::normalize(&mut scaled);
        stft.power(&stft.padded(&scaled))
    });
    let shares = heard.columns().into_iter().zip(sent.columns()).map(|(heard, sent)| {
        let threshold = IDLE * sent.sum() / sent.len() as f32;
        let (mut reverb, mut idle_energy, mut idle) = (0.0, 0.0, 0);
        // The first frames are mostly padding.
        for (&heard, &sent) in heard.iter().zip(&sent).skip(2) {
            reverb = sent.max(REVERB_DECAY * reverb);
            if reverb < threshold {
                (idle_energy, idle) = (idle_energy + heard, idle + 1);
            }
        }
        let noise = if idle < LEAST_IDLE { 0.0 } else { idle_energy };
        let during = noise / idle.max(1) as f32 * (heard.len() - idle) as f32;
        (1.0 - (noise + during) / (heard.sum() + 1e-20)).max(0.01).sqrt()
    });
    on_grid(freqs, recorded.sample_rate, shares.collect())
}
