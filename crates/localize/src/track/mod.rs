//! Directions over time, from a stream. The lines do not depend on how the stream was cut into chunks.

mod belief;
mod roster;
mod runs;

pub use roster::Talker;

use crate::RATE;
use crate::error::Result;
use crate::recording::{Count, Recording, Source};
use crate::search::{Search, Signal, speech_presence};
use belief::Belief;
use dsp::{Band, Resampler};
use nmf::Progress;
use roster::Roster;
use speech::frames::{Frames, HOP, WINDOW};
use std::sync::Arc;

/// Seconds of the past that the listener hears, to know the background.
const CONTEXT: f64 = 3.0;
/// A talker who pauses is still reported for this many seconds.
const HOLD: f64 = 0.8;
/// Seconds that a line scores.
const SPAN: f64 = 0.4;
/// The probability of speech at which a talker appears, and at which one who is there goes on.
const STARTING: f32 = 0.95;
const SPEAKING: f32 = 0.85;

#[derive(Debug, PartialEq)]
pub struct Line {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    pub talkers: Vec<Talker>,
}

pub struct Tracker {
    search: Arc<Search>,
    most: usize,
    signal: Signal,
    interval: f64,
    band: Band,
    narrowed: Option<Band>,
    resampler: Resampler,
    /// The latest samples, after `dropped` earlier ones.
    recent: Vec<f32>,
    dropped: usize,
    lines: usize,
    belief: Belief,
    last_speech: Option<f64>,
    roster: Roster,
}

fn samples_in(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

impl Tracker {
    /// A line every `interval` seconds, with at most `most` talkers.
    pub fn new(search: Arc<Search>, sample_rate: u32, interval: f64, most: usize, signal: Signal) -> Result<Self> {
        let band = search.band_for(&Recording::new(&[], sample_rate, RATE))?;
        let (belief, resampler) =
            (Belief::new(&search.grid, interval as f32, CONTEXT as f32), Resampler::sharp(sample_rate, RATE));
        Ok(Self {
            narrowed: search.narrowed(band),
            search,
            most,
            signal,
            interval,
            band,
            resampler,
            recent: Vec::new(),
            dropped: 0,
            lines: 0,
            belief,
            last_speech: None,
            roster: Roster::default(),
        })
    }

    /// The band in use, once the stream has been found to hold less than the calibration.
    pub fn narrowed(&self) -> Option<Band> {
        self.narrowed
    }

    /// Whether the stream's speech so far seems to fit no calibrated direction.
    pub fn unfit(&self) -> bool {
        self.belief.is_unfit()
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
            let sources = self.sources(start, end, progress)?;
            lines.push(Line {
                start: start_seconds,
                end: end_seconds,
                talkers: self.roster.identify(&sources, self.last_speech.unwrap_or(end_seconds)),
            });
            self.lines += 1;
        }
    }

    fn sources(&mut self, start: usize, end: usize, progress: &Progress) -> Result<Vec<Source>> {
        let now = end as f64 / f64::from(RATE);
        let latest = |length: usize| {
            &self.recent[end.saturating_sub(length.max(end - start)) - self.dropped..end - self.dropped]
        };
        let context = if self.signal == Signal::Noise { CONTEXT / 6.0 } else { CONTEXT };
        let mut window = Recording::new(latest(samples_in(context)), RATE, RATE);
        window.band = self.band;
        if latest(0).iter().all(|&sample| sample == latest(0)[0]) || window.require_sound(WINDOW).is_err() {
            self.last_speech = None;
            return Ok(Vec::new());
        }
        if self.signal == Signal::Noise {
            return Ok(self.search.localize(&window, Count::UpTo(1), Signal::Noise, progress)?.sources);
        }
        let present = self.last_speech.is_some_and(|then| now - then <= HOLD);
        if self.listen(&window, end - start, if present { SPEAKING } else { STARTING }) {
            self.last_speech = Some(now);
        }
        match self.last_speech.filter(|then| now - then <= HOLD) {
            Some(_) if self.most > 1 => {
                Ok(self.search.localize(&window, Count::UpTo(self.most), Signal::Speech, progress)?.sources)
            }
            Some(_) => Ok(self.belief.source(&self.search).into_iter().collect()),
            None => Ok(Vec::new()),
        }
    }

    /// Updates the belief, and says whether the `new` samples at the end of the window hold speech.
    fn listen(&mut self, window: &Recording, new: usize, threshold: f32) -> bool {
        let (search, frames) = (&self.search, Frames::new(&window.samples));
        let band = search.band_heard(self.band, &frames);
        let usable = search.usable(band);
        let attention = search.listener.attend(&frames, 0..frames.count(), &usable);
        let tail = |samples: usize| frames.count().saturating_sub(samples.div_ceil(HOP))..frames.count();
        let speaking = speech_presence(&attention.talking[tail(new.max(samples_in(0.25)))]) > threshold;
        self.belief.runs.drift(&search.grid);
        if speaking {
            let span = new.max(samples_in(SPAN));
            let testimony = |length: usize| {
                let heard = &window.samples[window.samples.len().saturating_sub(length)..];
                let (compared, matches) =
                    (search.compare(&attention, tail(length), &usable), search.matches(heard, band, false));
                search.testimony(search.templates(false, true), &[compared], matches.as_ref())
            };
            let latest = testimony(span);
            // Spans overlap, so each counts for the share of it that is new.
            self.belief.runs.update(&latest.scores, search.trust().tracked * new as f32 / span as f32);
            let seconds = self.belief.runs.stay();
            let stay = samples_in(seconds.into());
            self.belief.settle(if stay > span { testimony(stay) } else { latest }, seconds);
            self.narrowed = self.narrowed.or(search.narrowed(band));
        }
        speaking
    }
}
