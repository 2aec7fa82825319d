//! Whether one more talker is accepted. Reverberation and noise fit no direction well, and then another one always
//! seems to help, so the misfit of the best single direction counts against them.

use super::clip::Clip;
use super::comparison::TAIL_DEGREES;
use super::evidence::Evidence;
use super::fitted::Fitted;
use crate::answer::Placement;
use kernels::{ln, sum};
use speech::Attention;
use speech::frames::BINS;

/// Added to the number of spans, since a few can favour a wrong direction by chance.
const PRIOR_SPANS: f32 = 10.0;
/// At a calibrated spot, a talker must improve the score by some nats, and by more for each nat of misfit beyond a quiet clip's.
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
fn misfit(clip: &Clip, whole: &Evidence) -> f32 {
    -whole.fit * (TAIL_DEGREES + BINS as f32) / (TAIL_DEGREES + clip.usable.iter().sum::<f32>())
}

impl Support {
    /// What one more talker is judged by: the nats that the weakest one adds to a span, the set's gain, the misfit of
    /// one talker, the log of the mean probability of an overlap, and the log odds that one talker fits no direction.
    pub fn features(&self, clip: &Clip, whole: &Evidence) -> [f32; 5] {
        let overlaps: Vec<f32> = clip.blocks.iter().flat_map(Attention::overlap_probabilities).collect();
        [
            ln(self.weakest / (self.spans + PRIOR_SPANS) + 0.03),
            (self.gain / 2.0).asinh(),
            ln(misfit(clip, whole) + 1.0) - 4.0,
            ln(sum(&overlaps) / overlaps.len() as f32 + 0.03),
            whole.mismatch_log_odds,
        ]
    }

    /// `whole` is the evidence of the whole clip for one talker.
    pub fn is_convincing(&self, clip: &Clip, whole: &Evidence, fitted: &Fitted) -> bool {
        if whole.placement == Placement::Anywhere {
            fitted.accepts(self.talkers, self.features(clip, whole))
        } else {
            self.gain >= LEAST_GAIN.max(MISFIT_WEIGHT * (misfit(clip, whole) - QUIET_MISFIT))
        }
    }
}
