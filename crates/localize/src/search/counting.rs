//! Whether one more talker is believed. Echo and noise fit no direction well, and then another one always seems to
//! help, so the bars rise with the misfit of the best single direction.

use super::templates::TAIL_DEGREES;
use super::{Heard, Search};
use crate::listener::frames::BINS;

/// A second talker round a small body needs spans of their own: nats a span, by the misfit. Fitted by logistic
/// regression on scenes of the training voices.
const OWN_A_MISFIT: f32 = 0.0077;
const OWN_OFFSET: f32 = -0.06;
const LEAST_OWN: f32 = 0.12;
/// Added to the number of spans, since a few can favour a wrong direction by chance.
const PRIOR_SPANS: f32 = 10.0;
/// Any other must improve the score by some nats, and by more for each nat of misfit beyond a quiet clip's.
const LEAST_GAIN: f32 = 4.0;
const QUIET_MISFIT: f32 = 40.0;
const MISFIT_WEIGHT: f32 = 0.4;

/// What speaks for a set of directions.
pub(super) struct Support {
    pub talkers: usize,
    /// Nats over the best smaller set.
    pub gain: f32,
    /// Nats of the weakest member, over the spans that they explain best.
    pub own: f32,
    pub spans: usize,
}

impl Search {
    /// `whole` is from `whole_clip_scores`.
    pub(super) fn believes(&self, support: &Support, heard: &Heard, whole: &[f32]) -> bool {
        let best = whole.iter().copied().fold(f32::MIN, f32::max);
        // As if for one block, over the whole band.
        let share_of_band = (TAIL_DEGREES + heard.usable.iter().sum::<f32>()) / (TAIL_DEGREES + BINS as f32);
        let misfit = -best / (self.listener_weight() * (heard.blocks.len() as f32).sqrt() * share_of_band);
        if support.talkers == 2 && self.detail.is_none() {
            support.own / (support.spans as f32 + PRIOR_SPANS) >= LEAST_OWN.max(OWN_A_MISFIT * misfit + OWN_OFFSET)
        } else {
            support.gain >= LEAST_GAIN.max(MISFIT_WEIGHT * (misfit - QUIET_MISFIT))
        }
    }
}
