//! The latest seconds of a stream, as evidence for a tracker.

use super::evidence::{Evidence, MISMATCH_PRIOR};
use super::likelihood_map::LikelihoodMap;
use super::masked::{Masked, RecentSpans};
use super::own_noise::{OwnNoise, Subtraction};
use super::prepared::Search;
use super::spans::hedged;
use crate::answer::Signal;
use crate::detection::{Detection, Detections, Detector, LONG_SPAN, NO_SPEECH, SHORTEST};
use crate::solver::narrowed;
use dsp::Band;
use kernels::ln;
use speech::frames::{Frames, HOP};
use speech::{Attention, RATE, SoundClassifier, Stream};
use std::ops::Range;
use std::sync::Arc;

/// Samples that a detection scores. A span needs 0.4 s to hold an onset in a room.
const SPAN: usize = 6400;
/// The fewest samples in which speech is looked for.
const SPEECH_SPAN: usize = 4000;
/// Frames for which an overlap must have lasted. At a mere change of turns, the recent spans hold two talkers too.
const OVERLAP_FRAMES: usize = 80;
/// Under this probability of such an overlap, no masked talker is looked for. Nats at which one is clearly there.
const NO_OVERLAP: f32 = 0.2;
const CLEAR_GAIN: f32 = 10.0;
/// The factor on a masked talker's log-likelihoods. The tracker gets the same spans again at each step.
const MASKED_WEIGHT: f32 = 0.5;
/// The factor on the confidence in a sound that is not speech. Its own spectrum misleads every span alike.
const OTHER_SOUND: f32 = 0.6;

pub(super) struct SearchDetector {
    search: Arc<Search>,
    stream: Stream,
    recent: RecentSpans,
    subtraction: Option<Subtraction>,
    /// Where any sound is followed.
    classifier: Option<SoundClassifier>,
    /// What the stream's rate can hold, and what is left of that in its latest seconds.
    offered: Band,
    band: Band,
}

fn last_frames(attention: &Attention, samples: usize) -> Range<usize> {
    attention.frames().saturating_sub(samples.div_ceil(HOP))..attention.frames()
}

impl SearchDetector {
    pub fn new(search: Arc<Search>, band: Band, signal: Signal) -> Self {
        Self {
            stream: Stream::new(search.estimator.clone()),
            recent: RecentSpans::default(),
            subtraction: search.noise.as_ref().map(OwnNoise::subtraction),
            classifier: (signal == Signal::Any).then(|| search.classifier.clone()),
            search,
            offered: band,
            band,
        }
    }

    /// The last so many, at unit power.
    fn latest(&self, samples: usize) -> Vec<f32> {
        let kept = self.stream.samples();
        let mut latest = kept[kept.len().saturating_sub(samples)..].to_vec();
        dsp::normalize(&mut latest);
        latest
    }

    /// The evidence of the last `samples` about one talker's direction, and the probability that they have one.
    fn evidence(&self, attention: &Attention, samples: usize) -> (Evidence, f32) {
        let (search, latest) = (&self.search, self.latest(samples));
        let compared = search.compare(attention, last_frames(attention, samples), &search.usable(self.band));
        let clear = compared.clear();
        (search.evidence(&[compared], search.matches(&latest, self.band, false).as_ref()), clear)
    }

    fn detection(&self, log_likelihoods: Vec<f32>, clarity: f32, map: &LikelihoodMap) -> Detection {
        let grid = &self.search.grid;
        let elevation = map.elevation(grid, grid.points[kernels::ranked(&log_likelihoods)[0]].angle);
        let speech = self.classifier.as_ref().map(|classifier| classifier.speech_probability(&[1.0; SPAN / HOP]));
        let reliability = speech.map_or(1.0, |speech| (2.0 * speech).clamp(OTHER_SOUND, 1.0));
        Detection { log_likelihoods, clarity, elevation, reliability, speech }
    }

    /// A sound that is nothing like speech is taken as a steady one.
    fn steady_source(&self) -> Detections {
        let (search, latest) = (&self.search, self.latest(SPAN));
        let (power, matches) = (Frames::new(&latest).power, search.matches(&latest, self.band, true));
        let (Evidence { scores, map, at_spot, .. }, mismatch) =
            search.steady_evidence(&power, &search.usable(self.band), matches.as_ref());
        if search.is_own_noise(search.grid.points[kernels::ranked(&scores)[0]].angle) {
            return Detections::default();
        }
        let logs = hedged(&scores, 1.0 - mismatch).iter().map(|likelihood| ln(likelihood + 1e-12)).collect();
        Detections {
            talkers: vec![self.detection(logs, 0.0, &map)],
            speech: 1.0 - mismatch,
            at_spot,
            ..Detections::default()
        }
    }
}

impl Detector for SearchDetector {
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections {
        let (search, samples) = (&self.search, new[0].len());
        self.recent.advance(samples as f32 / RATE as f32);
        let cleaner = self.subtraction.as_mut().map(|subtraction| subtraction.push(new[0], false));
        let new = cleaner.as_deref().unwrap_or(new[0]);
        self.classifier.iter_mut().for_each(|classifier| classifier.push(new, SPAN / HOP));
        self.stream.push(new, |frames| {
            self.band = search.band_in(self.offered, frames);
            search.usable(self.band)
        });
        let Some(attention) = self.stream.attention().filter(|_| self.stream.samples().len() >= SHORTEST) else {
            return Detections::default();
        };
        let latest = last_frames(&attention, samples.max(SPEECH_SPAN));
        let nobody = Detections::of_speech(&self.stream, latest.len());
        if nobody.speech < NO_SPEECH {
            return if self.classifier.is_some() { self.steady_source() } else { nobody };
        }
        let (Evidence { scores, map, at_spot, mismatch_log_odds, .. }, clear) =
            self.evidence(&attention, samples.max(SPAN));
        let likelihoods = hedged(&scores, 1.0 - (1.0 - at_spot) * (1.0 - clear));
        let clarity = (1.0 - at_spot) * (MISMATCH_PRIOR - mismatch_log_odds);
        let logs = likelihoods.iter().map(|likelihood| ln(likelihood + 1e-12)).collect();
        let mut talkers = vec![self.detection(logs, clarity, &map)];
        self.recent.push(likelihoods);
        let overlap = self.stream.overlap(latest.len());
        let lasting = self.stream.overlap(OVERLAP_FRAMES).min(overlap);
        if let Some(Masked { gains, gain }) = (lasting > NO_OVERLAP).then(|| self.recent.masked(&search.grid)).flatten()
        {
            let logs = gains.iter().map(|gain| MASKED_WEIGHT * gain).collect();
            talkers.push(self.detection(
                logs,
                clarity + ln(lasting) + 0.5 * ln((gain / CLEAR_GAIN).clamp(1e-6, 1.0)),
                &map,
            ));
        }
        let long_span = check.then(|| self.evidence(&attention, (LONG_SPAN * RATE as f32) as usize).0.scores);
        Detections {
            talkers,
            long_span,
            overlap,
            mismatch_log_odds: Some(mismatch_log_odds),
            at_spot,
            narrowed: narrowed(search.band, self.band),
            ..nobody
        }
    }
}
