//! Audio, in blocks, so that memory is bounded.

mod channels;
mod chosen;
mod compressed;
mod edit_list;
mod numpy;
mod pcm;
mod sphere;
mod stream;
mod wav;
mod write;

pub use crate::encoding::{Encoding, Number};
pub use channels::{Choice, Wanted};
pub use chosen::{ChosenReader, Notes};
pub use edit_list::sound_in_mp4;
pub use pcm::Layout;
pub use stream::StreamDecoder;
pub use write::{WavWriter, stream_header, to_pcm16};

use crate::error::{Result, refuse};
use crate::limits::{CHANNELS, SAMPLE_RATES};
use crate::source::{Kind, Source};
use dsp::Audio;

trait Decoder: Send {
    /// Appends some interleaved frames; none at the end.
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()>;

    /// Whether the file ended before its header said. Known once everything is read.
    fn cut_off(&self) -> bool;
}

/// Samples that are in memory already.
struct Held {
    samples: std::vec::IntoIter<f32>,
    channels: usize,
}

impl Decoder for Held {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let (left, block) = (self.samples.as_slice(), (1 << 16) / self.channels * self.channels);
        samples.extend_from_slice(&left[..block.min(left.len())]);
        self.samples.nth(block - 1);
        Ok(())
    }

    fn cut_off(&self) -> bool {
        false
    }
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
        let mut input = source.open()?;
        let layout = match source.kind()? {
            Kind::Wav => wav::read_header(&mut input)?,
            Kind::Sphere => Some(sphere::read_header(&mut input)?),
            Kind::Npy => Some(numpy::read_header(&mut input, npy_rate)?),
            Kind::Encoded | Kind::Other => None,
            Kind::Archive | Kind::Pickle | Kind::Sofa => return refuse("is not audio, but an archive of arrays"),
        };
        match layout {
            Some(layout) => pcm::open(input, source.length(), layout),
            None => compressed::open(source),
        }
    }

    /// `samples` are interleaved.
    pub fn of_samples(samples: Vec<f32>, channels: usize, sample_rate: u32) -> Result<Self> {
        check_format(sample_rate, channels)?;
        let frames = Some((samples.len() / channels) as u64);
        Ok(Self { sample_rate, channels, frames, decoder: Box::new(Held { samples: samples.into_iter(), channels }) })
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> Result<Audio> {
        let mut samples = Vec::new();
        self.decoder.read(&mut samples)?;
        check_finite(&samples)?;
        Ok(Audio::interleaved(samples, self.channels, self.sample_rate))
    }

    pub fn cut_off(&self) -> bool {
        self.decoder.cut_off()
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
