//! For each task, the features of one clip and the loss on the network's output.

pub mod denoise;
mod extend;
mod quality;
pub mod ratings;

use crate::data::{Mixer, Mixing};
use crate::loss::Loss;
use fastrand::Rng;
use ndarray::Array2;
use speech_models::{Design, Output};

pub(crate) struct Example {
    /// Frames × the network's input.
    pub features: Vec<f32>,
    target: Target,
}

enum Target {
    Clean(Box<denoise::Pair>),
    Scores(quality::Scores),
    Rating(ratings::Rating),
    Highs(extend::Highs),
}

#[derive(Default)]
pub struct Evaluated {
    pub loss: f32,
    /// With respect to the outputs, and to the tables' warps if the clip was rated.
    pub gradients: Vec<f32>,
    pub warp_gradients: Vec<f32>,
    /// A denoiser's output signal.
    pub estimate: Vec<f32>,
}

/// Huber's loss (1964) and its derivative: half the square of a small error, and the size of a large one, so that no
/// odd label leads.
fn huber(error: f32, bend: f32) -> (f32, f32) {
    let gradient = (error / bend).clamp(-1.0, 1.0);
    (gradient * (error - gradient * bend / 2.0), gradient)
}

impl Example {
    /// `length` is in samples at 16 kHz. With `turn`, rated recordings are taken in their order.
    pub fn draw(
        design: &Design,
        mixer: &Mixer,
        (length, turn): (usize, Option<usize>),
        mixing: Mixing,
        rng: &mut Rng,
    ) -> Self {
        let heard = |samples: &[f32]| speech_models::quality::features(design.input, samples);
        match design.output {
            Output::Quality => {
                let [clean, damaged] = mixer.damaged(length, mixing, rng);
                Self { features: heard(&damaged), target: Target::Scores(quality::Scores::of(clean, damaged)) }
            }
            Output::Rating => {
                let (samples, rating) = mixer.rated(length, turn, rng);
                Self { features: heard(&samples), target: Target::Rating(rating) }
            }
            Output::Highs => {
                let (features, highs) = extend::Highs::of(design, &mixer.narrowed(length, mixing, rng));
                Self { features, target: Target::Highs(highs) }
            }
            Output::Mask | Output::Filter | Output::Waveform | Output::Gate => {
                let mut example = denoise::Pair::new(design, mixer.clip(length, mixing, rng));
                Self { features: std::mem::take(&mut example.features), target: Target::Clean(Box::new(example)) }
            }
        }
    }

    pub fn evaluate(&self, design: &Design, loss: &Loss, warps: &Array2<f32>, outputs: &[f32]) -> Evaluated {
        match &self.target {
            Target::Clean(example) => example.evaluate(design, loss, outputs),
            Target::Scores(scores) => scores.evaluate(outputs),
            Target::Rating(rating) => rating.evaluate(warps, outputs),
            Target::Highs(highs) => highs.evaluate(outputs),
        }
    }

    /// The improvement in SI-SDR over the noisy clip, in dB.
    pub fn si_sdr_gain(&self, evaluated: &Evaluated) -> Option<f64> {
        match &self.target {
            Target::Clean(example) if !evaluated.estimate.is_empty() => Some(example.si_sdr_gain(&evaluated.estimate)),
            _ => None,
        }
    }
}
