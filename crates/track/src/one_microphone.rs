//! Tracks one talker with one microphone, from the response estimator's output.

use crate::belief::Belief;
use crate::follower::{Follower, samples_in};
use dsp::{Band, Recording};
use localize::{Answer, Search, Solver};
use speech::frames::Frames;
use std::sync::Arc;

/// The length, in seconds, of the span that each line scores.
const SPAN: f64 = 0.4;
/// The speech probability at which a talker starts, and at which one continues.
const STARTING: f32 = 0.95;
const SPEAKING: f32 = 0.85;

pub(crate) struct SearchFollower {
    search: Arc<Search>,
    band: Band,
    narrowed: Option<Band>,
    belief: Belief,
}

impl SearchFollower {
    pub fn new(search: Arc<Search>, band: Band, interval: f32, longest: f32) -> Self {
        Self { belief: Belief::new(search.grid(), interval, longest), search, band, narrowed: None }
    }
}

impl Follower for SearchFollower {
    fn listen(&mut self, window: &Recording, new: usize, present: bool) -> bool {
        let threshold = if present { SPEAKING } else { STARTING };
        let (search, frames) = (&self.search, Frames::new(window.samples()));
        let recent = search.recent(window.samples(), &frames, self.band);
        let speaking = recent.speech_presence(new.max(samples_in(0.25))) > threshold;
        self.belief.runs.drift(search.grid());
        if speaking {
            let span = new.max(samples_in(SPAN));
            let latest = recent.evidence(span);
            // Spans overlap, so each counts for the share of it that is new.
            self.belief.runs.update(&latest.scores, search.tracking_weight() * new as f32 / span as f32);
            let seconds = self.belief.runs.stay();
            let stay = samples_in(seconds.into());
            self.belief.settle(if stay > span { recent.evidence(stay) } else { latest }, seconds);
            self.narrowed = self.narrowed.or(recent.narrowed());
        }
        speaking
    }

    fn answer(&self) -> Option<Answer> {
        self.belief.answer(&self.search)
    }

    fn narrowed(&self) -> Option<Band> {
        self.narrowed
    }

    fn is_unfit(&self) -> bool {
        self.belief.is_unfit()
    }
}
