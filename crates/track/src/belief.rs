//! The posterior over one talker's direction. Short spans show quickly when it changes. The direction of a talker who
//! stays is estimated far better from their whole stay, in which the response estimator can attend to the best onsets.

use crate::runs::Runs;
use device::Grid;
use kernels::softmax;
use localize::{Answer, Evidence, MISMATCH_PRIOR, Search, mismatch_probability};

/// The room's fine structure biases every window alike, so the mean of many counts as only this many.
const WINDOWS_WORTH: f32 = 1.2;
/// The mean over a talker's windows is dropped when the probability that it is still the same talker falls under this.
const GONE: f32 = 0.05;
/// The share of the evidence for a mismatch that is left after a second.
const FIT_MEMORY: f32 = 0.5;
/// The probability of a mismatch at which the user is warned. It is tested at every line, so it must be high.
const SURELY_UNFIT: f32 = 0.9;

pub(crate) struct Belief {
    pub runs: Runs,
    longest: f32,
    kept: f32,
    /// The evidence from the talker's stay, and its length in seconds.
    stay: Option<(Evidence, f32)>,
    /// For a stay longer than one window: the sum of its windows' log-likelihoods, and their number.
    windows: (Vec<f32>, usize),
    /// Running means of the log odds of a mismatch, and of the probability of a calibrated spot.
    mismatch_log_odds: f32,
    at_spot: f32,
}

impl Belief {
    /// The response estimator takes at most `longest` seconds at once.
    pub fn new(grid: &Grid, interval: f32, longest: f32) -> Self {
        let (runs, kept) = (Runs::new(grid, interval, longest), FIT_MEMORY.powf(interval));
        Self {
            runs,
            longest,
            kept,
            stay: None,
            windows: (Vec::new(), 0),
            mismatch_log_odds: MISMATCH_PRIOR,
            at_spot: 0.0,
        }
    }

    /// Takes the evidence of the last `seconds`, in which the talker has not moved.
    pub fn settle(&mut self, mut evidence: Evidence, seconds: f32) {
        let (sums, count) = &mut self.windows;
        if self.runs.probability_of(self.longest) < GONE {
            *count = 0;
        }
        if seconds >= self.longest {
            *sums = evidence
                .scores
                .iter()
                .enumerate()
                .map(|(at, score)| score + if *count > 0 { sums[at] } else { 0.0 })
                .collect();
            *count += 1;
            evidence.scores = sums.iter().map(|sum| WINDOWS_WORTH * sum / *count as f32).collect();
        }
        self.mismatch_log_odds = self.kept * self.mismatch_log_odds + (1.0 - self.kept) * evidence.mismatch_log_odds;
        self.at_spot = evidence.at_spot.max(self.kept * self.at_spot);
        self.stay = Some((evidence, seconds));
    }

    fn mismatch(&self) -> f32 {
        mismatch_probability(self.mismatch_log_odds, self.at_spot)
    }

    pub fn is_unfit(&self) -> bool {
        self.mismatch() > SURELY_UNFIT
    }

    /// `None` until a talker has been heard.
    pub fn answer(&self, search: &Search) -> Option<Answer> {
        let (evidence, seconds) = self.stay.as_ref()?;
        let (mut probabilities, stayed) = (self.runs.newer_than(*seconds), self.runs.probability_of(*seconds));
        probabilities
            .iter_mut()
            .zip(softmax(&evidence.scores))
            .for_each(|(sum, probability)| *sum += stayed * probability);
        Some(search.answer_from(&probabilities, evidence, self.mismatch()))
    }
}
