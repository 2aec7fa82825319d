//! What the tracker needs of a filter that follows one talker.

use dsp::{Band, Fault, Recording};
use localize::Answer;
use speech::RATE;

/// A filter that follows one talker, and keeps its state from line to line.
pub(crate) trait Follower: Send {
    /// Seconds of context that it wants for estimating the background, if that is less than the tracker would give.
    fn context(&self) -> f64 {
        f64::MAX
    }

    /// Takes the `new` samples at the end of the window, and says whether they hold speech. `present` is set if a
    /// talker was heard just before.
    fn listen(&mut self, window: &Recording, new: usize, present: bool) -> bool;

    /// The source and the scores. `None` until a talker has been heard.
    fn answer(&self) -> Option<Answer>;

    /// The band in use, once the stream has been found to be narrower than the calibration.
    fn narrowed(&self) -> Option<Band>;

    /// Whether the speech so far seems to fit no calibrated direction.
    fn is_unfit(&self) -> bool;

    /// The channels that it has just left out.
    fn faults(&self) -> &[Fault] {
        &[]
    }
}

/// The number of samples at 16 kHz.
pub(crate) fn samples_in(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}
