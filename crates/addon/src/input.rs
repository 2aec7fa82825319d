//! Audio from a file or from an array, read whole.

use crate::job::{about, guarded, require};
use crate::localizer::speech_probability;
use dsp::{Audio, JointTidier, Recording, Tidier};
use formats::Source;
use formats::audio::{AudioReader, Choice, ChosenReader, Notes, Wanted};
use napi::Result;
use napi::bindgen_prelude::{Float32Array, Uint8Array};
use napi_derive::napi;
use std::sync::Arc;

#[napi(object)]
pub struct AudioSource {
    /// The path, unless there are `samples` or `bytes`. Errors start with it.
    pub name: String,
    pub samples: Option<Float32Array>,
    /// Of a file.
    pub bytes: Option<Uint8Array>,
    /// Channels that are interleaved in `samples`, if there are several.
    pub interleaved: Option<u32>,
    /// Of `samples`, or of a `.npy` file.
    pub sample_rate: u32,
    pub channel: Option<u32>,
    /// Instead of `channel`.
    pub several: Option<Several>,
    /// A take may be mono whatever `channel` says, and a reference gives the channel that holds its signal.
    #[napi(ts_type = "'take' | 'reference'")]
    pub role: Option<String>,
}

#[napi(object)]
pub struct Several {
    /// Without a list, all.
    pub channels: Option<Vec<u32>>,
    /// The channels that a recording must have.
    pub of: Option<u32>,
}

pub fn wanted(channel: Option<u32>, several: Option<Several>) -> Wanted {
    match several {
        Some(Several { channels: Some(channels), of }) if !channels.is_empty() => {
            Wanted::Microphones { channels: indices(&channels), of: of.map(|of| of as usize) }
        }
        Some(_) => Wanted::All,
        None => channel.map_or(Wanted::Any, |channel| Wanted::One(channel as usize)),
    }
}

pub fn indices(values: &[u32]) -> Vec<usize> {
    values.iter().map(|&value| value as usize).collect()
}

/// A channel that was left out.
#[napi(object)]
pub struct Fault {
    pub channel: u32,
    /// Absent for a dead one.
    pub copy_of: Option<u32>,
}

impl Fault {
    pub fn all(faults: &[dsp::Fault]) -> Vec<Self> {
        faults
            .iter()
            .map(|own| Self { channel: own.channel as u32, copy_of: own.copy_of.map(|other| other as u32) })
            .collect()
    }
}

/// What was noticed while reading.
#[napi(object)]
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub guessed_channel: Option<u32>,
    pub cut_off: bool,
    pub holes: bool,
    /// That the file has.
    pub channels: u32,
    /// A share of the samples.
    pub clipped: f64,
}

impl From<Notes> for Reading {
    fn from(notes: Notes) -> Self {
        Self {
            guessed_channel: notes.guessed_channel.map(|channel| channel as u32),
            cut_off: notes.damage.cut_off,
            holes: notes.damage.holes,
            channels: notes.channels as u32,
            clipped: notes.clipped.into(),
        }
    }
}

/// An `AudioSource` that a worker may read.
pub struct Input {
    pub name: String,
    samples: Option<Arc<[f32]>>,
    bytes: Option<Arc<[u8]>>,
    sample_rate: u32,
    interleaved: usize,
    wanted: Wanted,
}

/// The chosen channel of an input.
pub struct Channel {
    pub samples: Vec<f32>,
    pub sample_rate: u32,
    pub reading: Reading,
}

impl From<AudioSource> for Input {
    fn from(source: AudioSource) -> Self {
        let (samples, interleaved) =
            (source.samples.map(|samples| Arc::from(&samples[..])), source.interleaved.unwrap_or(1) as usize);
        // Bare samples are one channel already, whichever is asked of the files beside them.
        let channel = source.channel.filter(|_| samples.is_none() || interleaved > 1);
        let wanted = match (wanted(channel, source.several), source.role.as_deref()) {
            (Wanted::One(channel), Some("take")) => Wanted::OneOrOnly(channel),
            (Wanted::One(channel), Some("reference")) => Wanted::Played(Some(channel)),
            (Wanted::Any, Some("reference")) => Wanted::Played(None),
            (wanted, _) => wanted,
        };
        let bytes = source.bytes.map(|bytes| Arc::from(&bytes[..]));
        Self { name: source.name, samples, bytes, sample_rate: source.sample_rate, interleaved, wanted }
    }
}

fn out_of_memory(name: &str, bytes: usize) -> napi::Error {
    about(name)(format!("needs {} MB more memory than there is; cut it into pieces with segment", (bytes >> 20) + 1))
}

/// An allocation that fails ends the process, so what work will need is asked for first.
pub fn require_memory(name: &str, bytes: usize) -> Result<()> {
    let mut room = Vec::<u8>::new();
    let is_there = bytes < 1 << 24 || std::hint::black_box(&mut room).try_reserve_exact(bytes).is_ok();
    require(is_there, &out_of_memory(name, bytes).reason)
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
            Some(samples) => AudioReader::of_samples(samples.clone(), self.interleaved, self.sample_rate),
            None => AudioReader::open(
                &self.bytes.clone().map(Source::of).map_or_else(|| Source::at(&self.name), Ok)?,
                self.sample_rate,
            ),
        }
    }

    pub fn chosen(&self) -> Result<ChosenReader> {
        self.named(|| {
            let reader = self.all_channels()?;
            let choice = Choice::of(&reader, &self.wanted, speech_probability, || self.all_channels())?;
            Ok(ChosenReader::new(reader, choice))
        })
    }

    fn make_room(&self, reader: &ChosenReader, rate: u32, reserve: impl FnOnce(usize) -> bool) -> Result<()> {
        let frames = self.named(|| reader.expected(rate))?;
        if reserve(frames) { Ok(()) } else { Err(out_of_memory(&self.name, 4 * frames * reader.channels())) }
    }

    /// The samples of the chosen channels, as they are.
    pub fn whole(&self) -> Result<(Audio, Reading)> {
        let mut reader = self.chosen()?;
        let mut audio = Audio::new(vec![Vec::new(); reader.channels()], reader.sample_rate());
        self.make_room(&reader, audio.sample_rate, |frames| audio.reserve(frames))?;
        self.named(|| {
            reader.read_whole(audio.sample_rate, |block| {
                audio.append(block);
                audio.frames()
            })
        })?;
        Ok((audio, reader.notes().into()))
    }

    /// Those of the first of them.
    pub fn audio(&self) -> Result<Channel> {
        let (audio, reading) = self.whole()?;
        Ok(Channel { sample_rate: audio.sample_rate, samples: audio.into_channel(0), reading })
    }

    /// Its first seconds, or a little more.
    pub fn start(&self, seconds: usize) -> Result<Audio> {
        let mut reader = self.chosen()?;
        let mut audio = Audio::new(vec![Vec::new(); reader.channels()], reader.sample_rate());
        while audio.frames() < seconds * audio.sample_rate as usize {
            match self.named(|| reader.read())? {
                block if block.frames() == 0 => break,
                block => audio.append(&block),
            }
        }
        Ok(audio)
    }

    /// The sound, at `rate`.
    pub fn recording(&self, rate: u32) -> Result<(Recording, Reading)> {
        let mut reader = self.chosen()?;
        let (from, channels) = (reader.sample_rate(), reader.channels());
        let recording = if channels > 1 {
            let mut tidier = JointTidier::new(channels, from, rate);
            self.make_room(&reader, rate, |frames| tidier.reserve(frames))?;
            let length = self.named(|| {
                reader.read_whole(rate, |block| {
                    tidier.push(block.channels());
                    tidier.kept()
                })
            })?;
            Recording::jointly_tidied(tidier, length, from, rate)
        } else {
            let mut tidier = Tidier::new(from, rate);
            self.make_room(&reader, rate, |frames| tidier.reserve(frames))?;
            let length = self.named(|| {
                reader.read_whole(rate, |block| {
                    tidier.push(&block.channels()[0]);
                    tidier.kept()
                })
            })?;
            Recording::tidied(tidier, length, from, rate)
        };
        Ok((recording, reader.notes().into()))
    }
}
