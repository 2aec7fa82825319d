//! The latest seconds of a stream, as evidence for a tracker.

use super::evidence::Evidence;
use super::prepared::Search;
use crate::answer::Answer;
use crate::solver::narrowed;
use dsp::Band;
use speech::frames::{Frames, HOP, Usable};
use speech::{Attention, speech_presence};
use std::ops::Range;

/// The estimator's attention over a window, from which any span at the window's end can be scored.
pub struct Recent<'a> {
    search: &'a Search,
    samples: &'a [f32],
    band: Band,
    usable: Usable,
    attention: Attention<'a>,
}

impl Recent<'_> {
    fn last_frames(&self, samples: usize) -> Range<usize> {
        self.attention.frames().saturating_sub(samples.div_ceil(HOP))..self.attention.frames()
    }

    /// The probability of speech in the last `samples`.
    pub fn speech_presence(&self, samples: usize) -> f32 {
        speech_presence(&self.attention.speech_probabilities[self.last_frames(samples)])
    }

    /// The evidence of the last `samples` about one talker's direction.
    pub fn evidence(&self, samples: usize) -> Evidence {
        let compared = self.search.compare(&self.attention, self.last_frames(samples), &self.usable);
        let matches =
            self.search.matches(&self.samples[self.samples.len().saturating_sub(samples)..], self.band, false);
        self.search.evidence(&[compared], matches.as_ref())
    }

    /// The band in use, if the window holds much less than the calibration.
    pub fn narrowed(&self) -> Option<Band> {
        narrowed(self.search.band, self.band)
    }
}

impl Search {
    /// `frames` are those of `samples`, which are at 16 kHz and hold nothing outside `band`.
    pub fn recent<'a>(&'a self, samples: &'a [f32], frames: &'a Frames, band: Band) -> Recent<'a> {
        let band = self.band_in(band, frames);
        let usable = self.usable(band);
        Recent {
            search: self,
            samples,
            band,
            usable,
            attention: self.estimator.attend(frames, 0..frames.count(), &usable),
        }
    }

    /// The factor on a short span's log-likelihoods when they update a tracker.
    pub fn tracking_weight(&self) -> f32 {
        self.fitted.tracking_weight
    }

    /// One talker, from a tracker's `posterior` over the grid's points. `mismatch` is the probability of a mismatch.
    pub fn answer_from(&self, posterior: &[f32], evidence: &Evidence, mismatch: f32) -> Answer {
        let answer = self.lone_answer(posterior, evidence).discounted(mismatch);
        Answer { scores: self.on_labels(&answer.scores), ..answer }
    }
}
