//! Directions over time, from a stream. The lines do not depend on how the stream was cut into chunks.

mod roster;

pub use roster::Talker;

use crate::RATE;
use crate::error::Result;
use crate::recording::{Answer, Count, Recording, Signal, samples_in};
use crate::solver::{Follower, Solver, narrowed};
use dsp::{Band, Resampler};
use nmf::Progress;
use roster::Roster;
use std::sync::Arc;

/// Seconds of the past that the listener hears, to know the background.
const CONTEXT: f64 = 3.0;
/// A talker who pauses is still reported for this many seconds.
const HOLD: f64 = 0.8;

#[derive(Debug, PartialEq)]
pub struct Line {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    pub talkers: Vec<Talker>,
    /// As an answer's. Empty in silence.
    pub scores: Vec<f32>,
}

pub struct Tracker {
    solver: Arc<dyn Solver>,
    most: usize,
    signal: Signal,
    interval: f64,
    band: Band,
    resampler: Resampler,
    /// The latest samples, after `dropped` earlier ones.
    recent: Vec<f32>,
    dropped: usize,
    lines: usize,
    follower: Option<Box<dyn Follower>>,
    last_speech: Option<f64>,
    roster: Roster,
}

impl Tracker {
    /// A line every `interval` seconds, with at most `most` talkers.
    pub fn new(solver: Arc<dyn Solver>, sample_rate: u32, interval: f64, most: usize, signal: Signal) -> Result<Self> {
        let band = solver.band_at(sample_rate)?;
        Ok(Self {
            follower: match signal {
                Signal::Speech => solver.clone().follower(band, interval as f32, CONTEXT as f32),
                Signal::Noise => None,
            },
            solver,
            most,
            signal,
            interval,
            band,
            resampler: Resampler::sharp(sample_rate, RATE),
            recent: Vec::new(),
            dropped: 0,
            lines: 0,
            last_speech: None,
            roster: Roster::default(),
        })
    }

    /// The band in use, once the stream has been found to hold less than the calibration.
    pub fn narrowed(&self) -> Option<Band> {
        narrowed(self.solver.band(), self.band).or_else(|| self.follower.as_ref()?.narrowed())
    }

    /// Whether the stream's speech so far seems to fit no calibrated direction.
    pub fn unfit(&self) -> bool {
        self.follower.as_ref().is_some_and(|follower| follower.is_unfit())
    }

    /// The lines that are complete. `last` ends the stream, and with it a last short line.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Line>> {
        self.resampler.push(samples, last, &mut self.recent);
        let (mut lines, arrived) = (Vec::new(), self.dropped + self.recent.len());
        loop {
            let [start, due] = [self.lines, self.lines + 1].map(|line| samples_in(line as f64 * self.interval));
            if due > arrived && !(last && start < arrived) {
                let spent =
                    start.saturating_sub(samples_in(CONTEXT)).saturating_sub(self.dropped).min(self.recent.len());
                self.dropped += self.recent.drain(..spent).len();
                return Ok(lines);
            }
            progress.check()?;
            let end = due.min(arrived);
            let [start_seconds, end_seconds] = [start, end].map(|sample| sample as f64 / f64::from(RATE));
            let Answer { sources, scores, .. } = self.answer(start, end, progress)?;
            lines.push(Line {
                start: start_seconds,
                end: end_seconds,
                talkers: self.roster.identify(&sources, self.last_speech.unwrap_or(end_seconds)),
                scores: if sources.is_empty() { Vec::new() } else { scores },
            });
            self.lines += 1;
        }
    }

    fn answer(&mut self, start: usize, end: usize, progress: &Progress) -> Result<Answer> {
        let now = end as f64 / f64::from(RATE);
        let latest = |length: usize| {
            &self.recent[end.saturating_sub(length.max(end - start)) - self.dropped..end - self.dropped]
        };
        let context = if self.signal == Signal::Noise { CONTEXT / 6.0 } else { CONTEXT };
        let mut window = Recording::new(latest(samples_in(context)), RATE, self.solver.sample_rate());
        window.band = self.band;
        if latest(0).iter().all(|&sample| sample == latest(0)[0]) || window.require_sound(self.solver.window()).is_err()
        {
            self.last_speech = None;
            return Ok(Answer::default());
        }
        let afresh = |most: usize| self.solver.localize(&window, Count::UpTo(most), self.signal, progress);
        let Some(follower) = &mut self.follower else {
            return afresh(if self.signal == Signal::Noise { 1 } else { self.most });
        };
        if follower.listen(&window, end - start, self.last_speech.is_some_and(|then| now - then <= HOLD)) {
            self.last_speech = Some(now);
        }
        match self.last_speech.filter(|then| now - then <= HOLD) {
            Some(_) if self.most > 1 => afresh(self.most),
            Some(_) => Ok(follower.answer().unwrap_or_default()),
            None => Ok(Answer::default()),
        }
    }
}
