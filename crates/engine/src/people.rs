//! A track for each person: of a recording that was diarized, or of a live stream.

use crate::checks::{channels_of, check_rate};
use crate::localizer::Localizer;
use crate::models::Network;
use crate::separator::splitter;
use crate::tracker::{Tracked, Tracker, TrackerOptions};
use diarize::Diarization;
use localize::{Placement, Source};
use separate::{ByPerson, Pace, Splitter, Turn};
use std::collections::{BTreeMap, VecDeque};
use support::{Progress, Result, require};
use track::Line;

/// Seconds by which the tracker's line is later than the speech in it.
const TRACKER_DELAY: f64 = 0.15;
/// Seconds for which a live person's last direction is kept. It outlasts their track.
const REMEMBERED: f64 = 5.0;

/// Gives each of a [`Diarization`]'s speakers a track, which is aligned with the first microphone. [`crate::Diarizer`] has
/// an example.
pub struct PeopleSeparator {
    separator: ByPerson,
    people: usize,
}

/// Gives every pause to the people before and after it.
fn fill_pauses(turns: &mut [Turn], seconds: f64) {
    let mut latest = 0;
    for next in 1..turns.len() {
        if turns[next].start > turns[latest].end {
            let middle = (turns[next].start + turns[latest].end) / 2.0;
            (turns[latest].end, turns[next].start) = (middle, middle);
        }
        latest = if turns[next].end > turns[latest].end { next } else { latest };
    }
    if !turns.is_empty() {
        (turns[0].start, turns[latest].end) = (0.0, seconds);
    }
}

impl PeopleSeparator {
    /// A track is silent while its person is. With `keeps_pauses` they go to whoever speaks next to them, and the tracks
    /// sum to the recording. Errors about the recording start with `name`.
    pub fn new(
        localizer: &Localizer,
        name: &str,
        found: &Diarization,
        keeps_pauses: bool,
        sample_rate: u32,
    ) -> Result<Self> {
        Self::with_network(localizer, None, name, found, keeps_pauses, sample_rate)
    }

    /// The same, with a model of the task `separate` in place of the one that ships.
    pub fn with_network(
        localizer: &Localizer,
        network: Option<&Network>,
        name: &str,
        found: &Diarization,
        keeps_pauses: bool,
        sample_rate: u32,
    ) -> Result<Self> {
        require(
            found.turns.iter().all(|turn| turn.position.is_some()),
            format!("{name} was diarized with no calibration"),
        )?;
        Ok(Self::of(splitter(localizer, network, name, found.placement, sample_rate)?, found, keeps_pauses))
    }

    /// For one channel with no calibration, whose overlaps are split by the voices alone.
    pub fn by_voices(network: &Network, found: &Diarization, keeps_pauses: bool, sample_rate: u32) -> Result<Self> {
        Ok(Self::of(Splitter::by_turns(network.model_for("separate")?, check_rate(sample_rate)?), found, keeps_pauses))
    }

    fn of(splitter: Splitter, found: &Diarization, keeps_pauses: bool) -> Self {
        let turn = |&diarize::Turn { id, start, end, position }: &diarize::Turn| {
            let (angle, elevation, velocity) =
                position.map_or((0.0, None, 0.0), |own| (own.angle, own.elevation, own.velocity));
            Turn { id, start, end, source: Source::at(angle, elevation), velocity }
        };
        let mut turns: Vec<_> = found.turns.iter().map(turn).collect();
        if keeps_pauses {
            fill_pauses(&mut turns, found.seconds);
        }
        let mut separator = ByPerson::new(splitter, Pace::RECORDING);
        separator.add_turns(turns);
        Self { separator, people: found.speakers.len() }
    }

    /// More of each track, in the order of the ids. `last` ends the recording, after which each is as long as that.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let (channels, mut outputs) =
            (channels_of(samples, self.separator.microphones())?, vec![Vec::new(); self.people]);
        for tracks in self.separator.push(&channels, f64::INFINITY, last, progress)? {
            for (id, output) in (1..).zip(&mut outputs) {
                match tracks.people.iter().find(|person| person.0 == id) {
                    Some((_, samples)) => output.extend_from_slice(samples),
                    None => output.resize(output.len() + tracks.samples.len(), 0.0),
                }
            }
        }
        Ok(outputs)
    }
}

/// One person's share of a [`Stretch`].
pub struct Voice {
    pub id: u32,
    pub source: Source,
    pub samples: Vec<f32>,
}

/// A quarter of a second of a live stream.
pub struct Stretch {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    /// Of those who are not silent throughout.
    pub voices: Vec<Voice>,
}

/// The stretches that a block has completed, and the tracker's view of the stream, which is ahead of them.
pub struct Separated {
    pub stretches: Vec<Stretch>,
    pub tracked: Tracked,
}

/// Gives each person whom a [`Tracker`] follows a stream of their own, at most 0.75 s late.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?).read(&models)?.0.into_interleaved();
/// let mut separator = engine::LiveSeparator::new(&localizer, engine::TrackerOptions::default())?;
/// let separated = separator.push(&talk, true, &engine::Progress::default())?;
/// let voice = &separated.stretches[2].voices[0];
/// assert_eq!((voice.id, voice.source.angle, &voice.samples[..]), (1, 180.0, &talk[8000..12_000]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct LiveSeparator {
    tracker: Tracker,
    separator: ByPerson,
    sample_rate: f64,
    /// The end of the last line, and the lines that no stretch has reached yet.
    known: f64,
    ahead: VecDeque<Line>,
    /// Where each person last spoke, and when.
    sources: BTreeMap<u32, (Source, f64)>,
}

impl LiveSeparator {
    /// The tracker keeps its default interval.
    pub fn new(localizer: &Localizer, options: TrackerOptions) -> Result<Self> {
        let options = TrackerOptions { interval: TrackerOptions::default().interval, ..options };
        let splitter = splitter(localizer, None, &options.name, Placement::Anywhere, options.sample_rate)?;
        Ok(Self {
            sample_rate: options.sample_rate.into(),
            tracker: Tracker::new(localizer, options)?,
            separator: ByPerson::new(splitter, Pace::LIVE),
            known: 0.0,
            ahead: VecDeque::new(),
            sources: BTreeMap::new(),
        })
    }

    /// `last` ends the stream.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Separated> {
        let (mut tracked, mut stretches) = (self.tracker.push(samples, last, progress)?, Vec::new());
        let mut channels = channels_of(samples, self.separator.microphones())?;
        // A line at a time, so that no stretch knows more than it would in a stream of small blocks.
        for line in std::mem::take(&mut tracked.lines) {
            let turn = |talker: &track::Talker| Turn {
                id: talker.id,
                start: line.start - TRACKER_DELAY,
                end: line.end,
                source: talker.source,
                velocity: 0.0,
            };
            self.separator.add_turns(line.talkers.iter().filter(|talker| talker.speaking).map(turn));
            self.known = line.end;
            self.ahead.push_back(line);
            stretches.extend(self.advance(&mut channels, false, progress)?);
        }
        stretches.extend(self.advance(&mut channels, last, progress)?);
        Ok(Separated { stretches, tracked })
    }

    /// Empties the `channels`.
    fn advance(&mut self, channels: &mut [Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Stretch>> {
        let done = self.separator.push(channels, self.known, last, progress)?;
        channels.iter_mut().for_each(Vec::clear);
        let stretch = |tracks: separate::Tracks| {
            let [start, end] =
                [tracks.samples.start, tracks.samples.end].map(|sample| sample as f64 / self.sample_rate);
            for line in self.ahead.iter().rev() {
                let speaking = line.talkers.iter().filter(|talker| talker.speaking);
                self.sources.extend(speaking.map(|talker| (talker.id, (talker.source, line.end))));
            }
            self.ahead.pop_front();
            self.sources.retain(|_, (_, then)| *then > start - REMEMBERED);
            let voice = |(id, samples)| Some(Voice { id, source: self.sources.get(&id)?.0, samples });
            Stretch { start, end, voices: tracks.people.into_iter().filter_map(voice).collect() }
        };
        Ok(done.into_iter().map(stretch).collect())
    }
}
