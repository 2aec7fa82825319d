//! Audio, in blocks, so that memory is bounded.

mod channels;
mod chosen;
#[cfg(feature = "codecs")]
mod codec;
#[cfg(feature = "codecs")]
mod compressed;
pub(crate) mod foreign;
mod headers;
mod joined;
#[cfg(feature = "codecs")]
mod matroska;
#[cfg(feature = "codecs")]
mod media;
#[cfg(feature = "codecs")]
mod mp3;
pub(crate) mod mp3_headers;
mod mp4;
mod numpy;
#[cfg(feature = "codecs")]
mod opus;
mod pcm;
mod raw_check;
mod side_by_side;
mod slots;
mod sphere;
mod stream;
mod survey;
#[cfg(feature = "codecs")]
mod vorbis;
mod wav;
#[cfg(feature = "files")]
mod wav_file;
mod write;

pub use crate::encoding::{Encoding, Number};
pub use channels::{Choice, Wanted};
pub use chosen::{ChosenReader, Notes};
pub use mp4::sound_in_mp4;
pub use pcm::Layout;
pub use slots::Rotation;
pub use stream::{Content, StreamDecoder};
pub use survey::SpeechTest;
#[cfg(feature = "files")]
pub use wav_file::WavWriter;
pub use write::{stream_header, to_bytes};

use crate::error::{Result, refuse};
use crate::limits::{CHANNELS, SAMPLE_RATES};
use crate::source::{Kind, Source};
#[cfg(feature = "codecs")]
use compressed::open as open_compressed;
use dsp::Audio;
use std::io::SeekFrom;
use std::sync::Arc;

const CHANGES: &str = "changes its sample rate or its channels midway";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Damage {
    /// The file ended before its header said.
    pub cut_off: bool,
    /// Parts of it could not be decoded, and are silent.
    pub holes: bool,
    /// Of a lossy codec: kilobits a second for each channel.
    pub bit_rate: Option<f32>,
}

trait Decoder: Send {
    /// Appends some interleaved frames; none at the end.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()>;

    /// Known once everything is read.
    fn damage(&self) -> Damage;
}

/// Samples that are in memory already.
struct Held {
    samples: Arc<[f32]>,
    used: usize,
    channels: usize,
}

impl Decoder for Held {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let end = self.samples.len().min(self.used + (1 << 16) / self.channels * self.channels);
        samples.extend_from_slice(&self.samples[std::mem::replace(&mut self.used, end)..end]);
        Ok(())
    }

    fn damage(&self) -> Damage {
        Damage::default()
    }
}

struct Stoppable(Box<dyn Decoder>, Box<dyn Fn() -> bool + Send>);

impl Decoder for Stoppable {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        if self.1() { refuse("was not read to its end, since that was cancelled") } else { self.0.read(samples) }
    }

    fn damage(&self) -> Damage {
        self.0.damage()
    }
}

#[cfg(not(feature = "codecs"))]
fn open_compressed(source: &Source) -> Result<AudioReader> {
    Err(foreign::refusal(source, "is no uncompressed audio, and this build has no codecs"))
}

/// All channels of a file.
pub struct AudioReader {
    pub sample_rate: u32,
    pub channels: usize,
    /// What the header promises, where that is exact and the file is long enough.
    pub frames: Option<u64>,
    decoder: Box<dyn Decoder>,
}

impl AudioReader {
    /// `npy_rate` is for the one format that holds no rate.
    pub fn open(source: &Source, npy_rate: u32) -> Result<Self> {
        let (link, rest) = Self::first_link(source, npy_rate)?;
        Ok(match rest {
            Some(rest) => joined::chained(link, rest),
            None => link,
        })
    }

    /// Also what was joined to its end.
    fn first_link(source: &Source, npy_rate: u32) -> Result<(Self, Option<Source>)> {
        let (mut input, kind, length) = (source.open()?, source.kind()?, source.length());
        let layout = match kind {
            Kind::Npy => Some(numpy::read_header(&mut input, npy_rate)?),
            Kind::Archive | Kind::Pickle | Kind::Sofa => return refuse("is not audio, but an archive of arrays"),
            Kind::Foreign => return Err(foreign::refusal(source, "cannot be decoded here")),
            _ => headers::read(kind, &mut input)?,
        };
        let (link, next) = match (layout, kind) {
            (Some(layout), Kind::Wav) => {
                let start = input.stream_position()?;
                let (layout, next) = joined::after_wav(&mut *input, length, start, layout)?;
                input.seek(SeekFrom::Start(start))?;
                (pcm::open(input, length, layout)?, next)
            }
            (Some(layout), _) => (pcm::open(input, length, layout)?, None),
            (None, Kind::Flac) => {
                let next = joined::after_flac(source)?;
                (open_compressed(&source.part(0..next.unwrap_or(length)))?, next)
            }
            (None, _) => (mp4::open_pcm(source).unwrap_or_else(|| open_compressed(source))?, None),
        };
        Ok((link, next.map(|next| source.part(next..length))))
    }

    /// `samples` are interleaved.
    pub fn of_samples(samples: Arc<[f32]>, channels: usize, sample_rate: u32) -> Result<Self> {
        check_format(sample_rate, channels)?;
        let frames = Some((samples.len() / channels) as u64);
        Ok(Self { sample_rate, channels, frames, decoder: Box::new(Held { samples, used: 0, channels }) })
    }

    /// It fails from the first block before which `is_cancelled`.
    pub fn until(self, is_cancelled: impl Fn() -> bool + Send + 'static) -> Self {
        Self { decoder: Box::new(Stoppable(self.decoder, Box::new(is_cancelled))), ..self }
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> Result<Audio> {
        let mut samples = Vec::new();
        self.decoder.read(&mut samples)?;
        check_finite(&samples)?;
        Ok(Audio::interleaved(samples, self.channels, self.sample_rate))
    }

    pub fn damage(&self) -> Damage {
        self.decoder.damage()
    }
}

/// Anything this large is no sound, and its square would overflow.
pub fn check_finite(samples: &[f32]) -> Result<()> {
    let finite = kernels::wide!(samples.iter().fold(true, |finite, sample| finite & (sample.abs() < 1e12)));
    if finite { Ok(()) } else { refuse("holds samples that are NaN, infinite or absurdly large") }
}

pub fn check_format(sample_rate: u32, channels: usize) -> Result<()> {
    if !SAMPLE_RATES.contains(&sample_rate) {
        return refuse(format!(
            "has a sample rate of {sample_rate} Hz, outside the limits of {} to {} Hz",
            SAMPLE_RATES.start(),
            SAMPLE_RATES.end()
        ));
    }
    if !(1..=CHANNELS).contains(&channels) {
        return refuse(format!("has {channels} channels, outside the limits of 1 to {CHANNELS}"));
    }
    Ok(())
}
