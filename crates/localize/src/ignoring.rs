//! Any solver, with sectors in which no source is reported. A sound from there is still found, and is then left out, or
//! it would be put down to the nearest direction outside.

use crate::answer::{Answer, Count, Signal};
use crate::detection::{Detections, Detector};
use crate::solver::{Finding, Solver};
use device::Grid;
use dsp::{Band, Recording, Spectra};
use kernels::ranked;
use std::sync::Arc;
use support::{Progress, Result};

/// The most sources in the sectors that are looked for besides the wanted ones.
const MOST_IGNORED: usize = 2;

/// Counter-clockwise from the first azimuth to the second.
#[derive(Clone, Copy, Debug)]
pub struct Sector(pub f32, pub f32);

impl Sector {
    pub fn holds(self, angle: f32) -> bool {
        self.1 - self.0 >= 360.0 || (angle - self.0).rem_euclid(360.0) <= (self.1 - self.0).rem_euclid(360.0)
    }
}

pub(crate) struct Ignoring {
    pub solver: Arc<dyn Solver>,
    pub sectors: Vec<Sector>,
}

struct IgnoringDetector(Arc<Ignoring>, Box<dyn Detector>);

impl Detector for IgnoringDetector {
    fn detect(&mut self, new: &[&[f32]], check: bool) -> Detections {
        let (mut found, points) = (self.1.detect(new, check), &self.0.grid().points);
        let is_heard = !found.talkers.is_empty();
        found.talkers.retain(|talker| !self.0.is_ignored(points[ranked(&talker.log_likelihoods)[0]].angle));
        if is_heard && found.talkers.is_empty() {
            return Detections { faults: found.faults, ..Detections::default() };
        }
        found
    }
}

impl Solver for Ignoring {
    fn sample_rate(&self) -> u32 {
        self.solver.sample_rate()
    }

    fn window(&self) -> usize {
        self.solver.window()
    }

    fn band(&self) -> Band {
        self.solver.band()
    }

    fn grid(&self) -> &Grid {
        self.solver.grid()
    }

    fn directions(&self) -> usize {
        self.solver.directions()
    }

    fn microphones(&self) -> usize {
        self.solver.microphones()
    }

    fn detector(self: Arc<Self>, band: Band, signal: Signal) -> Option<Box<dyn Detector>> {
        let detector = self.solver.clone().detector(band, signal)?;
        Some(Box::new(IgnoringDetector(self, detector)))
    }

    fn is_ignored(&self, angle: f32) -> bool {
        self.sectors.iter().any(|sector| sector.holds(angle))
    }

    /// A stated number is not made up with guesses: where all that is heard is ignored, there are fewer.
    fn solve(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Finding> {
        let outside = |count: Count| -> Result<(Answer, usize)> {
            let mut answer = self.solver.localize(recording, count, signal, progress)?;
            let all = answer.sources.len();
            answer.sources.retain(|source| !self.is_ignored(source.angle));
            let ignored = all - answer.sources.len();
            Ok((answer, ignored))
        };
        let (mut answer, ignored) = outside(count)?;
        if ignored > 0 {
            let (more, _) = outside(Count::UpTo(count.most() + MOST_IGNORED))?;
            answer = if more.sources.len() > answer.sources.len() { more } else { answer };
            answer.sources.truncate(count.most());
        }
        Ok(Finding::Sources(Answer { unfit: answer.unfit && !answer.sources.is_empty(), ..answer }))
    }

    fn direct_responses(&self) -> Option<&Spectra> {
        self.solver.direct_responses()
    }
}
