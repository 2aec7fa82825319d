//! Speech with less noise, as a stream: aligned with the input, and the same however that was cut into chunks.

mod factorized;
mod noise;
mod rnnoise;

pub use factorized::{SpeechModel, transform};

use factorized::Factorized;
use rnnoise::Rnnoise;

pub fn tune(name: &str, default: f32) -> f32 {
    std::env::var(name).ok().and_then(|v| v.parse().ok()).unwrap_or(default)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Nmf,
    Rnnoise,
    /// A weighted mean of the two, whose errors are largely independent.
    Combined,
}

pub struct Enhancer {
    factorized: Option<Factorized>,
    rnnoise: Option<Rnnoise>,
    /// What each method has given and the other has not yet matched.
    waiting: [Vec<f32>; 2],
    trust: Vec<f32>,
}

impl Enhancer {
    pub fn new(method: Method, sample_rate: u32, model: SpeechModel) -> Self {
        Self {
            factorized: (method != Method::Rnnoise).then(|| Factorized::new(sample_rate, model)),
            rnnoise: (method != Method::Nmf).then(|| Rnnoise::new(sample_rate)),
            waiting: Default::default(),
            trust: Vec::new(),
        }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        let factorized = self.factorized.as_mut().map(|method| method.push(samples, last));
        let rnnoise = self.rnnoise.as_mut().map(|method| method.push(samples, last));
        let (Some(factorized), Some(rnnoise)) = (&factorized, &rnnoise) else { return factorized.or(rnnoise).unwrap_or_default() };
        let [first, second] = &mut self.waiting;
        first.extend(factorized);
        second.extend(rnnoise);
        let ready = first.len().min(second.len());
        let w = tune("MIX", 0.5);
        first.drain(..ready).zip(second.drain(..ready)).map(|(a, b)| a + w * (b - a)).collect()
    }
}
