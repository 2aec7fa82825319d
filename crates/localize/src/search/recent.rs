//! The latest seconds of a stream, as evidence for a tracker.

use super::evidence::{Evidence, MISMATCH_PRIOR};
use super::prepared::Search;
use crate::detection::{Detection, Detections, Detector, LONG_SPAN, NO_SPEECH};
use crate::solver::narrowed;
use dsp::{Band, Recording};
use speech::frames::{Frames, HOP, Usable};
use speech::{Attention, speech_presence};
use std::ops::Range;

/// The estimator's attention over a window, from which any span at the window's end can be scored.
struct Recent<'a> {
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
    fn speech_presence(&self, samples: usize) -> f32 {
        speech_presence(&self.attention.speech_probabilities[self.last_frames(samples)])
    }

    /// The evidence of the last `samples` about one talker's direction.
    fn evidence(&self, samples: usize) -> Evidence {
        let compared = self.search.compare(&self.attention, self.last_frames(samples), &self.usable);
        let matches =
            self.search.matches(&self.samples[self.samples.len().saturating_sub(samples)..], self.band, false);
        self.search.evidence(&[compared], matches.as_ref())
    }

    /// The band in use, if the window holds much less than the calibration.
    fn narrowed(&self) -> Option<Band> {
        narrowed(self.search.band, self.band)
    }
}

impl Search {
    /// `frames` are those of `samples`, which are at 16 kHz and hold nothing outside `band`.
    fn recent<'a>(&'a self, samples: &'a [f32], frames: &'a Frames, band: Band) -> Recent<'a> {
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
}

/// Samples that a detection scores. A span needs 0.4 s to hold an onset in a room.
const SPAN: usize = 6400;
/// The fewest samples in which speech is looked for.
const SPEECH_SPAN: usize = 4000;

impl Detector for Search {
    fn context(&self) -> f64 {
        3.0
    }

    fn detect(&self, window: &Recording, band: Band, new: usize, check: bool) -> Detections {
        let frames = Frames::new(window.samples());
        let recent = self.recent(window.samples(), &frames, band);
        let speech = recent.speech_presence(new.max(SPEECH_SPAN));
        if speech < NO_SPEECH {
            return Detections { speech, ..Detections::default() };
        }
        let Evidence { scores, map, at_spot, mismatch_log_odds, .. } = recent.evidence(new.max(SPAN));
        let talker = Detection {
            clarity: (1.0 - at_spot) * (MISMATCH_PRIOR - mismatch_log_odds),
            elevation: map.elevation(&self.grid, self.grid.points[kernels::ranked(&scores)[0]].angle),
            log_likelihoods: scores,
            reliability: 1.0,
        };
        let long_span = check.then(|| recent.evidence((LONG_SPAN * speech::RATE as f32) as usize).scores);
        let (mismatch_log_odds, narrowed) = (Some(mismatch_log_odds), recent.narrowed());
        Detections {
            talkers: vec![talker],
            long_span,
            speech,
            mismatch_log_odds,
            at_spot,
            faults: Vec::new(),
            narrowed,
        }
    }
}
