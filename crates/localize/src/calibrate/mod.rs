//! Measuring a device: from noise, sweeps, impulse responses or speech.

mod assess;
mod energy;
mod measure;
mod speech;

pub use assess::{Assessment, assess, useful_band};
pub use measure::{Measurement, Sound, Take, is_impulse_response};
pub use speech::{SpeechMeasurement, is_speech, speech_responses};

use crate::spectra::{Band, Spectra};
use ndarray::Array2;

/// The frequencies of a calibration: 3.9 Hz apart, as a window of 4096 samples gives at 16 kHz.
pub fn fine_freqs(sample_rate: u32) -> Vec<f32> {
    let bins = (sample_rate as f32 / 2.0 / measure::SPACING) as usize + 1;
    (0..bins).map(|bin| bin as f32 * measure::SPACING).collect()
}

/// The responses of all directions, over the band that every one of them was measured in.
pub fn responses(directions: &[Measurement]) -> Spectra {
    let freqs = directions[0].freqs.clone();
    let mut magnitudes = Array2::zeros((directions.len(), freqs.len()));
    magnitudes
        .rows_mut()
        .into_iter()
        .zip(directions)
        .for_each(|(mut row, direction)| row.assign(&direction.magnitudes()));
    let band = directions.iter().map(Measurement::band).fold(Band::ALL, Band::within);
    Spectra { freqs, magnitudes }.limited(band)
}
