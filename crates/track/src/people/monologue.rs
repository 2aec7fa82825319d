//! One person who has the floor. One microphone finds a far talker much better from long spans, in which the response
//! estimator can attend to the best onsets, than from the product of short ones.

use super::settings::Settings;
use kernels::{ln, softmax};
use localize::LONG_SPAN;

/// Seconds after which the earlier long spans have faded by e.
const MEMORY: f32 = 8.0;
/// Seconds of another's speech that end a monologue.
const INTERRUPTION: f32 = 1.0;
/// The number of long spans that count as much as the filter, and the factor on their mean log-likelihoods.
const SPANS_NEEDED: f32 = 0.3;
const SPANS_WORTH: f32 = 1.2;

#[derive(Default)]
pub(super) struct Monologue {
    id: u32,
    /// Seconds since they took the floor, and for which others have spoken since they last did.
    seconds: f32,
    interrupted: f32,
    /// The weighted sum of their long spans' log-likelihoods, and the sum of the weights.
    sums: Vec<f32>,
    weight: f32,
}

impl Monologue {
    /// Takes a step in which `id` was the most active talker.
    pub fn update(&mut self, id: u32, long_span: Option<&[f32]>, seconds: f32) {
        self.interrupted = if id == self.id { 0.0 } else { self.interrupted + seconds };
        if self.interrupted > INTERRUPTION {
            *self = Self { id, ..Self::default() };
        }
        self.seconds += seconds;
        let kept = (-seconds / MEMORY).exp();
        self.sums.iter_mut().for_each(|sum| *sum *= kept);
        self.weight *= kept;
        if let Some(logs) = long_span.filter(|_| id == self.id && self.seconds >= 0.6 * LONG_SPAN) {
            self.sums.resize(logs.len(), 0.0);
            self.sums.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log);
            self.weight += 1.0;
        }
    }

    /// A talker's posterior over the grid's points, with the long spans' evidence as far as they are `still`. The room
    /// biases every span alike, so their mean counts, and not their sum.
    pub fn refined(&self, id: u32, probabilities: Vec<f32>, still: f32, settings: &Settings) -> Vec<f32> {
        if id != self.id || self.sums.is_empty() {
            return probabilities;
        }
        let share = self.weight / (self.weight + SPANS_NEEDED) * still;
        let floor = settings.floor / probabilities.len() as f32;
        let log = |(probability, sum): (&f32, &f32)| {
            (1.0 - share) * ln(probability + floor) + share * SPANS_WORTH * sum / self.weight
        };
        softmax(&probabilities.iter().zip(&self.sums).map(log).collect::<Vec<_>>())
    }
}
