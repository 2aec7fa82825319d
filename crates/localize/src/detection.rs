//! What a solver hands to a tracker: the talkers in the last fraction of a second, each as a likelihood.

use dsp::{Band, Fault};
use speech::{Stream, speech_presence};

/// One talker who may be in the latest span.
#[derive(Clone)]
pub struct Detection {
    /// Log-likelihoods of the grid's points, up to one constant.
    pub log_likelihoods: Vec<f32>,
    /// The log of how clearly the sound has a direction at all. Its scale is the solver's own.
    pub clarity: f32,
    /// At the likeliest azimuth, in degrees, if the device can tell.
    pub elevation: Option<f32>,
    /// A factor from 0 to 1 on the confidence, for what the device cannot resolve.
    pub reliability: f32,
    /// The probability that it is speech, where any sound is looked for.
    pub speech: Option<f32>,
}

#[derive(Clone, Default)]
pub struct Detections {
    /// The clearest first.
    pub talkers: Vec<Detection>,
    /// Now and then, from a solver that hears better over a longer time: the log-likelihoods of the grid's points over
    /// the last `LONG_SPAN` seconds, as if they held one talker who stood still.
    pub long_span: Option<Vec<f32>>,
    /// The probability that the span holds speech; or any sound, where that is looked for.
    pub speech: f32,
    /// The same for each of its frames.
    pub speech_probabilities: Vec<f32>,
    /// The probability that two speak at once, so that one may mask the other.
    pub overlap: f32,
    /// The log odds that the speech fits no calibrated direction, if this span tells.
    pub mismatch_log_odds: Option<f32>,
    /// The probability that the talker is at a calibrated spot, where the mismatch detector does not apply.
    pub at_spot: f32,
    /// The channels that were left out.
    pub faults: Vec<Fault>,
    /// The band in use, if the window holds much less than the calibration.
    pub narrowed: Option<Band>,
}

impl Detections {
    /// The voice activity of a stream's last `frames`, with no talkers.
    pub fn of_speech(stream: &Stream, frames: usize) -> Self {
        let mut all = stream.speech_probabilities();
        let speech_probabilities = all.split_off(all.len().saturating_sub(frames));
        Self { speech: speech_presence(&speech_probabilities), speech_probabilities, ..Self::default() }
    }
}

/// In seconds.
pub const LONG_SPAN: f32 = 3.0;
/// Under this probability of speech, directions are not worth their time.
pub(crate) const NO_SPEECH: f32 = 0.1;
/// Fewer samples than these, a tenth of a second, cannot tell a voice from its filter.
pub(crate) const SHORTEST: usize = 1600;

/// A solver's state for one stream.
pub trait Detector: Send {
    /// The talkers in each microphone's `new` samples, which are at 16 kHz and follow those of the last call. `check` is set
    /// about once a second, for what takes longer: the test of the calibration, and the long span.
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections;
}
