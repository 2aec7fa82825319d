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

    fn detector(self: Arc<Self>, band: Band, signal: Signal) -> Option<Box<dyn Detector>> {
        (signal != Signal::Noise).then(|| Box::new(SearchDetector::new(self, band, signal)) as Box<dyn Detector>)
    }

    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let cleaner = self.noise.as_ref().map(|noise| noise.subtracted(recording));
        let heard =
            cleaner.as_ref().filter(|cleaner| cleaner.require_sound(frames::WINDOW).is_ok()).unwrap_or(recording);
        let frames = Frames::new(heard.samples());
        let mut clip = self.attend(heard, &frames)?;
        progress.check()?;
        let speech = clip.speech_presence();
        let is_other = speech < NO_SPEECH
            && (count == Count::Exactly(1) || (signal == Signal::Any && matches!(count, Count::UpTo(_))));
        let steady = (signal == Signal::Noise || is_other).then(|| {
            let with_noise = cleaner.as_ref().map(|_| Frames::new(recording.samples()));
            self.steady_source(recording, with_noise.as_ref().unwrap_or(&frames), clip.band, count)
        });
        let steady = steady.filter(|answer| !answer.sources.iter().any(|source| self.is_own_noise(source.angle)));
        // Barks and clicks fit no steady spectrum, and the estimate for speech is the better guess of them.
        let steady = steady.filter(|answer| !(signal == Signal::Any && answer.unfit));
        let is_steady = steady.is_some();
        let no_talker = ((SURELY_SPEECH - speech) / (SURELY_SPEECH - NO_SPEECH)).clamp(0.0, 1.0);
        if !is_steady {
            clip.matches = self.matches(heard.samples(), clip.band, false);
        }
        let mut answer = match (steady, count) {
            (Some(answer), _) => answer,
            (_, Count::UpTo(_)) if speech < SURELY_SPEECH => Answer::nobody(self.labelled),
            (_, Count::Exactly(1) | Count::UpTo(1)) => {
                self.one_talker(&clip, &self.whole_clip(&clip)).discounted(no_talker)
            }
            _ => self.several_talkers(&clip, count, progress)?.discounted(no_talker),
        };
        if signal == Signal::Any {
            let is_speech = self.classifier.of(heard.samples()).speech_probability(&vec![1.0; frames.count()]) > 0.5;
            answer.sources.iter_mut().for_each(|source| source.speech = Some(is_speech));
        }
        let (scores, steady) = (self.on_labels(&answer.scores), is_steady && signal == Signal::Speech);
        Ok(Finding::Sources(Answer { narrowed: narrowed(self.band, clip.band), steady, scores, ..answer }))
    }

    fn direct_responses(&self) -> Option<&Spectra> {
        Some(&self.body)
    }
}
