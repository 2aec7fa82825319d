//! Where the talker is. Short spans say quickly when that changes. The place of a talker who stays is heard far better
//! from the whole of their stay, in which the listener can pick the best onsets.

use crate::runs::Runs;
use device::Grid;
use kernels::softmax;
use localize::{Answer, Evidence, MISMATCH_PRIOR, Search, mismatch_probability};

/// The room's ripples mislead every window alike, so the mean of many is worth only this many.
const WINDOWS_WORTH: f32 = 1.2;
/// Under this probability that the talker is still the same, the mean of their windows is dropped.
const GONE: f32 = 0.05;
/// The share of the evidence on the calibration's fit that is left after a second.
const FIT_MEMORY: f32 = 0.5;
/// The probability of no fit at which the user is told. It is asked at every line, so it must be high.
const SURELY_UNFIT: f32 = 0.9;

pub(crate) struct Belief {
    pub runs: Runs,
    longest: f32,
    kept: f32,
    /// What the talker's stay says, and how many seconds that was.
    stay: Option<(Evidence, f32)>,
    /// The sum of the scores of the windows of a stay that is longer than one, and their number.
    windows: (Vec<f32>, usize),
    /// The judge's recent log odds, and the recent probability of a calibrated spot.
    mismatch_log_odds: f32,
    at_spot: f32,
}

impl Belief {
    /// The listener hears at most `longest` seconds at once.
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

    /// Takes what the last `seconds` say, which are the talker's stay.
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
