//! The talkers in the latest frames of a stream.

use super::bins::TfBins;
use super::decide::{PLAIN, SPEECH, UNCERTAINTY, evidence_unit, is_contradicted};
use super::fit;
use super::observation::preference;
use super::prepared::ArraySearch;
use super::templates::Templates;
use super::votes::{Votes, prominence};
use crate::answer::Signal;
use crate::detection::{Detection, Detections, Detector, NO_SPEECH, SHORTEST};
use crate::peaks::{SEPARATION, decide};
use device::distance;
use dsp::{Band, Fault, Recording};
use kernels::{ln, ranked, softmax};
use speech::direct_path::{BINS, MaskStream};
use speech::frames::{HOP, bins_of};
use speech::{RATE, Stream};
use std::sync::Arc;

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
        let Some((best, mut gains)) = votes.best_beside(&others, angles) else { break };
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

/// What the working microphones have heard.
struct Heard {
    microphones: Vec<usize>,
    templates: Arc<Templates>,
    preference: [f32; BINS],
    mask: MaskStream,
    voice_activity: Stream,
    /// A sample of the mask's recent probabilities.
    sample: Vec<f32>,
    /// The surest bins of the last seconds, which test the calibration, and the many more of the latest span.
    surest: TfBins,
    latest: TfBins,
}

impl Heard {
    fn new(search: &ArraySearch, microphones: Vec<usize>, band: Band) -> Self {
        let templates = search.templates_of(&microphones);
        Self {
            preference: preference(&templates, band),
            mask: MaskStream::new(search.mask.clone(), microphones.len()),
            voice_activity: Stream::for_voice_activity(search.estimator.clone()),
            sample: Vec::new(),
            surest: TfBins::default(),
            latest: TfBins::default(),
            templates,
            microphones,
        }
    }

    /// `frames` is the length of the latest span.
    fn push(&mut self, block: &[impl AsRef<[f32]>], frames: usize, band: Band, with_levels: bool) {
        let channels: Vec<&[f32]> = self.microphones.iter().map(|&microphone| block[microphone].as_ref()).collect();
        self.voice_activity.push(channels[0], |_| bins_of(band));
        if let Some(masked) = self.mask.push(&channels) {
            let [surest, latest] = TfBins::select_more(masked, &mut self.sample, &self.preference, with_levels);
            self.surest.slide(surest, MaskStream::KEPT);
            self.latest.slide(latest, frames);
        }
    }

    /// A second talker's frames are left out of the test, or their delays would pass for a contradiction.
    fn mismatch_log_odds(&self) -> Option<f32> {
        let votes = Votes::new(&self.surest, &self.templates);
        (prominence(&votes.beside(&[])) > PLAIN).then(|| {
            let talkers: Vec<usize> =
                talkers_in(&votes, &self.templates.angles, 2).iter().map(|talker| talker.0).collect();
            let agreements = fit::agreements(&self.surest, &votes, &self.templates, &talkers);
            if is_contradicted(&agreements) { CONTRADICTED } else { CONFIRMED }
        })
    }
}

pub(super) struct ArrayDetector {
    search: Arc<ArraySearch>,
    band: Band,
    /// Every channel's latest samples, which show its faults.
    recent: Vec<Vec<f32>>,
    /// The faults as they were found, and as they are reported: either of two equal channels may be the copy.
    found: Vec<Fault>,
    faults: Vec<Fault>,
    /// The probability that the channels have been assigned to the right microphones.
    reliability: f32,
    heard: Option<Heard>,
}

impl ArrayDetector {
    pub fn new(search: Arc<ArraySearch>, band: Band) -> Self {
        let recent = vec![Vec::new(); search.templates.microphones];
        Self { search, band, recent, found: Vec::new(), faults: Vec::new(), reliability: 1.0, heard: None }
    }

    fn window(&self) -> Option<Recording> {
        let mut window = Recording::of(&self.recent, RATE, RATE);
        window.band = self.band;
        window.require_sound(SHORTEST).is_ok().then_some(window)
    }

    fn find_faults(&mut self, check: bool) {
        let found = dsp::faults(&self.recent);
        let has_copy = found.iter().any(|fault| fault.copy_of.is_some());
        if found != self.found || (check && has_copy) {
            let window = has_copy.then(|| self.window()).flatten();
            (self.faults, self.reliability) =
                match window.map(|window| self.search.observe(&window, self.band, Signal::Speech)) {
                    Some((faults, Some(observation))) => (faults, observation.reliability),
                    _ => (found.clone(), 1.0),
                };
            self.found = found;
        }
    }

    /// Other microphones than before start from the latest samples.
    fn hear(&mut self, new: &[&[f32]], frames: usize) {
        let (microphones, with_levels) =
            (dsp::sound_channels(new.len(), &self.faults), self.search.array.knows_levels());
        match self.heard.as_mut().filter(|heard| heard.microphones == microphones) {
            Some(heard) => heard.push(new, frames, self.band, with_levels),
            None => {
                self.heard = (microphones.len() > 1).then(|| Heard::new(&self.search, microphones, self.band));
                self.heard.iter_mut().for_each(|heard| heard.push(&self.recent, frames, self.band, with_levels));
            }
        }
    }

    fn detections(&self, heard: &Heard, talkers: Vec<(usize, Vec<f32>)>) -> Vec<Detection> {
        let (search, templates) = (&self.search, &heard.templates);
        let of_window = |window: Recording| search.cue_log_odds(&window, &heard.microphones, 1, Signal::Speech);
        let cues = std::cell::LazyCell::new(|| self.window().map(of_window).unwrap_or_default());
        let detection = |(best, scores): (usize, Vec<f32>)| {
            let evidence = prominence(&scores);
            let mut logs: Vec<f32> =
                templates.profile(&scores).iter().map(|log| log / evidence_unit(evidence)).collect();
            if search.spectral_cues.is_some()
                && evidence > SPEECH
                && decide(&search.grid, &softmax(&logs)).1 < 1.0 - UNCERTAINTY
            {
                logs.iter_mut().zip(&*cues).for_each(|(log, odds)| *log += odds);
            }
            Detection {
                clarity: ln(evidence),
                elevation: search.has_elevations.then(|| templates.elevations[best]),
                reliability: self.reliability * search.array.reliability(search.grid.points[ranked(&logs)[0]].angle),
                log_likelihoods: logs,
            }
        };
        talkers.into_iter().map(detection).collect()
    }
}

impl Detector for ArrayDetector {
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections {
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
        let nobody = Detections { faults: self.faults.clone(), ..Detections::default() };
        let Some(heard) = &self.heard else { return nobody };
        let nobody = Detections { faults: nobody.faults, ..Detections::of_speech(&heard.voice_activity, frames) };
        if nobody.speech < NO_SPEECH {
            return nobody;
        }
        let talkers = talkers_in(&Votes::new(&heard.latest, &heard.templates), &heard.templates.angles, MOST);
        if talkers.is_empty() {
            return nobody;
        }
        let mismatch_log_odds = check.then(|| heard.mismatch_log_odds()).flatten();
        let overlap = heard.voice_activity.overlap(frames);
        Detections { talkers: self.detections(heard, talkers), overlap, mismatch_log_odds, ..nobody }
    }
}
