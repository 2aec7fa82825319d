//! Audio from a file or from an array, read whole.

use crate::job::{about, guarded};
use dsp::Tidier;
use formats::Source;
use formats::audio::{AudioReader, Choice, MonoReader, Notes};
use localize::Recording;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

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

/// The chosen channel of an input.
pub struct Channel {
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

impl Input {
    /// Turns an error, or a decoder's panic, into one that names the input.
    pub fn named<T>(&self, work: impl FnOnce() -> formats::Result<T>) -> Result<T> {
        guarded(&self.name, || work().map_err(about(&self.name)))
    }

    pub fn all_channels(&self) -> formats::Result<AudioReader> {
        match &self.samples {
            Some(samples) => AudioReader::of_samples(samples.clone(), self.sample_rate),
            None => AudioReader::open(&Source::at(&self.name)?, self.sample_rate),
        }
    }

    pub fn one_channel(&self) -> Result<MonoReader> {
        self.named(|| {
            let reader = self.all_channels()?;
            // Samples are one channel already, whatever is asked of the files beside them.
            let choice = Choice::of(&reader, self.channel.filter(|_| self.samples.is_none()), || self.all_channels())?;
            Ok(MonoReader::new(reader, choice))
        })
    }

    /// The samples as they are.
    pub fn audio(&self) -> Result<Channel> {
        let (mut reader, mut samples) = (self.one_channel()?, Vec::new());
        let sample_rate = reader.sample_rate();
        self.named(|| {
            reader.read_whole(sample_rate, |block| {
                samples.extend_from_slice(block);
                samples.len()
            })
        })?;
        Ok(Channel { samples, sample_rate, reading: reader.notes().into() })
    }

    /// Its first seconds, or a little more.
    pub fn start(&self, seconds: usize) -> Result<Channel> {
        let (mut reader, mut samples) = (self.one_channel()?, Vec::new());
        while samples.len() < seconds * reader.sample_rate() as usize {
            match self.named(|| reader.read())? {
                block if block.is_empty() => break,
                block => samples.extend(block),
            }
        }
        Ok(Channel { samples, sample_rate: reader.sample_rate(), reading: reader.notes().into() })
    }

    /// The sound, at `rate`.
    pub fn recording(&self, rate: u32) -> Result<(Recording, Reading)> {
        let mut reader = self.one_channel()?;
        let mut tidier = Tidier::new(reader.sample_rate(), rate);
        let length = self.named(|| {
            reader.read_whole(rate, |block| {
                tidier.push(block);
                tidier.kept()
            })
        })?;
        Ok((Recording::tidied(tidier, length, reader.sample_rate(), rate), reader.notes().into()))
    }
}
