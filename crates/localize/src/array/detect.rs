//! The talkers in the latest frames of a stream.

use super::decide::{PLAIN, SPEECH, UNCERTAINTY, evidence_unit, is_contradicted};
use super::fit;
use super::observation::Observation;
use super::prepared::ArraySearch;
use super::votes::{Votes, prominence};
use crate::answer::Signal;
use crate::detection::{Detection, Detections, Detector, NO_SPEECH};
use crate::peaks::decide;
use dsp::{Band, Recording};
use kernels::{ln, ranked, softmax};
use speech::frames::HOP;
use speech::speech_presence;

/// The fewest frames in which talkers are looked for: a quarter of a second.
const SPAN: usize = 16;
/// The most talkers in a span, and the least evidence for one. Each frame belongs to one talker, so a span holds few.
const MOST: usize = 3;
const LEAST: f32 = 0.3;
/// The log odds of a mismatch when the delays contradict the calibration, and when a clear talker's agree with it.
const CONTRADICTED: f32 = 3.0;
const CONFIRMED: f32 = -4.0;

/// Each talker's best hypothesis, and what they add at every hypothesis to the clearer ones before them.
fn talkers_in(votes: &Votes, angles: &[f32], most: usize) -> Vec<(usize, Vec<f32>)> {
    let mut found: Vec<(usize, Vec<f32>)> = Vec::new();
    while found.len() < most {
        let others: Vec<usize> = found.iter().map(|talker| talker.0).collect();
        match votes.best_beside(&others, angles) {
            Some(talker) if prominence(&talker.1) > LEAST => found.push(talker),
            _ => break,
        }
    }
    found
}

impl Detector for ArraySearch {
    /// More would estimate the background better, and take longer.
    fn context(&self) -> f64 {
        1.5
    }

    fn detect(&self, window: &Recording, band: Band, new: usize, check: bool) -> Detections {
        let (faults, Some(observation)) = self.observe(window, band, Signal::Speech) else {
            return Detections { faults: dsp::faults(window.audio.channels()), ..Detections::default() };
        };
        let first = observation.frames().saturating_sub(new.div_ceil(HOP).max(SPAN));
        let talkers = talkers_in(&observation.votes.since(first), &observation.templates.angles, MOST);
        let speech = if talkers.is_empty() {
            0.0
        } else {
            speech_presence(&self.speech_probabilities(window, &observation)[first..])
        };
        if speech < NO_SPEECH {
            return Detections { speech, faults, ..Detections::default() };
        }
        let cues = std::cell::LazyCell::new(|| self.cue_log_odds(window, &observation, 1, Signal::Speech));
        let detection = |(best, scores): (usize, Vec<f32>)| {
            let (evidence, templates) = (prominence(&scores), &observation.templates);
            let mut logs: Vec<f32> =
                templates.profile(&scores).iter().map(|log| log / evidence_unit(evidence)).collect();
            if self.spectral_cues.is_some()
                && evidence > SPEECH
                && decide(&self.grid, &softmax(&logs)).1 < 1.0 - UNCERTAINTY
            {
                logs.iter_mut().zip(&*cues).for_each(|(log, odds)| *log += odds);
            }
            Detection {
                clarity: ln(evidence),
                elevation: self.has_elevations.then(|| templates.elevations[best]),
                reliability: observation.reliability * self.array.reliability(self.grid.points[ranked(&logs)[0]].angle),
                log_likelihoods: logs,
            }
        };
        let talkers = talkers.into_iter().map(detection).collect();
        let mismatch_log_odds = check.then(|| mismatch_log_odds(&observation)).flatten();
        Detections { talkers, speech, mismatch_log_odds, faults, ..Detections::default() }
    }
}

/// A second talker's frames are left out of the test, or their delays would pass for a contradiction.
fn mismatch_log_odds(observation: &Observation) -> Option<f32> {
    let talkers = talkers_in(&observation.votes, &observation.templates.angles, 2);
    let talkers: Vec<usize> = talkers.iter().map(|talker| talker.0).collect();
    let agreements = || fit::agreements(&observation.tf_bins, &observation.votes, &observation.templates, &talkers);
    (observation.evidence() > PLAIN).then(|| if is_contradicted(&agreements()) { CONTRADICTED } else { CONFIRMED })
}
