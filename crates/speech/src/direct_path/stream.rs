//! The direct-path mask on a stream. Each frame is transformed and masked once, against the features of the last 1.5 s.

use super::DirectPathMask;
use super::features::Features;
use crate::RATE;
use crate::frames::{HOP, STFT};
use dsp::LiveTidier;
use ndarray::{Array2, Array4, s};
use std::sync::Arc;

pub struct MaskStream {
    mask: Arc<DirectPathMask>,
    tidier: LiveTidier,
    /// Each channel from the start of the last frame so far, with which the next one is compared.
    pending: Vec<Vec<f32>>,
    features: Option<Features>,
}

impl MaskStream {
    /// Frames that are kept. More would estimate the background better, and take longer.
    pub const KEPT: usize = 92;

    pub fn new(mask: Arc<DirectPathMask>, channels: usize) -> Self {
        Self { mask, tidier: LiveTidier::new(channels, RATE), pending: vec![Vec::new(); channels], features: None }
    }

    /// As `DirectPathMask::probabilities`, for the frames that these samples at 16 kHz complete, if any. The mask itself is
    /// only computed if it `is_wanted`.
    pub fn push(&mut self, block: &[&[f32]], is_wanted: bool) -> Option<(Option<Array2<f32>>, Array4<f32>)> {
        self.pending.iter_mut().zip(self.tidier.push(block)).for_each(|(pending, samples)| pending.extend(samples));
        let (known, frames) = (usize::from(self.features.is_some()), STFT.frame_count(self.pending[0].len()));
        if frames <= known {
            return None;
        }
        let channels: Vec<&[f32]> = self.pending.iter().map(Vec::as_slice).collect();
        let ((more, planes), new) = (Features::new(&channels, self.features.as_ref()), frames - known);
        let features = match &self.features {
            Some(earlier) => earlier.followed_by(
                (earlier.frames() + new).saturating_sub(Self::KEPT).min(earlier.frames()),
                &more,
                known,
            ),
            None => more,
        };
        self.pending.iter_mut().for_each(|pending| drop(pending.drain(..(frames - 1) * HOP)));
        let probabilities = is_wanted.then(|| self.mask.of_frames(features.clone(), features.frames() - new));
        self.features = Some(features);
        Some((probabilities, planes.slice_move(s![known.., .., .., ..])))
    }
}
