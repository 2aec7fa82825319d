//! A track for each person, guided by who speaks when (Boeddeker et al., 2018). Most of a meeting has one talker, who
//! gets the microphone's signal as it is. Only around an overlap is that split, among those who speak there.

use crate::block::{Block, live_microphones};
use crate::splitter::Splitter;
use localize::Source;
use std::ops::Range;
use support::{Progress, Result};

/// Seconds over which a turn fades in before its start, and out after its end, where its reverberation dies away. These
/// and the paces were chosen on meetings of `make_meetings.py --split train`.
const LEAD: f64 = 0.1;
const TAIL: f64 = 0.2;
/// Seconds over which one stretch of the output fades into the next.
const CROSSFADE: f64 = 0.03;
/// Two talkers overlap where both have this activity.
const OVERLAPPING: f32 = 0.5;

#[derive(Clone, Debug)]
pub struct Turn {
    pub id: u32,
    /// Seconds.
    pub start: f64,
    pub end: f64,
    /// In the middle of the turn.
    pub source: Source,
    /// In degrees a second.
    pub velocity: f32,
}

/// In seconds: the stretch that is put out at once, and what is heard before and after it to split an overlap.
#[derive(Clone, Copy)]
pub struct Pace {
    stretch: f64,
    before: f64,
    after: f64,
    /// Of an array's fit.
    steps: usize,
}

impl Pace {
    pub const RECORDING: Self = Self { stretch: 3.0, before: 1.25, after: 1.25, steps: 5 };
    /// A sample comes out at most 0.75 s late.
    pub const LIVE: Self = Self { stretch: 0.25, before: 2.0, after: 0.5, steps: 3 };
}

/// A stretch of the output.
pub struct Tracks {
    /// Counted from the start of the stream.
    pub samples: Range<usize>,
    /// The id and the signal of each person who is not silent throughout.
    pub people: Vec<(u32, Vec<f32>)>,
}

pub struct ByPerson {
    splitter: Splitter,
    pace: Pace,
    /// Those that still matter.
    turns: Vec<Turn>,
    /// Each microphone's latest samples, which follow `dropped` earlier ones.
    pending: Vec<Vec<f32>>,
    dropped: usize,
    stretches: usize,
    /// What the last stretch made of the start of the next.
    tails: Vec<(u32, Vec<f32>)>,
}

/// Someone who speaks in a window.
struct Talker {
    id: u32,
    /// As of the turn that is nearest to the stretch, and the seconds between the two.
    source: Source,
    distance: f64,
    activity: Vec<f32>,
}

impl ByPerson {
    pub fn new(splitter: Splitter, pace: Pace) -> Self {
        let pending = vec![Vec::new(); splitter.microphones];
        Self { splitter, pace, turns: Vec::new(), pending, dropped: 0, stretches: 0, tails: Vec::new() }
    }

    pub fn microphones(&self) -> usize {
        self.pending.len()
    }

    /// They must come before the samples that they lie in.
    pub fn add_turns(&mut self, turns: impl IntoIterator<Item = Turn>) {
        self.turns.extend(turns);
    }

    fn sample(&self, seconds: f64) -> usize {
        (seconds * f64::from(self.splitter.sample_rate)).round() as usize
    }

    /// The stretches that are complete, given the turns up to `known` seconds. `last` ends the stream.
    pub fn push(&mut self, channels: &[Vec<f32>], known: f64, last: bool, progress: &Progress) -> Result<Vec<Tracks>> {
        self.pending.iter_mut().zip(channels).for_each(|(pending, samples)| pending.extend_from_slice(samples));
        let (arrived, mut done) = (self.dropped + self.pending[0].len(), Vec::new());
        loop {
            let [start, end] = [0, 1].map(|next| (self.stretches + next) as f64 * self.pace.stretch);
            let (first, due) = (self.sample(start - self.pace.before), self.sample(end + self.pace.after));
            if if last { self.sample(start) >= arrived } else { due > arrived.min(self.sample(known)) } {
                let spent = first.min(arrived).saturating_sub(self.dropped);
                self.pending.iter_mut().for_each(|channel| drop(channel.drain(..spent)));
                self.dropped += spent;
                return Ok(done);
            }
            progress.check()?;
            self.turns.retain(|turn| turn.end + TAIL > start - self.pace.before);
            let samples = self.sample(start)..self.sample(end).min(arrived);
            let faded = samples.start..self.sample(end + CROSSFADE).min(arrived);
            let people = self.separated(first..due.min(arrived), faded, progress)?;
            done.push(Tracks { people: self.joined(people, samples.len()), samples });
            self.stretches += 1;
        }
    }

    /// `middle` is that of the stretch, in seconds.
    fn talkers(&self, window: &Range<usize>, middle: f64) -> Vec<Talker> {
        let (rate, mut talkers) = (f64::from(self.splitter.sample_rate), Vec::<Talker>::new());
        for turn in &self.turns {
            let heard = self.sample(turn.start - LEAD).max(window.start)..self.sample(turn.end + TAIL).min(window.end);
            if heard.is_empty() {
                continue;
            }
            let nearest = middle.clamp(turn.start, turn.end.max(turn.start));
            let angle = turn.source.angle + turn.velocity * (nearest - (turn.start + turn.end) / 2.0) as f32;
            let source = Source { angle, ..turn.source };
            let source = if self.splitter.check(&[source]).is_ok() { source } else { turn.source };
            let index = talkers.iter().position(|talker| talker.id == turn.id).unwrap_or_else(|| {
                talkers.push(Talker { id: turn.id, source, distance: f64::MAX, activity: vec![0.0; window.len()] });
                talkers.len() - 1
            });
            let talker = &mut talkers[index];
            if (nearest - middle).abs() < talker.distance {
                (talker.source, talker.distance) = (source, (nearest - middle).abs());
            }
            for (sample, activity) in heard.clone().zip(&mut talker.activity[heard.start - window.start..]) {
                let seconds = sample as f64 / rate;
                let outside = ((turn.start - seconds) / LEAD).max((seconds - turn.end) / TAIL);
                *activity = activity.max(1.0 - outside.max(0.0) as f32);
            }
        }
        talkers
    }

    /// The `wanted` samples of those who speak in them.
    fn separated(
        &self,
        window: Range<usize>,
        wanted: Range<usize>,
        progress: &Progress,
    ) -> Result<Vec<(u32, Vec<f32>)>> {
        let middle = (wanted.start + wanted.end) as f64 / 2.0 / f64::from(self.splitter.sample_rate);
        let (talkers, wanted) = (self.talkers(&window, middle), wanted.start - window.start..wanted.end - window.start);
        let (ids, sources): (Vec<u32>, Vec<Source>) = talkers.iter().map(|talker| (talker.id, talker.source)).unzip();
        let activity: Vec<Vec<f32>> = talkers.into_iter().map(|talker| talker.activity).collect();
        let channels: Vec<&[f32]> = self
            .pending
            .iter()
            .map(|channel| &channel[window.start - self.dropped..window.end - self.dropped])
            .collect();
        let block = Block {
            channels: &channels,
            live: &live_microphones(&channels, &mut Vec::new()),
            talkers: &sources,
            activity: &activity,
        };
        let is_overlap = |sample: usize| activity.iter().filter(|activity| activity[sample] > OVERLAPPING).count() > 1;
        let parts = match wanted.clone().any(is_overlap) {
            true => self.splitter.split(&block, self.pace.steps, progress)?,
            false => Vec::new(),
        };
        let tracks = gated(channels[block.live[0]], &parts, &activity, wanted.clone());
        let is_heard = |index: &usize| activity[*index][wanted.clone()].iter().any(|&activity| activity > 0.0);
        Ok(ids
            .into_iter()
            .zip(tracks)
            .enumerate()
            .filter(|(index, _)| is_heard(index))
            .map(|(_, track)| track)
            .collect())
    }

    /// Fades each track in from the last stretch's, and keeps what lies beyond `length` for the next.
    fn joined(&mut self, mut people: Vec<(u32, Vec<f32>)>, length: usize) -> Vec<(u32, Vec<f32>)> {
        let (tails, fade) = (std::mem::take(&mut self.tails), self.sample(CROSSFADE));
        for (id, track) in &mut people {
            let tail = tails.iter().find(|tail| tail.0 == *id).map_or(&[][..], |tail| &tail.1);
            for (index, (sample, before)) in track.iter_mut().zip(tail).enumerate() {
                *sample = before + (*sample - before) * ((index as f32 + 0.5) / fade as f32).min(1.0);
            }
            self.tails.push((*id, track.split_off(length)));
        }
        people
    }
}

/// Each talker keeps their part while they are active, and the active ones share what is left of the mixture. So the
/// tracks sum to it during any turn. With no `parts`, all of it is left.
fn gated(mixture: &[f32], parts: &[Vec<f32>], activity: &[Vec<f32>], wanted: Range<usize>) -> Vec<Vec<f32>> {
    let mut tracks = vec![vec![0.0; wanted.len()]; activity.len()];
    for (at, sample) in wanted.enumerate() {
        let (most, total) = activity.iter().fold((0f32, 0.0), |(most, total), activity| {
            (most.max(activity[sample]), total + activity[sample].powi(4))
        });
        if total == 0.0 {
            continue;
        }
        let kept = |talker: usize| {
            parts.get(talker).map_or(0.0, |part| part[sample] * (2.0 * activity[talker][sample] / most).min(1.0))
        };
        let rest = mixture[sample] - (0..parts.len()).map(kept).sum::<f32>();
        for (talker, track) in tracks.iter_mut().enumerate() {
            track[at] = (2.0 * most).min(1.0) * (kept(talker) + rest * activity[talker][sample].powi(4) / total);
        }
    }
    tracks
}
