//! The trait that every way of finding directions implements. `solvers.rs` lists them.

use crate::answer::{Answer, Count, Signal};
use crate::detection::Detector;
use crate::peaks::peaks;
use device::Grid;
use dsp::{Band, Recording, Spectra};
use std::any::Any;
use std::sync::Arc;
use support::{Progress, Result, unusable};

/// The narrowest band, in hertz, from which a direction can be judged.
pub(crate) const NARROWEST: f32 = 250.0;
/// Hertz that a recording may lack before the user is told. An ordinary resampler takes less.
const MUCH_NARROWER: f32 = 750.0;

/// `heard`, if it is so much narrower than the calibration's band that the user should be warned.
pub fn narrowed(calibrated: Band, heard: Band) -> Option<Band> {
    (heard.high < calibrated.high - MUCH_NARROWER).then_some(heard)
}

pub enum Finding {
    /// `scores` holds a strength for each direction of the grid, and the sources are left to `peaks`.
    Strengths(Answer),
    /// The solver weighs whole sets of directions, and so has chosen and counted them itself.
    Sources(Answer),
}

pub trait Solver: Any + Send + Sync {
    /// The rate that its recordings must have.
    fn sample_rate(&self) -> u32;

    /// The fewest samples that it can work on.
    fn window(&self) -> usize;

    fn band(&self) -> Band;

    fn grid(&self) -> &Grid;

    /// How many scores an answer has: one for each direction of the lowest ring.
    fn directions(&self) -> usize {
        self.grid().angles.len()
    }

    /// The channels that its recordings must have.
    fn microphones(&self) -> usize {
        1
    }

    /// One for a new stream, which holds nothing outside `band`. A solver that has none is tracked by localizing the
    /// latest seconds afresh.
    fn detector(self: Arc<Self>, _band: Band, _signal: Signal) -> Option<Box<dyn Detector>> {
        None
    }

    /// Whether the user wants no source from there.
    fn is_ignored(&self, _angle: f32) -> bool {
        false
    }

    /// The recording holds at least a window of sound.
    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding>;

    /// The device's responses without the room, if the solver has worked them out. `separate` uses them.
    fn direct_responses(&self) -> Option<&Spectra> {
        None
    }
}

impl dyn Solver {
    pub fn localize(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Answer> {
        let (found, wanted) = (recording.audio.channels().len(), self.microphones());
        if found != wanted {
            return unusable(format!("has {found} channel(s), but the calibration is of {wanted} microphone(s)"));
        }
        // Silence is an answer only where sources are being counted.
        if matches!(count, Count::UpTo(_)) && recording.is_silent() {
            return Ok(Answer::nobody(self.directions()));
        }
        recording.require_sound(self.window())?;
        match self.solve(recording, count, signal, progress)? {
            Finding::Sources(answer) => Ok(answer),
            Finding::Strengths(answer) => peaks(self.grid(), answer, count),
        }
    }

    /// The solver as its own type, for what only one kind can do.
    pub fn of_kind<Kind: Solver>(self: &Arc<Self>) -> Option<Arc<Kind>> {
        (self.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// The part of its band that audio at this rate holds.
    pub fn band_at(&self, sample_rate: u32) -> Result<Band> {
        Recording::new(&[], sample_rate, self.sample_rate()).shared_band(self.band(), NARROWEST)
    }
}
