//! Audio in and out, block by block.

use crate::input::{AudioSource, Input, Reading, Several, wanted};
use crate::job::{Job, Promised, Shared, about, failure, guarded, require, shared};
use crate::localizer::speech_probability;
use crate::settings::rate;
use formats::audio::{self, Encoding, Layout, Number};
use napi::Result;
use napi::bindgen_prelude::{Buffer, Float32Array, Uint8Array};
use napi_derive::napi;

#[napi(object)]
pub struct AudioFacts {
    pub sample_rate: u32,
    pub channels: u32,
    pub frames: f64,
    /// Over all channels.
    pub rms: f64,
    pub peak: f64,
    pub cut_off: bool,
    pub holes: bool,
}

#[napi(ts_return_type = "Promise<AudioFacts>", catch_unwind)]
pub fn describe_audio(job: &Job, source: AudioSource) -> Promised<AudioFacts> {
    let input = Input::from(source);
    job.run(move |progress| {
        let (mut count, mut energy, mut peak) = (0.0, 0.0, 0f32);
        let mut add = |block: dsp::Audio| {
            for samples in block.channels() {
                count += samples.len() as f64;
                energy += dsp::energy(samples);
                peak = samples.iter().fold(peak, |peak, sample| sample.abs().max(peak));
            }
            block.frames() > 0 && progress.check().is_ok()
        };
        let (sample_rate, channels, damage) = input.named(|| {
            let mut reader = input.all_channels()?;
            while add(reader.read()?) {}
            Ok((reader.sample_rate, reader.channels, reader.damage()))
        })?;
        progress.check().map_err(failure)?;
        Ok(AudioFacts {
            sample_rate,
            channels: channels as u32,
            frames: count / channels as f64,
            rms: (energy / count.max(1.0)).sqrt(),
            peak: peak.into(),
            cut_off: damage.cut_off,
            holes: damage.holes,
        })
    })
}

#[napi]
pub struct AudioReader {
    name: String,
    blocks: Shared<Option<audio::ChosenReader>>,
    #[napi(readonly)]
    pub sample_rate: u32,
    /// That are interleaved in each block.
    #[napi(readonly)]
    pub channels: u32,
    /// Where the header tells.
    #[napi(readonly)]
    pub frames: Option<f64>,
}

#[napi(ts_return_type = "Promise<AudioReader>", catch_unwind)]
pub fn open_audio(job: &Job, source: AudioSource) -> Promised<AudioReader> {
    let input = Input::from(source);
    job.run(move |_| {
        let blocks = input.chosen()?;
        Ok(AudioReader {
            name: input.name,
            sample_rate: blocks.sample_rate(),
            channels: blocks.channels() as u32,
            frames: blocks.frames().map(|frames| frames as f64),
            blocks: shared(Some(blocks)),
        })
    })
}

#[napi]
impl AudioReader {
    /// The next block; at the end, what was noticed on the way. That also closes the file.
    #[napi(ts_return_type = "Promise<Float32Array | Reading>", catch_unwind)]
    pub fn read(&self, job: &Job) -> Promised<napi::Either<Float32Array, Reading>> {
        let name = self.name.clone();
        job.step(&self.blocks, move |blocks, _| {
            let Some(blocks) = blocks else { return Ok(napi::Either::B(Reading::default())) };
            let block = guarded(&name, || blocks.read().map_err(about(&name)))?.into_interleaved();
            Ok(if block.is_empty() { napi::Either::B(blocks.notes().into()) } else { napi::Either::A(block.into()) })
        })
    }

    /// Closes the file now, instead of when this object is collected.
    #[napi]
    pub fn close(&mut self) {
        self.blocks = shared(None);
    }
}

#[napi(string_enum = "lowercase")]
pub enum RawFormat {
    U8,
    S16le,
    S24le,
    S32le,
    F32le,
}

#[napi]
pub struct StreamDecoder(audio::StreamDecoder);

#[napi]
impl StreamDecoder {
    /// The first three describe the stream if it turns out to match no format.
    #[napi(constructor, catch_unwind)]
    pub fn new(
        #[napi(ts_arg_type = "`${RawFormat}`")] format: RawFormat,
        sample_rate: u32,
        channels: u32,
        channel: Option<u32>,
        several: Option<Several>,
        headerless: Option<bool>,
    ) -> Result<Self> {
        let (number, width) = match format {
            RawFormat::U8 => (Number::Unsigned, 1),
            RawFormat::S16le => (Number::Signed, 2),
            RawFormat::S24le => (Number::Signed, 3),
            RawFormat::S32le => (Number::Signed, 4),
            RawFormat::F32le => (Number::Float, 4),
        };
        let raw = Layout {
            encoding: Encoding::new(number, width, false).map_err(failure)?,
            sample_rate,
            channels: channels as usize,
            frames: None,
            planar: false,
        };
        let decoder = audio::StreamDecoder::new(raw, wanted(channel, several), speech_probability);
        if headerless == Some(true) { decoder.headerless() } else { Ok(decoder) }.map(Self).map_err(about("The stream"))
    }

    #[napi(catch_unwind)]
    pub fn push(&mut self, bytes: Uint8Array, last: bool) -> Result<Float32Array> {
        self.0.push(&bytes, last).map(Float32Array::from).map_err(about("The stream"))
    }

    /// Known once the start of the stream has come.
    #[napi(getter)]
    pub fn sample_rate(&self) -> Option<u32> {
        self.0.sample_rate()
    }

    /// That are interleaved in its output.
    #[napi(getter)]
    pub fn channels(&self) -> u32 {
        self.0.channels() as u32
    }

    #[napi(getter, ts_return_type = "'unknown' | 'raw' | 'described' | 'packed'")]
    pub fn content(&self) -> String {
        format!("{:?}", self.0.content()).to_lowercase()
    }

    #[napi(getter)]
    pub fn reading(&self) -> Reading {
        self.0.notes().into()
    }
}

#[napi]
pub struct WavWriter {
    name: String,
    writer: Shared<Option<audio::WavWriter>>,
}

#[napi]
impl WavWriter {
    /// Writes to `path`, and speaks of it as `name`.
    #[napi(constructor, catch_unwind)]
    pub fn new(path: String, name: String, sample_rate: u32, bits: u16, channels: Option<u16>) -> Result<Self> {
        let writer = audio::WavWriter::create(path, sample_rate, channels.unwrap_or(1), bits).map_err(about(&name))?;
        Ok(Self { writer: shared(Some(writer)), name })
    }

    /// `last` finishes the file.
    #[napi(ts_return_type = "Promise<void>", catch_unwind)]
    pub fn write(&self, job: &Job, samples: Float32Array, gain: f64, last: bool) -> Result<Promised<()>> {
        require(gain.is_finite(), "The gain is not a number")?;
        let (samples, name) = (samples.to_vec(), self.name.clone());
        Ok(job.step(&self.writer, move |writer, _| {
            let mut open = writer.take().ok_or_else(|| failure(format!("{name} is closed")))?;
            open.write(&samples, gain as f32).map_err(about(&name))?;
            if last {
                return open.finish().map_err(about(&name));
            }
            *writer = Some(open);
            Ok(())
        }))
    }

    #[napi]
    pub fn close(&mut self) {
        self.writer = shared(None);
    }
}

#[napi(catch_unwind)]
pub fn interleave(channels: Vec<Float32Array>) -> Result<Float32Array> {
    let is_even = !channels.is_empty() && channels.iter().all(|own| own.len() == channels[0].len());
    require(is_even, "Channels must be equally long")?;
    Ok(dsp::Audio::new(channels.iter().map(|own| own.to_vec()).collect(), 0).into_interleaved().into())
}

fn depth(bits: u16) -> Result<u16> {
    require(matches!(bits, 16 | 24 | 32), "bits must be 16, 24 or 32").map(|()| bits)
}

/// Of a mono WAV, with so many bytes of samples if that is known.
#[napi(catch_unwind)]
pub fn stream_header(sample_rate: u32, bits: u16, bytes: Option<f64>) -> Result<Buffer> {
    Ok(audio::stream_header(rate(sample_rate)?, depth(bits)?, bytes.map(|bytes| bytes.min(1e18) as u64)).into())
}

#[napi(catch_unwind)]
pub fn to_bytes(samples: Float32Array, bits: u16) -> Result<Buffer> {
    Ok(audio::to_bytes(&samples, depth(bits)?).into())
}

#[napi(catch_unwind)]
pub fn peak(samples: Float32Array) -> f64 {
    samples.iter().fold(0f32, |peak, sample| sample.abs().max(peak)).into()
}
