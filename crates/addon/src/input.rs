//! Audio from a file or from an array, read whole.

use crate::job::{about, failure, guarded};
use dsp::Tidier;
use formats::Source;
use formats::audio::{MonoReader, Notes, check_finite, check_format};
use localize::Recording;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

/// Samples that are held in memory at once: 70 minutes at 16 kHz.
const LONGEST: usize = 1 << 26;

#[napi(object)]
pub struct AudioSource {
    /// The path, unless there are `samples`. Errors start with it.
    pub name: String,
    pub samples: Option<Float32Array>,
    /// Of `samples`, or of a `.npy` file.
    pub sample_rate: u32,
    pub channel: Option<u32>,
}

/// What was noticed while reading.
#[napi(object)]
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub guessed_channel: Option<u32>,
    pub cut_off: bool,
    /// A share of the samples.
    pub clipped: f64,
}

impl From<Notes> for Reading {
    fn from(notes: Notes) -> Self {
        Self {
            guessed_channel: notes.guessed_channel.map(|channel| channel as u32),
            cut_off: notes.cut_off,
            clipped: notes.clipped.into(),
        }
    }
}

/// An `AudioSource` that a worker may read.
pub struct Input {
    pub name: String,
    samples: Option<Vec<f32>>,
    sample_rate: u32,
    channel: Option<usize>,
}

pub struct Audio {
    pub samples: Vec<f32>,
    pub sample_rate: u32,
    pub reading: Reading,
}

impl From<AudioSource> for Input {
    fn from(source: AudioSource) -> Self {
        let (samples, channel) =
            (source.samples.map(|samples| samples.to_vec()), source.channel.map(|channel| channel as usize));
        Self { name: source.name, samples, sample_rate: source.sample_rate, channel }
    }
}

pub fn inputs(sources: Vec<AudioSource>) -> Vec<Input> {
    sources.into_iter().map(Input::from).collect()
}

/// The blocks of one input.
pub enum Blocks {
    File(MonoReader),
    Array { samples: Vec<f32>, position: usize, sample_rate: u32 },
}

impl Blocks {
    pub fn sample_rate(&self) -> u32 {
        match self {
            Self::File(reader) => reader.sample_rate(),
            Self::Array { sample_rate, .. } => *sample_rate,
        }
    }

    pub fn frames(&self) -> Option<u64> {
        match self {
            Self::File(reader) => reader.frames(),
            Self::Array { samples, .. } => Some(samples.len() as u64),
        }
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> formats::Result<Vec<f32>> {
        match self {
            Self::File(reader) => reader.read(),
            Self::Array { samples, position, .. } => {
                let block = &samples[*position..samples.len().min(*position + (1 << 16))];
                *position += block.len();
                check_finite(block).map(|()| block.to_vec())
            }
        }
    }

    pub fn reading(&self) -> Reading {
        match self {
            Self::File(reader) => reader.notes().into(),
            Self::Array { samples, .. } => Notes::of(samples).into(),
        }
    }
}

impl Input {
    pub fn open(&self) -> Result<Blocks> {
        let opened = || match &self.samples {
            Some(samples) => check_format(self.sample_rate, 1).map(|()| Blocks::Array {
                samples: samples.clone(),
                position: 0,
                sample_rate: self.sample_rate,
            }),
            None => MonoReader::open(&Source::at(&self.name)?, self.sample_rate, self.channel).map(Blocks::File),
        };
        guarded(&self.name, || opened().map_err(about(&self.name)))
    }

    /// Passes on each block. `take` returns how many samples it holds, at `rate`.
    fn read_all(&self, blocks: &mut Blocks, rate: u32, mut take: impl FnMut(&[f32]) -> usize) -> Result<usize> {
        let too_long = || {
            failure(format!(
                "{} is longer than the limit of {} minutes for one piece; track and segment take any length",
                self.name,
                LONGEST / rate as usize / 60
            ))
        };
        if blocks
            .frames()
            .is_some_and(|frames| frames * u64::from(rate) / u64::from(blocks.sample_rate()) > LONGEST as u64)
        {
            return Err(too_long());
        }
        let mut length = 0;
        loop {
            let block = guarded(&self.name, || blocks.read().map_err(about(&self.name)))?;
            if block.is_empty() {
                return Ok(length);
            }
            length += block.len();
            if take(&block) > LONGEST {
                return Err(too_long());
            }
        }
    }

    /// The samples as they are.
    pub fn audio(&self) -> Result<Audio> {
        let (mut blocks, mut samples) = (self.open()?, Vec::new());
        let sample_rate = blocks.sample_rate();
        self.read_all(&mut blocks, sample_rate, |block| {
            samples.extend_from_slice(block);
            samples.len()
        })?;
        Ok(Audio { samples, sample_rate, reading: blocks.reading() })
    }

    /// The sound, at `rate`.
    pub fn recording(&self, rate: u32) -> Result<(Recording, Reading)> {
        let mut blocks = self.open()?;
        let mut tidier = Tidier::new(blocks.sample_rate(), rate);
        let length = self.read_all(&mut blocks, rate, |block| {
            tidier.push(block);
            tidier.kept()
        })?;
        Ok((Recording::tidied(tidier, length, blocks.sample_rate(), rate), blocks.reading()))
    }
}
