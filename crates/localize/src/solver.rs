//! The one hook for a way of finding directions. `solvers.rs` lists those that there are.

use crate::grid::{Grid, SEPARATION, TOLERANCE, distance, too_many_sources};
use crate::recording::{Answer, Count, Recording, Signal, Source};
use dsp::{Band, Fault, Spectra};
use std::any::Any;
use std::sync::Arc;
use support::Progress;
use support::{Result, unusable};

/// When counting, a peak needs this share of the strongest one. Less finds quieter talkers, and more false ones.
const WEAKEST_SOURCE: f32 = 0.3;
/// The narrowest band, in hertz, from which a direction can be judged.
pub(crate) const NARROWEST: f32 = 250.0;
/// Hertz that a recording may lack before the user is told. An ordinary resampler takes less.
const MUCH_NARROWER: f32 = 750.0;

/// `heard`, if it is so much less than the calibration's band that the user should know.
pub(crate) fn narrowed(calibrated: Band, heard: Band) -> Option<Band> {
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

    /// The recording holds at least a window of sound.
    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding>;

    /// Without one, `track` localizes the latest seconds afresh for each line.
    fn follower(self: Arc<Self>, _band: Band, _interval: f32, _longest: f32) -> Option<Box<dyn Follower>> {
        None
    }

    /// The device's responses without the room, if the solver has worked them out. `separate` uses them.
    fn body(&self) -> Option<&Spectra> {
        None
    }
}

/// Follows one talker, and carries what it has heard from line to line.
pub trait Follower: Send {
    /// Seconds of the past that it hears, to know the background, if that is less than the tracker would give.
    fn context(&self) -> f64 {
        f64::MAX
    }

    /// Takes the `new` samples at the end of the window, and says whether they hold speech. `present` tells of a talker just before.
    fn listen(&mut self, window: &Recording, new: usize, present: bool) -> bool;

    /// The source and the scores. `None` until a talker has been heard.
    fn answer(&self) -> Option<Answer>;

    /// The band in use, once the stream has been found to hold less than the calibration.
    fn narrowed(&self) -> Option<Band>;

    /// Whether the speech so far seems to fit no calibrated direction.
    fn is_unfit(&self) -> bool;

    /// The channels that it has just left out.
    fn faults(&self) -> &[Fault] {
        &[]
    }
}

impl dyn Solver {
    pub fn localize(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Answer> {
        let (found, wanted) = (recording.audio.channels().len(), self.microphones());
        if found != wanted {
            return unusable(format!("has {found} channel(s), but the calibration is of {wanted} microphone(s)"));
        }
        if !recording.has_sound(count, self.window())? {
            return Ok(Answer::nobody(self.directions()));
        }
        match self.solve(recording, count, signal, progress)? {
            Finding::Sources(answer) => Ok(answer),
            Finding::Strengths(answer) => peaks(self.grid(), answer, count),
        }
    }

    /// The part of its band that audio at this rate holds.
    pub fn band_at(&self, sample_rate: u32) -> Result<Band> {
        Recording::new(&[], sample_rate, self.sample_rate()).shared_band(self.band(), NARROWEST)
    }
}

/// Makes shares of the strengths, and sources of their peaks. `confidence` is here the share that lies near the angle,
/// out of what a source can have.
pub fn peaks(grid: &Grid, strengths: Answer, count: Count) -> Result<Answer> {
    let total = strengths.scores.iter().sum::<f32>().max(f32::MIN_POSITIVE);
    let scores: Vec<f32> = strengths.scores.iter().map(|strength| strength / total).collect();
    let mut peaks = grid.peaks(&scores, count.most(), SEPARATION);
    let strongest = scores[peaks[0]];
    match count {
        Count::UpTo(_) => peaks.retain(|&peak| scores[peak] >= WEAKEST_SOURCE * strongest),
        Count::Exactly(wanted) if peaks.len() < wanted => return Err(too_many_sources(wanted)),
        Count::Exactly(_) => {}
    }
    let source = |&peak: &usize| {
        let angle = grid.angles[peak];
        let near = grid.angles.iter().zip(&scores).filter(|&(&other, _)| distance(angle, other) <= TOLERANCE);
        let share: f32 = near.map(|(_, score)| score).sum();
        Source { angle, elevation: None, confidence: (share * peaks.len() as f32).min(1.0) }
    };
    Ok(Answer { sources: peaks.iter().map(source).collect(), scores, ..strengths })
}
