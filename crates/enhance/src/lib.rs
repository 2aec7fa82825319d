//! Speech with less noise, as a stream: aligned with the input, and the same however that was cut into chunks.

mod array;
mod factorized;
mod learned;
mod noise;
mod rnnoise;
mod rumble;

pub use array::{Aim, ArrayEnhancer, Beam, PostFilter};
pub use factorized::{SpeechModel, transform};
pub use learned::GainNetwork;

use factorized::Factorized;
use rnnoise::Rnnoise;

/// RNNoise's share of the combined output.
const RNNOISE_SHARE: f32 = 0.2;

pub enum Method {
    Nmf,
    Rnnoise,
    /// A weighted mean of the two and of a trained network, whose errors are largely independent.
    Combined(Box<GainNetwork>),
}

pub struct Enhancer {
    offset: rumble::Offset,
    factorized: Option<Factorized>,
    rnnoise: Option<Rnnoise>,
    /// What each method has given and the other has not yet matched.
    waiting: [Vec<f32>; 2],
    /// RNNoise lets a rumble through.
    over_rumble: dsp::HighPass,
}

impl Enhancer {
    pub fn new(method: Method, sample_rate: u32, model: SpeechModel) -> Self {
        let (factorized, rnnoise) = match method {
            Method::Nmf => (Some(Factorized::new(sample_rate, model, None)), None),
            Method::Rnnoise => (None, Some(Rnnoise::new(sample_rate))),
            Method::Combined(network) => {
                (Some(Factorized::new(sample_rate, model, Some(*network))), Some(Rnnoise::new(sample_rate)))
            }
        };
        Self {
            offset: rumble::Offset::new(sample_rate),
            factorized,
            rnnoise,
            waiting: Default::default(),
            over_rumble: dsp::HighPass::new(40.0, sample_rate, 1),
        }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        let samples = &self.offset.removed(samples);
        let factorized = self.factorized.as_mut().map(|method| method.push(samples, last));
        let rnnoise = self.rnnoise.as_mut().map(|method| method.push(samples, last));
        let (Some(factorized), Some(rnnoise)) = (&factorized, &rnnoise) else {
            return factorized.or(rnnoise).unwrap_or_default();
        };
        let [first, second] = &mut self.waiting;
        first.extend(factorized);
        second.extend(rnnoise);
        let ready = first.len().min(second.len());
        let apart: Vec<f32> = second.drain(..ready).zip(&*first).map(|(b, a)| b - a).collect();
        first.drain(..ready).zip(self.over_rumble.filter(&apart)).map(|(a, apart)| a + RNNOISE_SHARE * apart).collect()
    }
}
