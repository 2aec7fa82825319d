//! A clip cut into short spans, each scored as one talker. Over a syllable or two, one talker usually dominates.

use super::clip::Clip;
use super::likelihood_map::LikelihoodMap;
use super::prepared::Search;
use super::scores::Scores;
use crate::answer::Placement;
use kernels::softmax;
use nmf::Updates::{self, Extrapolated, Plain};
use rayon::prelude::*;
use support::{Progress, Result};

/// The settings for one kind of calibration, chosen by a search on scenes of the training voices.
#[derive(Clone, Copy)]
pub(super) struct SpanSettings {
    /// Frames in a span, and between the starts of two. In a room a span needs 0.4 s to hold an onset.
    pub length: usize,
    pub hop: usize,
    /// The weight of a span: those that overlap less tell more each. The other weights and the thresholds for counting
    /// assume a weight of 1.
    pub worth: f32,
    /// The likelihood of a span that no member explains, relative to the mean direction's: both talkers at once, or a knock.
    pub floor: f32,
    /// Nats for each neper of the NMF's misfit.
    pub fit_weight: f32,
    pub updates: Updates,
}

const EXACT: SpanSettings =
    SpanSettings { length: 16, hop: 7, worth: 1.2, floor: 0.03, fit_weight: 40.0, updates: Extrapolated(7) };
const ROOM: SpanSettings =
    SpanSettings { length: 24, hop: 6, worth: 1.0, floor: 0.03, fit_weight: 8.0, updates: Plain(15) };
const AT_SPOT: SpanSettings =
    SpanSettings { length: 10, hop: 7, worth: 1.4, floor: 0.3, fit_weight: 15.0, updates: Extrapolated(7) };
/// The factor on a span's log-likelihood. Spans overlap and share their talkers' spectra, so they are not independent.
pub(super) const SPAN_WEIGHT: f32 = 0.55;
/// A scale and an offset on the spans' mean log odds of a mismatch. Spans that hold both talkers fit poorly, so the mean
/// of a right calibration reaches -0.3, while another body's starts at about 0.5.
const MISMATCH_SCALE: f32 = 1.5;
const MISMATCH_OFFSET: f32 = -0.5;

pub(super) struct Span {
    /// The likelihoods of the grid's points, relative to their mean.
    pub likelihoods: Vec<f32>,
    pub map: LikelihoodMap,
    /// The mismatch detector's output.
    pub mismatch_log_odds: f32,
    pub energy: f32,
}

impl Search {
    pub(super) fn span_settings(&self, placement: Placement) -> SpanSettings {
        match placement {
            Placement::CalibratedSpot => AT_SPOT,
            Placement::Anywhere if self.from_room => ROOM,
            Placement::Anywhere => EXACT,
        }
    }

    pub(super) fn spans(&self, clip: &Clip, placement: Placement, progress: &Progress) -> Result<Vec<Span>> {
        let mut all_spans = Vec::new();
        let mut offset = 0;
        let SpanSettings { length, hop, .. } = self.span_settings(placement);
        for block in &clip.blocks {
            let spans = (0..block.frames()).step_by(hop).map(|start| start..block.frames().min(start + length));
            all_spans.extend(
                spans
                    .filter(|span| {
                        block.speech_probabilities[span.clone()].iter().any(|&probability| probability > 0.3)
                    })
                    .map(|span| (block, offset, span)),
            );
            offset += block.frames();
        }
        let score = |(block, offset, span): (_, usize, std::ops::Range<usize>)| {
            progress.check()?;
            let energy = clip.frames.power.slice(ndarray::s![offset + span.start..offset + span.end, ..]).sum();
            let compared = self.compare(block, span, &clip.usable);
            let Scores { map, mismatch_log_odds, .. } =
                self.scores(self.coarse_templates(placement), &compared, placement);
            let clear = if placement == Placement::Anywhere { compared.clear() } else { 1.0 };
            Ok(Span { likelihoods: hedged(&map.points(), clear), map, mismatch_log_odds, energy })
        };
        all_spans.into_par_iter().map(score).collect()
    }
}

/// The log odds that the spans fit no direction.
pub(super) fn mismatch_log_odds(spans: &[Span]) -> f32 {
    let mean = spans.iter().map(|span| span.mismatch_log_odds).sum::<f32>() / spans.len().max(1) as f32;
    MISMATCH_SCALE * mean + MISMATCH_OFFSET
}

/// Likelihoods with a mean of 1, from log scores.
pub(super) fn relative(scores: &[f32]) -> Vec<f32> {
    softmax(scores).into_iter().map(|probability| probability * scores.len() as f32).collect()
}

/// The same for a span that has one direction with the probability `clear`, and otherwise tells nothing.
pub(super) fn hedged(scores: &[f32], clear: f32) -> Vec<f32> {
    relative(scores).into_iter().map(|likelihood| clear * likelihood + 1.0 - clear).collect()
}
