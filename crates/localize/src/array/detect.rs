//! The talkers in the latest frames of a stream.

use super::decide::{PLAIN, SPEECH, UNCERTAINTY, is_contradicted};
use super::fit;
use super::heard::Heard;
use super::prepared::ArraySearch;
use super::votes::{Votes, evidence_unit, prominence};
use crate::answer::Signal;
use crate::detection::{Detection, Detections, Detector, NO_SPEECH, SHORTEST};
use crate::peaks::{SEPARATION, decide};
use device::distance;
use dsp::{Band, Cause, Fault, Recording};
use kernels::{ln, ranked, softmax};
use speech::RATE;
use speech::direct_path::MaskStream;
use speech::frames::HOP;
use std::sync::Arc;

/// The fewest frames in which talkers are looked for: a quarter of a second.
const SPAN: usize = 16;
/// The most talkers in a span, and the least evidence for one. Each frame belongs to one talker, so a span holds few.
const MOST: usize = 3;
const LEAST: f32 = 0.3;
/// The evidence at which any sound is as likely there as not. Noise from all round stays under it.
const AUDIBLE: f32 = 14.0;
/// Samples in which a dropout is looked for.
const DROPOUT: usize = RATE as usize / 2;
/// The log odds of a mismatch when the delays contradict the calibration, and when a clear talker's agree with it.
const CONTRADICTED: f32 = 3.0;
const CONFIRMED: f32 = -4.0;

/// Each talker's best hypothesis, and what they add at every hypothesis to the clearer ones before them.
fn talkers_in(votes: &Votes, angles: &[f32], most: usize) -> Vec<(usize, Vec<f32>)> {
    let mut found: Vec<(usize, Vec<f32>)> = Vec::new();
    while found.len() < most {
        let others: Vec<usize> = found.iter().map(|talker| talker.0).collect();
        let Some((best, mut gains)) = votes.best_beside(&others) else { break };
        // What is gained right beside a clearer talker is only that one's spread.
        for (gain, &angle) in gains.iter_mut().zip(angles) {
            *gain *= f32::from(others.iter().all(|&other| distance(angles[other], angle) >= SEPARATION));
        }
        if prominence(&gains) <= LEAST {
            break;
        }
        found.push((best, gains));
    }
    found
}

/// A second talker's frames are left out of the test, or their delays would pass for a contradiction. Whitened sound has
/// no delays to test.
fn mismatch_log_odds(Heard { surest, templates, .. }: &Heard) -> Option<f32> {
    let votes = Votes::new(surest, templates);
    (templates.whitening.is_none() && prominence(&votes.beside(&[])) > PLAIN).then(|| {
        let talkers: Vec<usize> = talkers_in(&votes, &templates.angles, 2).iter().map(|talker| talker.0).collect();
        if is_contradicted(&fit::agreements(surest, &votes, templates, &talkers)) { CONTRADICTED } else { CONFIRMED }
    })
}

pub(super) struct ArrayDetector {
    search: Arc<ArraySearch>,
    band: Band,
    signal: Signal,
    /// Every channel's latest samples, which show its faults. Those whose sign is -1 have been turned back.
    recent: Vec<Vec<f32>>,
    signs: Vec<f32>,
    /// The faults as they were found, and as they are reported: either of two equal channels may be the copy.
    found: Vec<Fault>,
    faults: Vec<Fault>,
    /// The probability that the channels have been assigned to the right microphones.
    reliability: f32,
    heard: Option<Heard>,
}

impl ArrayDetector {
    pub fn new(search: Arc<ArraySearch>, band: Band, signal: Signal) -> Self {
        let recent = vec![Vec::new(); search.templates.microphones];
        let signs = vec![1.0; recent.len()];
        Self {
            search,
            band,
            signal,
            recent,
            signs,
            found: Vec::new(),
            faults: Vec::new(),
            reliability: 1.0,
            heard: None,
        }
    }

    fn window(&self) -> Option<Recording> {
        let mut window = Recording::of(&self.recent, RATE, RATE);
        window.band = self.band;
        window.require_sound(SHORTEST).is_ok().then_some(window)
    }

    fn find_faults(&mut self, check: bool) {
        let found = dsp::faults_in_latest(&self.recent, DROPOUT, &self.found);
        let has_copy = found.iter().any(|fault| matches!(fault.cause, Cause::CopyOf(_)));
        if found != self.found || (check && has_copy) {
            let window = has_copy.then(|| self.window()).flatten();
            (self.faults, self.reliability) =
                match window.map(|window| self.search.observe(&window, found.clone(), self.band, Signal::Speech)) {
                    Some((faults, Some(observation))) => (faults, observation.reliability),
                    _ => (found.clone(), 1.0),
                };
            self.found = found;
        }
        for channel in self.search.inverted(&self.recent, &self.faults) {
            self.recent[channel].iter_mut().for_each(|sample| *sample = -*sample);
            (self.signs[channel], self.heard) = (-self.signs[channel], None);
        }
    }

    /// Other microphones than before start from the latest samples.
    fn hear(&mut self, new: &[Vec<f32>], frames: usize) {
        let microphones = dsp::sound_channels(new.len(), &self.faults);
        match self.heard.as_mut().filter(|heard| heard.microphones == microphones) {
            Some(heard) => heard.push(new, frames),
            None => {
                self.heard =
                    (microphones.len() > 1).then(|| Heard::new(&self.search, microphones, self.band, self.signal));
                self.heard.iter_mut().for_each(|heard| heard.push(&self.recent, frames));
            }
        }
    }

    fn detections(&self, heard: &Heard, votes: &Votes, talkers: Vec<(usize, Vec<f32>)>) -> Vec<Detection> {
        let all: Vec<usize> = talkers.iter().map(|talker| talker.0).collect();
        let (search, templates) = (&self.search, &heard.templates);
        let of_window = |window: Recording| search.cue_log_odds(&window, &heard.microphones, 1, Signal::Speech);
        let cues = std::cell::LazyCell::new(|| self.window().map(of_window).unwrap_or_default());
        let detection = |(best, scores): (usize, Vec<f32>)| {
            let evidence = prominence(&scores);
            let mut logs: Vec<f32> =
                templates.profile(&scores).iter().map(|log| log / evidence_unit(evidence)).collect();
            let own_first: Vec<usize> =
                [best].into_iter().chain(all.iter().copied().filter(|&other| other != best)).collect();
            search.allow_for_case(&mut logs, votes, templates, &own_first);
            if search.array.knows_levels() {
                search.limit_resolution(&mut logs, (&heard.latest, votes, templates), &own_first);
            }
            if search.spectral_cues.is_some()
                && evidence > SPEECH
                && decide(&search.grid, &softmax(&logs)).1 < 1.0 - UNCERTAINTY
            {
                logs.iter_mut().zip(&*cues).for_each(|(log, odds)| *log += odds);
            }
            let angle = search.grid.points[ranked(&logs)[0]].angle;
            Detection {
                clarity: ln(evidence),
                elevation: search.elevation((&heard.latest, votes, templates), &own_first, angle),
                reliability: self.reliability * search.array.reliability(angle),
                speech: heard
                    .classifier
                    .as_ref()
                    .map(|classifier| classifier.speech_probability(&votes.leads(&own_first, heard.latest.frames))),
                log_likelihoods: logs,
            }
        };
        talkers.into_iter().map(detection).collect()
    }
}

impl Detector for ArrayDetector {
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections {
        let signed = |(samples, sign): (&&[f32], &f32)| samples.iter().map(|sample| sign * sample).collect();
        let new: &[Vec<f32>] = &new.iter().zip(&self.signs).map(signed).collect::<Vec<_>>();
        for (recent, samples) in self.recent.iter_mut().zip(new) {
            recent.extend_from_slice(samples);
            recent.drain(..recent.len().saturating_sub((MaskStream::KEPT + 1) * HOP));
        }
        if self.recent[0].len() < SHORTEST {
            return Detections::default();
        }
        self.find_faults(check);
        let frames = new[0].len().div_ceil(HOP).max(SPAN);
        self.hear(new, frames);
        let inverted = (0..new.len()).filter(|&channel| self.signs[channel] < 0.0);
        let faults = self
            .faults
            .iter()
            .copied()
            .chain(inverted.map(|channel| Fault { channel, cause: Cause::Inverted }))
            .collect();
        let nobody = Detections { faults, ..Detections::default() };
        let Some(heard) = &self.heard else { return nobody };
        let nobody = Detections { faults: nobody.faults, ..Detections::of_speech(&heard.voice_activity, frames) };
        if nobody.speech < NO_SPEECH && self.signal == Signal::Speech {
            return nobody;
        }
        let votes = Votes::new(&heard.latest, &heard.templates);
        let talkers = talkers_in(&votes, &heard.templates.angles, MOST);
        let Some(evidence) = talkers.first().map(|(_, gains)| prominence(gains)) else { return nobody };
        Detections {
            talkers: self.detections(heard, &votes, talkers),
            speech: if self.signal == Signal::Any { 1.0 / (1.0 + (AUDIBLE / evidence).powi(3)) } else { nobody.speech },
            overlap: heard.voice_activity.overlap(frames),
            mismatch_log_odds: check.then(|| mismatch_log_odds(heard)).flatten(),
            ..nobody
        }
    }
}
