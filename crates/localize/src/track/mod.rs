//! Directions over time, from a stream. The lines do not depend on how the stream was cut into chunks.

mod belief;
mod roster;

pub use roster::Talker;

use crate::RATE;
use crate::error::Result;
use crate::listener::frames::{self, HOP, WINDOW};
use crate::recording::{Count, Recording, Source};
use crate::search::{Search, Signal, speech_presence};
use crate::spectra::Band;
use belief::Belief;
use dsp::Resampler;
use nmf::Progress;
use roster::Roster;
use std::sync::Arc;

/// Seconds of the past that the listener hears, to know the background.
const CONTEXT: f64 = 2.0;
/// A talker who pauses is still reported for this many seconds.
const HOLD: f64 = 0.8;
/// Seconds that a line scores, and the weight of that score.
const SPAN: f64 = 0.4;
const SPAN_WEIGHT: f32 = 1.6;
/// The probability of speech at which a line has a talker.
const SPEAKING: f32 = 0.8;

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
        let (belief, resampler) = (Belief::new(&search.grid, interval as f32), Resampler::sharp(sample_rate, RATE));
        Ok(Self {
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

    pub fn narrowed(&self) -> Option<Band> {
        self.search.narrowed(self.band)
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
        let context = if self.signal == Signal::Noise { CONTEXT / 4.0 } else { CONTEXT };
        let mut window = Recording::new(latest(samples_in(context)), RATE, RATE);
        window.band = self.band;
        if latest(0).iter().all(|&sample| sample == latest(0)[0]) || window.require_sound(WINDOW).is_err() {
            self.last_speech = None;
            return Ok(Vec::new());
        }
        if self.signal == Signal::Noise {
            return Ok(self.search.localize(&window, Count::UpTo(1), Signal::Noise, progress)?.sources);
        }
        if self.listen(&window, end - start) {
            self.last_speech = Some(now);
        }
        match self.last_speech.filter(|then| now - then <= HOLD) {
            Some(_) if self.most > 1 => {
                Ok(self.search.localize(&window, Count::UpTo(self.most), Signal::Speech, progress)?.sources)
            }
            Some(_) => Ok(vec![self.belief.source(&self.search.grid)]),
            None => Ok(Vec::new()),
        }
    }

    /// Updates the belief, and says whether the `new` samples at the end of the window hold speech.
    fn listen(&mut self, window: &Recording, new: usize) -> bool {
        let search = &self.search;
        let (frames, usable) = (frames::frames(&window.samples), search.usable(self.band));
        let attention = search.listener.attend(frames.view(), &usable);
        let tail = |samples: usize| frames.nrows().saturating_sub(samples.div_ceil(HOP))..frames.nrows();
        let speaking = speech_presence(&attention.talking[tail(new.max(samples_in(0.25)))]) > SPEAKING;
        self.belief.drift(&search.grid);
        if speaking {
            let span = new.max(samples_in(SPAN));
            let mut scores = search
                .templates
                .score(search.listener.estimate(&attention, tail(span), &usable), &search.grid, &usable)
                .points;
            scores.iter_mut().for_each(|score| *score *= search.listener_weight());
            let heard = &window.samples[window.samples.len().saturating_sub(span)..];
            search.add_detail(
                &mut scores,
                search.detail.as_ref().map(|detail| detail.matches(heard, self.band, false)).as_deref(),
            );
            // Spans overlap, so each counts for the share of it that is new.
            self.belief.update(&scores, SPAN_WEIGHT * new as f32 / span as f32);
        }
        speaking
    }
}
