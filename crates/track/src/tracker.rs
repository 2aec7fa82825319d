//! Directions over time, from a stream. The lines do not depend on how the stream was cut into chunks.

use crate::afresh::Afresh;
use crate::hearing::{Hearing, samples_in};
use crate::other_sound::OtherSound;
use crate::people::{People, STEP, Settings, Talker};
use device::Grid;
use dsp::{Band, Fault};
use localize::{Count, Signal, Solver, narrowed};
use speech::{Networks, RATE};
use std::ops::Range;
use std::sync::Arc;
use support::{Progress, Result};

/// Seconds that are localized afresh for a line: of speech, and of other sounds.
const SPEECH_CONTEXT: f64 = 3.0;
const NOISE_CONTEXT: f64 = 0.5;

#[derive(Debug, PartialEq)]
pub struct Line {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    pub talkers: Vec<Talker>,
    /// A score for each calibrated direction, as in an `Answer`. Empty in silence.
    pub scores: Vec<f32>,
}

enum Method {
    People(Box<People>),
    /// Where the solver has no detector for the signal.
    Afresh(Afresh),
}

pub struct Tracker {
    solver: Arc<dyn Solver>,
    band: Band,
    hearing: Hearing,
    method: Method,
    most: usize,
    signal: Signal,
    interval: f64,
    lines: usize,
    narrowed: Option<Band>,
    faults: Vec<Fault>,
    other_sound: OtherSound,
}

impl Tracker {
    /// A line every `interval` seconds, with at most `count` talkers. `Exactly` says that so many may speak at once.
    pub fn new(
        solver: Arc<dyn Solver>,
        networks: &Networks,
        sample_rate: u32,
        interval: f64,
        count: Count,
        signal: Signal,
    ) -> Result<Self> {
        let (Count::Exactly(most) | Count::UpTo(most)) = count;
        let hearing = Hearing::new(solver.clone(), sample_rate, signal, networks.voice_encoder()?)?;
        let method = match hearing.has_detector() {
            true => {
                let settings = Settings::read(networks, solver.microphones(), count)?;
                Method::People(Box::new(People::new(solver.grid(), settings)))
            }
            false => Method::Afresh(Afresh::default()),
        };
        let band = solver.band_at(sample_rate)?;
        let narrowed = narrowed(solver.band(), band);
        Ok(Self {
            solver,
            band,
            hearing,
            method,
            most,
            signal,
            interval,
            lines: 0,
            narrowed,
            faults: Vec::new(),
            other_sound: OtherSound::default(),
        })
    }

    /// The band in use, once the stream has been found to be narrower than the calibration.
    pub fn narrowed(&self) -> Option<Band> {
        self.narrowed
    }

    /// Whether the stream's speech so far seems to fit no calibrated direction.
    pub fn unfit(&self) -> bool {
        matches!(&self.method, Method::People(people) if people.is_unfit())
    }

    /// Whether speech is followed, and only other sounds have been heard.
    pub fn hears_only_other_sounds(&self) -> bool {
        self.signal == Signal::Speech && self.other_sound.is_heard()
    }

    pub fn microphones(&self) -> usize {
        self.solver.microphones()
    }

    /// The channels that have been left out so far.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The lines that are complete. `last` ends the stream, and with it a last short line.
    pub fn push(&mut self, block: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Line>> {
        let (mut lines, arrived) = (Vec::new(), self.hearing.push(block, last));
        loop {
            let [start, due] = [self.lines, self.lines + 1].map(|line| samples_in(line as f64 * self.interval));
            if due > arrived && !(last && start < arrived) {
                self.other_sound.has_ended = last;
                self.hearing.forget_before(start.saturating_sub(samples_in(SPEECH_CONTEXT)));
                return Ok(lines);
            }
            progress.check()?;
            let line = self.line(start..due.min(arrived), progress)?;
            self.other_sound
                .add(self.hearing.samples(start..due.min(arrived))[self.hearing.reference()], !line.talkers.is_empty());
            lines.push(line);
            self.lines += 1;
        }
    }

    fn line(&mut self, samples: Range<usize>, progress: &Progress) -> Result<Line> {
        let [start, end] = [samples.start, samples.end].map(|sample| sample as f64 / f64::from(RATE));
        let (solver, mut faults) = (self.solver.clone(), Vec::new());
        let (mut talkers, mut scores) = (Vec::<Talker>::new(), Vec::new());
        match &mut self.method {
            Method::People(people) => {
                let steps = samples.len().div_ceil(samples_in(STEP.into()));
                let bound = |step: usize| samples.start + step * samples.len() / steps;
                for step in (0..steps).map(|step| self.hearing.step(bound(step)..bound(step + 1))) {
                    talkers = joined(talkers, people.step(&step, solver.grid(), self.most), self.most);
                    self.narrowed = self.narrowed.or(step.detections.narrowed.filter(|_| !talkers.is_empty()));
                    faults.extend(step.detections.faults);
                }
                if !talkers.is_empty() {
                    scores = labelled_scores(&talkers, solver.grid(), solver.directions());
                }
            }
            Method::Afresh(afresh) => {
                let (context, most) =
                    if self.signal == Signal::Noise { (NOISE_CONTEXT, 1) } else { (SPEECH_CONTEXT, self.most) };
                if let Some(window) = self.hearing.window(samples, context, &*solver, self.band) {
                    let answer = solver.localize(&window, Count::UpTo(most), self.signal, progress)?;
                    talkers = afresh.identify(&answer.sources, end);
                    scores = if talkers.is_empty() { Vec::new() } else { answer.scores };
                    faults = answer.faults;
                }
            }
        }
        talkers.retain(|talker| !solver.is_ignored(talker.source.angle));
        dsp::note_faults(&mut self.faults, &faults);
        Ok(Line { start, end, talkers, scores })
    }
}

/// A long line has everyone who spoke in any of its steps, as they last spoke.
fn joined(earlier: Vec<Talker>, latest: Vec<Talker>, most: usize) -> Vec<Talker> {
    let (speaking, held): (Vec<_>, Vec<_>) = latest.into_iter().partition(|talker| talker.speaking);
    let mut talkers: Vec<Talker> = Vec::new();
    for talker in speaking.into_iter().chain(earlier.into_iter().filter(|talker| talker.speaking)).chain(held) {
        if talkers.len() < most && talkers.iter().all(|other| other.id != talker.id) {
            talkers.push(talker);
        }
    }
    talkers
}

/// The talkers' mean posterior, at the first `labelled` directions of the grid.
fn labelled_scores(talkers: &[Talker], grid: &Grid, labelled: usize) -> Vec<f32> {
    let mean =
        |point: usize| talkers.iter().map(|talker| talker.probabilities[point]).sum::<f32>() / talkers.len() as f32;
    grid.on_directions(&(0..grid.points.len()).map(mean).collect::<Vec<_>>(), labelled)
}
