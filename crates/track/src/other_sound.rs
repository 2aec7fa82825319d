//! Notices a stream that has sounds and no talker, so that the user can be told how to follow those.

use crate::hearing::samples_in;

/// A sound has this many times the power of the quietest line.
const LOUDER: f32 = 20.0;
/// Seconds after a sound in which it may still turn out to be a talker.
const WAIT: f64 = 2.0;

#[derive(Default)]
pub(crate) struct OtherSound {
    quietest: Option<f32>,
    /// Samples since the first sound.
    since: Option<usize>,
    has_talker: bool,
    /// At its end, a stream's steady sound counts too.
    pub has_ended: bool,
}

impl OtherSound {
    /// One line's samples.
    pub fn add(&mut self, samples: &[f32], has_talker: bool) {
        self.has_talker |= has_talker;
        if self.has_talker {
            return;
        }
        let mean = kernels::sum(samples) / samples.len() as f32;
        let power = samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f32>() / samples.len() as f32;
        let is_sound = self.quietest.is_some_and(|quietest| power > LOUDER * quietest);
        self.since = self.since.map(|since| since + samples.len()).or(is_sound.then_some(0));
        if samples.iter().any(|&sample| sample != samples[0]) {
            self.quietest = Some(self.quietest.map_or(power, |quietest| quietest.min(power)));
        }
    }

    pub fn is_heard(&self) -> bool {
        !self.has_talker && (self.since > Some(samples_in(WAIT)) || (self.has_ended && self.quietest.is_some()))
    }
}
