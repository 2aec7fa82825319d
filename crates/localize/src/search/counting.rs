//! How much better a set of directions must explain a clip for one more talker to be believed.

use super::templates::TAIL_DEGREES;
use super::{Heard, Search};
use crate::listener::frames::BINS;

/// Nats for a second talker round a small body, and for any other.
const SECOND_TALKER: f32 = 0.0;
const FURTHER_TALKER: f32 = 4.0;
/// Echo and noise fit no direction well, and then a second one always seems to help. Each nat of misfit beyond a
/// quiet clip's therefore raises the bar.
const QUIET_MISFIT: f32 = 40.0;
const MISFIT_WEIGHT: f32 = 0.4;

impl Search {
    /// For a set of `size` over the best smaller one. `whole` is from `whole_clip_scores`.
    pub(super) fn needed_gain(&self, size: usize, heard: &Heard, whole: &[f32]) -> f32 {
        let best = whole.iter().copied().fold(f32::MIN, f32::max);
        // As if for one block, over the whole band.
        let share_of_band = (TAIL_DEGREES + heard.usable.iter().sum::<f32>()) / (TAIL_DEGREES + BINS as f32);
        let misfit = -best / (self.listener_weight() * (heard.blocks.len() as f32).sqrt() * share_of_band);
        let least = if size == 2 && self.detail.is_none() { SECOND_TALKER } else { FURTHER_TALKER };
        least.max(MISFIT_WEIGHT * (misfit - QUIET_MISFIT))
    }
}
