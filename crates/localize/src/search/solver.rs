//! The search as a `Solver`: which of its cases a clip is.

use super::prepared::Search;
use super::stream::SearchDetector;
use crate::answer::{Answer, Count, Signal};
use crate::detection::Detector;
use crate::solver::{Finding, Solver, narrowed};
use device::Grid;
use dsp::{Band, Recording, Spectra};
use speech::RATE;
use speech::frames::{self, Frames};
use std::sync::Arc;
use support::{Progress, Result};

/// Speech is present from this `speech_presence` on.
pub(crate) const SURELY_SPEECH: f32 = 0.7;
/// Below this, a clip that must have a source is taken as steady noise.
const NO_SPEECH: f32 = 0.3;

impl Solver for Search {
    fn sample_rate(&self) -> u32 {
        RATE
    }

    fn window(&self) -> usize {
        frames::WINDOW
    }

    fn band(&self) -> Band {
        self.band
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn directions(&self) -> usize {
        self.labelled
    }

    fn detector(self: Arc<Self>, band: Band) -> Option<Box<dyn Detector>> {
        Some(Box::new(SearchDetector::new(self, band)))
    }

    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let frames = Frames::new(recording.samples());
        let mut clip = self.attend(recording, &frames)?;
        progress.check()?;
        let speech = clip.speech_presence();
        let steady = signal == Signal::Noise || (count == Count::Exactly(1) && speech < NO_SPEECH);
        clip.matches = self.matches(recording.samples(), clip.band, steady);
        let no_talker = ((SURELY_SPEECH - speech) / (SURELY_SPEECH - NO_SPEECH)).clamp(0.0, 1.0);
        let answer = match count {
            _ if steady => self.steady_source(&clip, count),
            Count::UpTo(_) if speech < SURELY_SPEECH => Answer::nobody(self.labelled),
            Count::Exactly(1) | Count::UpTo(1) => self.one_talker(&clip, &self.whole_clip(&clip)).discounted(no_talker),
            _ => self.several_talkers(&clip, count, progress)?.discounted(no_talker),
        };
        let (scores, steady) = (self.on_labels(&answer.scores), steady && signal == Signal::Speech);
        Ok(Finding::Sources(Answer { narrowed: narrowed(self.band, clip.band), steady, scores, ..answer }))
    }

    fn direct_responses(&self) -> Option<&Spectra> {
        Some(&self.body)
    }
}
