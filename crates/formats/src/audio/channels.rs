//! Which channels to use. Channels are never averaged: the mean of two microphones is a new filter.

use super::AudioReader;
use super::slots::Slots;
use super::survey::{SpeechTest, Survey};
use crate::error::{Result, refuse};
use dsp::{Audio, EchoCanceller};

#[derive(Clone, Debug)]
pub enum Wanted {
    /// The one with speech.
    Any,
    One(usize),
    /// That one, unless the file has only one.
    OneOrOnly(usize),
    /// The one with a played signal, and this one if several have it.
    Played(Option<usize>),
    /// Two or more.
    All,
    /// However many there are.
    Each,
    /// An array's microphones, in a recording that has `of` channels, if that is known. They are given without the echo
    /// of the `playback` channels, which hold what the device's loudspeakers play.
    Microphones {
        channels: Vec<usize>,
        playback: Vec<usize>,
        of: Option<usize>,
    },
}

impl Wanted {
    /// A calibration's take may be mono, whichever channel is asked for.
    pub fn of_take(self) -> Self {
        if let Self::One(channel) = self { Self::OneOrOnly(channel) } else { self }
    }

    /// A reference gives the channel that holds its signal.
    pub fn of_reference(self) -> Self {
        match self {
            Self::One(channel) => Self::Played(Some(channel)),
            Self::Any => Self::Played(None),
            other => other,
        }
    }
}

#[derive(Clone)]
pub struct Choice {
    pub(super) channels: Vec<usize>,
    pub(super) playback: Vec<usize>,
    /// Whether another channel holds a different live signal.
    pub(super) ambiguous: bool,
    /// Whether the phases between the channels count.
    pub(super) is_array: bool,
    pub(super) slots: Slots,
}

fn has_repeats(channels: &[usize]) -> bool {
    (1..channels.len()).any(|at| channels[..at].contains(&channels[at]))
}

impl Choice {
    /// The chosen channels of a block, and then the playback.
    pub(super) fn of_block(&mut self, block: Audio) -> Audio {
        self.slots.watch(&block, &self.channels);
        block.only(
            &self.channels.iter().chain(&self.playback).map(|&channel| self.slots.of(channel)).collect::<Vec<_>>(),
        )
    }

    pub(super) fn echo_canceller(&self, sample_rate: u32) -> Option<EchoCanceller> {
        (!self.playback.is_empty()).then(|| EchoCanceller::new(self.channels.len(), self.playback.len(), sample_rate))
    }

    /// The choice where there is nothing to find out.
    pub(super) fn given(wanted: &Wanted, count: usize) -> Result<Option<Self>> {
        let channels = match wanted {
            Wanted::Any | Wanted::Played(_) | Wanted::OneOrOnly(_) if count == 1 => vec![0],
            Wanted::Any | Wanted::Played(_) => return Ok(None),
            Wanted::All if count == 1 => return refuse("has only one channel, but all of several were asked for"),
            Wanted::All | Wanted::Each => (0..count).collect(),
            Wanted::Microphones { of: Some(of), .. } if *of != count => {
                return refuse(format!(
                    "has {count} channel(s), but the calibration is of an array that records {of} channels"
                ));
            }
            Wanted::Microphones { channels, .. } if has_repeats(channels) => {
                return refuse("cannot give one channel to two microphones");
            }
            Wanted::Microphones { channels, playback, .. } if has_repeats(&[&channels[..], playback].concat()) => {
                return refuse("cannot give one channel both as a microphone and as playback");
            }
            Wanted::Microphones { channels, .. } => channels.clone(),
            Wanted::One(channel) | Wanted::OneOrOnly(channel) => vec![*channel],
        };
        let playback = if let Wanted::Microphones { playback, .. } = wanted { playback.clone() } else { Vec::new() };
        match channels.iter().chain(&playback).find(|&&channel| channel >= count) {
            Some(channel) => {
                refuse(format!("has {count} channel(s), counted from 0, so there is no channel {channel}"))
            }
            None => {
                let is_array = matches!(wanted, Wanted::All | Wanted::Microphones { .. }) && channels.len() > 1;
                Ok(Some(Self { channels, playback, ambiguous: false, is_array, slots: Slots::default() }))
            }
        }
    }

    /// The channel that was taken although others held different signals.
    pub(super) fn guess(&self) -> Option<usize> {
        self.ambiguous.then_some(self.channels[0])
    }

    pub(super) fn surveyed(survey: &Survey, wanted: &Wanted) -> Self {
        let (channel, is_asked) = match *wanted {
            Wanted::Played(asked) => (survey.played(asked), Some(survey.played(asked)) == asked),
            _ => (survey.channel(), false),
        };
        Self {
            channels: vec![channel],
            playback: Vec::new(),
            ambiguous: !is_asked && survey.is_ambiguous(channel),
            is_array: false,
            slots: Slots::default(),
        }
    }

    /// To choose, a file of several channels is read through, by a reader from `again`.
    pub fn of(
        reader: &AudioReader,
        wanted: &Wanted,
        speech_test: Option<SpeechTest>,
        again: impl FnOnce() -> Result<AudioReader>,
    ) -> Result<Self> {
        if let Some(choice) = Self::given(wanted, reader.channels)? {
            return Ok(choice);
        }
        let speech_test = speech_test.filter(|_| matches!(wanted, Wanted::Any));
        let (mut reader, mut survey) = (again()?, Survey::new(reader.channels, speech_test));
        loop {
            match reader.read()? {
                block if block.frames() == 0 => break,
                block => survey.add(&block),
            }
        }
        survey.detect_speech(reader.sample_rate);
        Ok(Self::surveyed(&survey, wanted))
    }
}
