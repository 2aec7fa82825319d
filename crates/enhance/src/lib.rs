//! Speech enhancement of a stream. The output is aligned with the input, and is the same however that was cut into
//! chunks.
//!
//! Push one microphone's samples into an [`Enhancer`], or an array's into an [`ArrayEnhancer`], which adds beamforming.
//! A [`Dereverberator`] may go before either. [`DryMix`] mixes some of the input back in.
//!
//! The methods are the networks of `speech_models`, RNNoise (Valin, 2018), supervised NMF (Smaragdis, Raj and
//! Shashanka, 2007) and the MVDR beamformer (Capon, 1969).

mod array;
mod dereverb;
mod dry_mix;
mod factorized;
mod pitched;
mod rnnoise;
mod rumble;
mod whine;

pub use array::{ArrayEnhancer, Beam, Target};
pub use dereverb::Dereverberator;
pub use dry_mix::DryMix;
pub use factorized::SpeechModel;
pub use speech_models::transform;

use factorized::Factorized;
use rnnoise::Rnnoise;
use speech_models::{Denoiser, Model};

pub enum Method {
    Nmf(SpeechModel),
    Rnnoise,
    Network(Model),
}

enum Part {
    Nmf(Box<Factorized>),
    Rnnoise(Box<Rnnoise>),
    Network(Denoiser),
}

/// The mean of one method or several.
pub struct Enhancer {
    offset: rumble::Offset,
    /// Each with what it has given and the others have not yet matched.
    parts: Vec<(Part, Vec<f32>)>,
}

impl Enhancer {
    pub fn new(methods: Vec<Method>, sample_rate: u32) -> Self {
        let part = |method: Method| match method {
            Method::Nmf(model) => Part::Nmf(Box::new(Factorized::new(sample_rate, model))),
            Method::Rnnoise => Part::Rnnoise(Box::new(Rnnoise::new(sample_rate))),
            Method::Network(model) => Part::Network(Denoiser::new(model, sample_rate)),
        };
        let parts = methods.into_iter().map(|method| (part(method), Vec::new())).collect();
        Self { offset: rumble::Offset::new(sample_rate), parts }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        let samples = &self.offset.removed(samples);
        for (part, waiting) in &mut self.parts {
            waiting.extend(match part {
                Part::Nmf(method) => method.push(samples, last),
                Part::Rnnoise(method) => method.push(samples, last),
                Part::Network(method) => method.push(samples, last),
            });
        }
        let ready = self.parts.iter().map(|(_, waiting)| waiting.len()).min().unwrap_or(0);
        let (mut mean, share) = (vec![0.0; ready], 1.0 / self.parts.len() as f32);
        for (_, waiting) in &mut self.parts {
            mean.iter_mut().zip(waiting.drain(..ready)).for_each(|(sum, sample)| *sum += share * sample);
        }
        mean
    }
}
