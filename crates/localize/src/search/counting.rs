//! Whether one more talker is accepted. Reverberation and noise fit no direction well, and then another one always
//! seems to help, so the thresholds rise with the misfit of the best single direction.

use super::clip::Clip;
use super::comparison::TAIL_DEGREES;
use super::evidence::Evidence;
use super::fitted::Fitted;
use crate::answer::Placement;
use speech::frames::BINS;

/// The nats that a second talker must add to a span, however well one direction fits.
const LEAST_WEAKEST: f32 = 0.14;
/// Added to the number of spans, since a few can favour a wrong direction by chance.
const PRIOR_SPANS: f32 = 10.0;
/// Any other must improve the score by some nats, and by more for each nat of misfit beyond a quiet clip's.
const LEAST_GAIN: f32 = 4.0;
const QUIET_MISFIT: f32 = 40.0;
const MISFIT_WEIGHT: f32 = 0.4;

/// The evidence for a set of directions.
pub(super) struct Support {
    pub talkers: usize,
    /// Its log-likelihood ratio to the best smaller set, in nats.
    pub gain: f32,
    /// Nats of the weakest member, over the spans that they explain best.
    pub weakest: f32,
    pub spans: f32,
}

/// Minus the log-likelihood of the best single direction, in nats, as if the clip had the whole band.
pub(super) fn misfit(clip: &Clip, whole: &Evidence) -> f32 {
    -whole.fit * (TAIL_DEGREES + BINS as f32) / (TAIL_DEGREES + clip.usable.iter().sum::<f32>())
}

impl Support {
    /// Nats that the weakest member adds to a span.
    pub fn weakest_per_span(&self) -> f32 {
        self.weakest / (self.spans + PRIOR_SPANS)
    }

    /// `whole` is the evidence of the whole clip for one talker.
    pub fn is_convincing(&self, clip: &Clip, whole: &Evidence, fitted: &Fitted) -> bool {
        let misfit = misfit(clip, whole);
        if self.talkers == 2 && whole.placement == Placement::Anywhere {
            self.weakest_per_span() >= LEAST_WEAKEST.max(fitted.second_talker_threshold(misfit))
        } else {
            self.gain >= LEAST_GAIN.max(MISFIT_WEIGHT * (misfit - QUIET_MISFIT))
        }
    }
}
