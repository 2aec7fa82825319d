//! Runs the networks that `train-network` makes: denoisers, their gate, separators, bandwidth extension and quality
//! estimators.
//!
//! Read a [`Model`] from bytes, and push a stream into a [`Denoiser`], a [`Gate`], or the types of [`extend`],
//! [`talkers`] and [`quality`]. The trainer takes its features and its output heads from here too, so the two cannot drift apart.
//!
//! The deep filter is from Mack and Habets (2020), and the noise tracker from Gerkmann and Hendriks (2012).

mod design;
pub mod extend;
mod features;
mod gate;
pub mod head;
mod noise;
pub mod quality;
mod spectral;
pub mod talkers;
mod waveform;

pub use design::{Design, Input, Model, Output};
pub use features::FeatureExtractor;
pub use gate::Gate;
pub use noise::NoiseTracker;
pub use spectral::Frames;
pub use waveform::{WINDOW, unit_scale};

/// Networks take the band up to half of this rate, in so many bins.
pub const RATE: u32 = 16_000;
pub const BINS: usize = 256;
/// Frames that a network takes at once if they are there, which is faster than one by one.
pub const BATCH: usize = 24;

/// 32 ms, half overlapping, so that a bin is of the same frequency at any rate.
pub fn transform(sample_rate: u32) -> dsp::Stft {
    let hop = (sample_rate as usize * 16 / 1000).max(2);
    dsp::Stft::hann(2 * hop, hop)
}

pub enum Denoiser {
    Spectral(Box<(dsp::OverlapAdd, Frames)>),
    Waveform(Box<waveform::Waveform>),
}

impl Denoiser {
    pub fn new(model: Model, sample_rate: u32) -> Self {
        let stft = transform(sample_rate);
        match Frames::new(model.clone(), stft.bins()) {
            Some(frames) => Self::Spectral(Box::new((dsp::OverlapAdd::new(stft, 1).late_by(frames.late()), frames))),
            None => Self::Waveform(Box::new(waveform::Waveform::new(model.stack, sample_rate))),
        }
    }

    /// Aligned with the input. `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        match self {
            Self::Spectral(spectral) => {
                let (stream, frames) = &mut **spectral;
                stream.push_in_batches(&[samples], last, BATCH, |spectra, _| frames.exchange_all(spectra))
            }
            Self::Waveform(waveform) => waveform.push(samples, last),
        }
    }
}
