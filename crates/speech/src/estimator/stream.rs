//! The response estimator on a stream. Each frame passes through the network once, and the last three seconds are kept.

use super::ResponseEstimator;
use super::attend::{Attention, BEHIND, Logits};
use super::context::{AHEAD, Context};
use super::features::Features;
use super::frames::{Frames, HOP, STFT, Usable};
use crate::RATE;
use dsp::LiveTidier;
use std::borrow::Cow;
use std::sync::Arc;

/// Frames that are kept, which are as many as in a training clip.
const KEPT: usize = 186;

pub struct Stream {
    estimator: Arc<ResponseEstimator>,
    tidier: LiveTidier,
    /// From the start of the first kept frame.
    samples: Vec<f32>,
    frames: Frames,
    context: Context,
    logits: Option<Logits>,
}

impl Stream {
    /// One that can estimate responses.
    pub fn new(estimator: Arc<ResponseEstimator>) -> Self {
        Self { logits: Some(Logits::default()), ..Self::for_voice_activity(estimator) }
    }

    /// One that gives speech probabilities alone, which is quicker.
    pub fn for_voice_activity(estimator: Arc<ResponseEstimator>) -> Self {
        Self {
            context: Context::new(&estimator),
            estimator,
            tidier: LiveTidier::new(1, RATE),
            samples: Vec::new(),
            frames: Frames::new(&[]),
            logits: None,
        }
    }

    /// Takes samples at 16 kHz, and leaves out their digital silence. `usable` is asked with the frames that are kept.
    pub fn push(&mut self, samples: &[f32], usable: impl FnOnce(&Frames) -> Usable) {
        self.samples.append(&mut self.tidier.push(&[samples])[0]);
        let known = self.frames.count();
        let total = STFT.frame_count(self.samples.len());
        if total == known {
            return;
        }
        // The last known frame gives the onsets their past.
        let (first, spent) = (known.saturating_sub(1), total.saturating_sub(KEPT).min(known));
        let level = dsp::energy(&self.samples) / self.samples.len() as f64;
        let more = Frames::at_level(level as f32, &self.samples[first * HOP..]);
        self.frames.extend(spent, &more, known - first);
        self.samples.drain(..spent * HOP);

        let (new, count) = (total - known, total - spent);
        let features = Features::new(&self.frames, 0..count, count.min(new + AHEAD + BEHIND), &usable(&self.frames));
        self.context.extend(&self.estimator, spent, &features, new);
        if let Some(logits) = &mut self.logits {
            logits.extend(
                spent,
                &self.estimator.logits(&features, self.context.hidden()),
                count.min(new + AHEAD),
                count,
            );
        }
    }

    /// Those of the frames that are kept, at an arbitrary level.
    pub fn samples(&self) -> &[f32] {
        &self.samples
    }

    /// The probability that each kept frame holds speech.
    pub fn speech_probabilities(&self) -> Vec<f32> {
        self.context.speech_probabilities()
    }

    /// The mean probability, over the last so many frames, that two talkers have spoken at once.
    pub fn overlap(&self, frames: usize) -> f32 {
        let probabilities = self.context.overlap_probabilities();
        let latest = &probabilities[probabilities.len().saturating_sub(frames)..];
        kernels::sum(latest) / latest.len().max(1) as f32
    }

    /// Over the frames that are kept. `None` before the first, and for a stream that is only for voice activity.
    pub fn attention(&self) -> Option<Attention<'_>> {
        let logits = self.logits.as_ref().filter(|_| self.frames.count() > 0)?;
        Some(Attention::new(&self.frames, 0..self.frames.count(), Cow::Borrowed(&self.context), Cow::Borrowed(logits)))
    }
}
