//! The latest seconds of a stream, as evidence for a tracker.

use super::evidence::{Evidence, MISMATCH_PRIOR};
use super::likelihood_map::LikelihoodMap;
use super::masked::{Masked, RecentSpans};
use super::prepared::Search;
use super::spans::hedged;
use crate::detection::{Detection, Detections, Detector, LONG_SPAN, NO_SPEECH, SHORTEST};
use crate::solver::narrowed;
use dsp::Band;
use kernels::ln;
use speech::frames::HOP;
use speech::{Attention, RATE, Stream};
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

pub(super) struct SearchDetector {
    search: Arc<Search>,
    stream: Stream,
    recent: RecentSpans,
    /// What the stream's rate can hold, and what is left of that in its latest seconds.
    offered: Band,
    band: Band,
}

fn last_frames(attention: &Attention, samples: usize) -> Range<usize> {
    attention.frames().saturating_sub(samples.div_ceil(HOP))..attention.frames()
}

impl SearchDetector {
    pub fn new(search: Arc<Search>, band: Band) -> Self {
        Self {
            stream: Stream::new(search.estimator.clone()),
            recent: RecentSpans::default(),
            search,
            offered: band,
            band,
        }
    }

    /// The evidence of the last `samples` about one talker's direction, and the probability that they have one.
    fn evidence(&self, attention: &Attention, samples: usize) -> (Evidence, f32) {
        let (search, kept) = (&self.search, self.stream.samples());
        let compared = search.compare(attention, last_frames(attention, samples), &search.usable(self.band));
        let mut latest = kept[kept.len().saturating_sub(samples)..].to_vec();
        dsp::normalize(&mut latest);
        let clear = compared.clear();
        (search.evidence(&[compared], search.matches(&latest, self.band, false).as_ref()), clear)
    }

    fn detection(&self, log_likelihoods: Vec<f32>, clarity: f32, map: &LikelihoodMap) -> Detection {
        let grid = &self.search.grid;
        let elevation = map.elevation(grid, grid.points[kernels::ranked(&log_likelihoods)[0]].angle);
        Detection { log_likelihoods, clarity, elevation, reliability: 1.0 }
    }
}

impl Detector for SearchDetector {
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections {
        let (search, samples) = (&self.search, new[0].len());
        self.recent.advance(samples as f32 / RATE as f32);
        self.stream.push(new[0], |frames| {
            self.band = search.band_in(self.offered, frames);
            search.usable(self.band)
        });
        let Some(attention) = self.stream.attention().filter(|_| self.stream.samples().len() >= SHORTEST) else {
            return Detections::default();
        };
        let latest = last_frames(&attention, samples.max(SPEECH_SPAN));
        let nobody = Detections::of_speech(&self.stream, latest.len());
        if nobody.speech < NO_SPEECH {
            return nobody;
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
