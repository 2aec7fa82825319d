//! What a solver hands to a tracker: the talkers in the last fraction of a second, each as a likelihood.

use dsp::{Band, Fault, Recording};

/// One talker who may be in the latest span.
#[derive(Clone)]
pub struct Detection {
    /// Log-likelihoods of the grid's points, up to one constant.
    pub log_likelihoods: Vec<f32>,
    /// The log of how clearly the sound has a direction at all. Its scale is the solver's own.
    pub clarity: f32,
    /// At the likeliest azimuth, in degrees, if the device was calibrated at several elevations.
    pub elevation: Option<f32>,
    /// A factor from 0 to 1 on the confidence, for what the device cannot resolve.
    pub reliability: f32,
}

#[derive(Clone, Default)]
pub struct Detections {
    /// The clearest first.
    pub talkers: Vec<Detection>,
    /// Now and then, from a solver that hears better over a longer time: the log-likelihoods of the grid's points over
    /// the last `LONG_SPAN` seconds, as if they held one talker who stood still.
    pub long_span: Option<Vec<f32>>,
    /// The probability that the span holds speech.
    pub speech: f32,
    /// The log odds that the speech fits no calibrated direction, if this span tells.
    pub mismatch_log_odds: Option<f32>,
    /// The probability that the talker is at a calibrated spot, where the mismatch detector does not apply.
    pub at_spot: f32,
    /// The channels that were left out.
    pub faults: Vec<Fault>,
    /// The band in use, if the window holds much less than the calibration.
    pub narrowed: Option<Band>,
}

/// In seconds.
pub const LONG_SPAN: f32 = 3.0;
/// Under this probability of speech, directions are not worth their time.
pub(crate) const NO_SPEECH: f32 = 0.1;

/// A solver that can score the end of a stream.
pub trait Detector {
    /// Seconds of the past that it wants in a window, for estimating the background.
    fn context(&self) -> f64;

    /// The talkers in the `new` samples at the end of a window that holds nothing outside `band`. `check` is set about once
    /// a second, for what takes longer: the test of the calibration, and the long span.
    fn detect(&self, window: &Recording, band: Band, new: usize, check: bool) -> Detections;
}
