//! Which channels to use. Channels are never averaged: the mean of two microphones is a new filter.

use super::AudioReader;
use crate::error::{Result, refuse};
use dsp::Audio;

/// A channel this far (40 dB) under the loudest is dead.
const DEAD: f64 = 1e-4;
/// Channels that differ by less than this share (-50 dB) are one signal, up to dither.
const SAME: f64 = 1e-5;

#[derive(Clone, Copy, Default)]
struct Sums {
    plain: f64,
    squares: f64,
    /// Squared differences from the loudest channel so far.
    apart: f64,
}

pub(super) struct Survey {
    channels: Vec<Sums>,
    frames: f64,
}

#[derive(Clone, Debug)]
pub enum Wanted {
    /// The first live one.
    Any,
    One(usize),
    /// Two or more.
    All,
    /// An array's microphones, in a recording that has `of` channels, if that is known.
    Microphones {
        channels: Vec<usize>,
        of: Option<usize>,
    },
}

#[derive(Clone)]
pub struct Choice {
    pub(super) channels: Vec<usize>,
    /// Whether another channel holds a different live signal.
    pub(super) ambiguous: bool,
}

impl Choice {
    /// The choice where there is nothing to find out.
    pub(super) fn given(wanted: &Wanted, count: usize) -> Result<Option<Self>> {
        let channels = match wanted {
            Wanted::Any if count > 1 => return Ok(None),
            Wanted::Any => vec![0],
            Wanted::All if count == 1 => return refuse("has only one channel, but all of several were asked for"),
            Wanted::All => (0..count).collect(),
            Wanted::Microphones { of: Some(of), .. } if *of != count => {
                return refuse(format!(
                    "has {count} channel(s), but the calibration is of an array that records {of} channels"
                ));
            }
            Wanted::Microphones { channels, .. }
                if (1..channels.len()).any(|at| channels[..at].contains(&channels[at])) =>
            {
                return refuse("cannot give one channel to two microphones");
            }
            Wanted::Microphones { channels, .. } => channels.clone(),
            Wanted::One(channel) => vec![*channel],
        };
        match channels.iter().find(|&&channel| channel >= count) {
            Some(channel) => {
                refuse(format!("has {count} channel(s), counted from 0, so there is no channel {channel}"))
            }
            None => Ok(Some(Self { channels, ambiguous: false })),
        }
    }

    /// The channel that was taken although others held different signals.
    pub(super) fn guess(&self) -> Option<usize> {
        self.ambiguous.then_some(self.channels[0])
    }

    /// To choose, a file of several channels is read through, by a reader from `again`.
    pub fn of(reader: &AudioReader, wanted: &Wanted, again: impl FnOnce() -> Result<AudioReader>) -> Result<Self> {
        if let Some(choice) = Self::given(wanted, reader.channels)? {
            return Ok(choice);
        }
        let (mut reader, mut survey) = (again()?, Survey::new(reader.channels));
        loop {
            match reader.read()? {
                block if block.frames() == 0 => {
                    return Ok(survey.choice().unwrap_or(Self { channels: vec![0], ambiguous: false }));
                }
                block => survey.add(&block),
            }
        }
    }
}

impl Survey {
    pub fn new(channels: usize) -> Self {
        Self { channels: vec![Sums::default(); channels], frames: 0.0 }
    }

    pub fn add(&mut self, block: &Audio) {
        self.frames += block.frames() as f64;
        for (sums, samples) in self.channels.iter_mut().zip(block.channels()) {
            for &sample in samples {
                sums.plain += f64::from(sample);
                sums.squares += f64::from(sample).powi(2);
            }
        }
        let loudest = (0..self.channels.len()).max_by(|&a, &b| self.power(a).total_cmp(&self.power(b))).unwrap_or(0);
        for (sums, samples) in self.channels.iter_mut().zip(block.channels()) {
            sums.apart +=
                samples.iter().zip(&block.channels()[loudest]).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>();
        }
    }

    fn power(&self, channel: usize) -> f64 {
        let Sums { plain, squares, .. } = self.channels[channel];
        (squares - plain * plain / self.frames.max(1.0) - 1e-12 * squares).max(0.0)
    }

    /// The first live channel; `None` while all are silent.
    pub fn choice(&self) -> Option<Choice> {
        let loudest = (0..self.channels.len()).map(|channel| self.power(channel)).fold(0.0, f64::max);
        let live: Vec<usize> =
            (0..self.channels.len()).filter(|&channel| self.power(channel) > DEAD * loudest).collect();
        let ambiguous = live.len() > 1 && live.iter().any(|&channel| self.channels[channel].apart > SAME * loudest);
        live.first().map(|&channel| Choice { channels: vec![channel], ambiguous })
    }
}
