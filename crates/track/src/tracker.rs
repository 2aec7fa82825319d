//! Directions over time, from a stream. The lines do not depend on how the stream was cut into chunks.

use crate::array::ArrayFollower;
use crate::follower::{Follower, samples_in};
use crate::one_microphone::SearchFollower;
use crate::roster::{Roster, Talker};
use dsp::{Band, Fault, Recording, Resampler};
use localize::{Answer, Count, Signal, Solver, narrowed};
use speech::RATE;
use std::sync::Arc;
use support::{Progress, Result};

/// Seconds of context from which the response estimator learns the background.
const CONTEXT: f64 = 3.0;
/// A talker who pauses is still reported for this many seconds.
const HOLD: f64 = 0.8;

#[derive(Debug, PartialEq)]
pub struct Line {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    pub talkers: Vec<Talker>,
    /// A score for each calibrated direction, as in an `Answer`. Empty in silence.
    pub scores: Vec<f32>,
}

pub struct Tracker {
    solver: Arc<dyn Solver>,
    most: usize,
    signal: Signal,
    interval: f64,
    band: Band,
    /// Each microphone's resampler and latest samples, which follow `dropped` earlier ones.
    channels: Vec<(Resampler, Vec<f32>)>,
    dropped: usize,
    lines: usize,
    follower: Option<Box<dyn Follower>>,
    last_speech: Option<f64>,
    roster: Roster,
    faults: Vec<Fault>,
}

/// With any other solver, the latest seconds are localized afresh for each line.
fn follower_for(solver: &Arc<dyn Solver>, band: Band, interval: f32) -> Option<Box<dyn Follower>> {
    match solver.of_kind() {
        Some(search) => Some(Box::new(SearchFollower::new(search, band, interval, CONTEXT as f32))),
        None => Some(Box::new(ArrayFollower::new(solver.of_kind()?, band))),
    }
}

impl Tracker {
    /// A line every `interval` seconds, with at most `most` talkers.
    pub fn new(solver: Arc<dyn Solver>, sample_rate: u32, interval: f64, most: usize, signal: Signal) -> Result<Self> {
        let band = solver.band_at(sample_rate)?;
        Ok(Self {
            follower: match signal {
                Signal::Speech => follower_for(&solver, band, interval as f32),
                Signal::Noise => None,
            },
            channels: (0..solver.microphones()).map(|_| (Resampler::sharp(sample_rate, RATE), Vec::new())).collect(),
            solver,
            most,
            signal,
            interval,
            band,
            dropped: 0,
            lines: 0,
            last_speech: None,
            roster: Roster::default(),
            faults: Vec::new(),
        })
    }

    /// The band in use, once the stream has been found to be narrower than the calibration.
    pub fn narrowed(&self) -> Option<Band> {
        narrowed(self.solver.band(), self.band).or_else(|| self.follower.as_ref()?.narrowed())
    }

    /// Whether the stream's speech so far seems to fit no calibrated direction.
    pub fn unfit(&self) -> bool {
        self.follower.as_ref().is_some_and(|follower| follower.is_unfit())
    }

    pub fn microphones(&self) -> usize {
        self.channels.len()
    }

    /// The channels that have been left out so far.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// The lines that are complete. `last` ends the stream, and with it a last short line.
    pub fn push(&mut self, block: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Line>> {
        for ((resampler, recent), samples) in self.channels.iter_mut().zip(block) {
            resampler.push(samples, last, recent);
        }
        let (mut lines, arrived) = (Vec::new(), self.dropped + self.channels[0].1.len());
        loop {
            let [start, due] = [self.lines, self.lines + 1].map(|line| samples_in(line as f64 * self.interval));
            if due > arrived && !(last && start < arrived) {
                let spent = start.saturating_sub(samples_in(CONTEXT)).min(arrived).saturating_sub(self.dropped);
                self.channels.iter_mut().for_each(|(_, recent)| drop(recent.drain(..spent)));
                self.dropped += spent;
                return Ok(lines);
            }
            progress.check()?;
            let end = due.min(arrived);
            let [start_seconds, end_seconds] = [start, end].map(|sample| sample as f64 / f64::from(RATE));
            let Answer { sources, scores, faults, .. } = self.answer(start, end, progress)?;
            for fault in faults.iter().chain(self.follower.iter().flat_map(|follower| follower.faults())) {
                if self.faults.iter().all(|known| known.channel != fault.channel) {
                    self.faults.push(*fault);
                }
            }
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
            let span = end.saturating_sub(length.max(end - start)) - self.dropped..end - self.dropped;
            self.channels.iter().map(|(_, recent)| &recent[span.clone()]).collect::<Vec<_>>()
        };
        let context = if self.signal == Signal::Noise { CONTEXT / 6.0 } else { CONTEXT };
        let context = self.follower.as_ref().map_or(context, |follower| follower.context().min(context));
        let mut window = Recording::of(&latest(samples_in(context)), RATE, self.solver.sample_rate());
        window.band = self.band;
        let is_still = |samples: &&[f32]| samples.iter().all(|&sample| sample == samples[0]);
        if latest(0).iter().all(is_still) || window.require_sound(self.solver.window()).is_err() {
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
