//! Audio in and out, block by block.

use crate::convert::{ToJs, ToRust, names, objects, plain};
use crate::failure::Result;
use crate::input::{AudioSource, Fault, Reading, Several, wanted};
use crate::job::{Job, Promise, Shared, shared};
use engine::{Blocks, Input, Notes};
use formats::audio::{self, Content, Encoding, Layout};
use napi::bindgen_prelude::{Buffer, Either, Float32Array, Uint8Array};
use napi_derive::napi;
use support::{About, Error, require};

objects! {
    to_js: AudioFacts = engine::AudioFacts => {
        pub sample_rate: u32,
        pub channels: u32,
        pub frames: f64,
        /// Over all channels.
        pub rms: f64,
        pub peak: f64,
        pub cut_off: bool,
        pub holes: bool,
    }
    to_js: Survey = engine::ChannelSurvey => {
        pub channels: u32,
        pub faults: Vec<Fault>,
    }
    to_js: Delay = engine::Delay => {
        pub samples: f64,
        pub sample_rate: u32,
        pub peak: f64,
    }
}

#[napi(catch_unwind)]
pub fn describe_audio(job: &Job, source: AudioSource) -> Result<Promise<AudioFacts>> {
    let input: Input = source.to_rust()?;
    Ok(job.run(move |_, progress| input.describe(progress)))
}

#[napi(catch_unwind)]
pub fn survey_channels(job: &Job, source: AudioSource) -> Result<Promise<Survey>> {
    let input: Input = source.to_rust()?;
    Ok(job.run(move |models, progress| input.watched(progress).survey_channels(models)))
}

/// The delay of the second of two chosen channels after the first.
#[napi(catch_unwind)]
pub fn gcc_phat(job: &Job, source: AudioSource, seconds: f64) -> Result<Promise<Delay>> {
    let input: Input = source.to_rust()?;
    Ok(job.run(move |models, progress| input.watched(progress).delay(seconds, models)))
}

#[napi]
pub struct AudioReader {
    blocks: Shared<Option<Blocks>>,
    #[napi(readonly)]
    pub sample_rate: u32,
    /// The number that are interleaved in each block.
    #[napi(readonly)]
    pub channels: u32,
    /// If the header states it.
    #[napi(readonly)]
    pub frames: Option<f64>,
}

plain! {
    to_js: Blocks => AudioReader = |blocks| AudioReader {
        sample_rate: blocks.sample_rate(),
        channels: blocks.channels().to_js(),
        frames: blocks.frames().map(|frames| frames as f64),
        blocks: shared(Some(blocks)),
    };
    to_js: (Option<dsp::Audio>, Notes) => Either<Float32Array, Reading> =
        |(block, notes)| block.to_js().map_or(Either::B(notes.to_js()), Either::A);
    to_js: () => () = |()| ();
}

#[napi(catch_unwind)]
pub fn open_audio(job: &Job, source: AudioSource) -> Result<Promise<AudioReader>> {
    let input: Input = source.to_rust()?;
    Ok(job.run(move |models, progress| input.watched(progress).blocks(models)))
}

#[napi]
impl AudioReader {
    /// The next block; at the end, what was noticed on the way.
    #[napi(catch_unwind)]
    pub fn read(&self, job: &Job) -> Promise<Either<Float32Array, Reading>> {
        job.step(&self.blocks, |open, _| {
            open.as_mut().map_or(Ok(Default::default()), |blocks| Ok((blocks.read()?, blocks.notes())))
        })
    }

    /// Closes the file now, instead of when this object is collected.
    #[napi]
    pub fn close(&mut self) {
        self.blocks = shared(None);
    }
}

names! { Content { "unknown" => Unknown, "raw" => Raw, "described" => Described, "packed" => Packed } }

/// Describes a stream if it turns out to match no format.
#[napi(object)]
pub struct RawLayout {
    #[napi(ts_type = "'u8' | 's16le' | 's24le' | 's32le' | 'f32le'")]
    pub format: String,
    pub sample_rate: u32,
    pub channels: u32,
    /// It is known to have no header.
    pub headerless: bool,
}

#[napi]
pub struct StreamDecoder(audio::StreamDecoder);

#[napi]
impl StreamDecoder {
    #[napi(constructor, catch_unwind)]
    pub fn new(job: &Job, raw: RawLayout, channel: Option<u32>, several: Option<Several>) -> Result<Self> {
        let (encoding, channels) = (Encoding::named(&raw.format).about("The stream")?, raw.channels as usize);
        let layout = Layout { encoding, sample_rate: raw.sample_rate, channels, frames: None, planar: false };
        let decoder = audio::StreamDecoder::new(layout, wanted(channel, several)?, Some(job.models.speech_test()));
        Ok(Self(if raw.headerless { decoder.headerless().about("The stream")? } else { decoder }))
    }

    #[napi(catch_unwind)]
    pub fn push(&mut self, bytes: Uint8Array, last: bool) -> Result<Float32Array> {
        Ok(self.0.push(&bytes, last).about("The stream")?.into())
    }

    /// Known once the start of the stream has come.
    #[napi(getter)]
    pub fn sample_rate(&self) -> Option<u32> {
        self.0.sample_rate()
    }

    /// The number that are interleaved in its output.
    #[napi(getter)]
    pub fn channels(&self) -> u32 {
        self.0.channels().to_js()
    }

    #[napi(getter, ts_return_type = "'unknown' | 'raw' | 'described' | 'packed'")]
    pub fn content(&self) -> String {
        self.0.content().to_js()
    }

    #[napi(getter)]
    pub fn reading(&self) -> Reading {
        self.0.notes().to_js()
    }
}

#[napi]
pub struct WavWriter(String, Shared<Option<audio::WavWriter>>);

#[napi]
impl WavWriter {
    /// Writes to `path`, and speaks of it as `name`.
    #[napi(constructor, catch_unwind)]
    pub fn new(path: String, name: String, sample_rate: u32, bits: u16, channels: Option<u16>) -> Result<Self> {
        let writer = audio::WavWriter::create(path, sample_rate, channels.unwrap_or(1), bits).about(&name)?;
        Ok(Self(name, shared(Some(writer))))
    }

    /// `last` finishes the file.
    #[napi(catch_unwind)]
    pub fn write(&self, job: &Job, samples: Float32Array, gain: f64, last: bool) -> Promise<()> {
        let (samples, name) = (samples.to_vec(), self.0.clone());
        job.step(&self.1, move |slot, _| {
            require(gain.is_finite(), "The gain is not a number")?;
            let mut writer = slot.take().ok_or(Error::Unusable(format!("{name} is closed")))?;
            writer.write(&samples, gain as f32).about(&name)?;
            if last {
                writer.finish().about(&name)?
            } else {
                *slot = Some(writer)
            }
            Ok(())
        })
    }

    #[napi]
    pub fn close(&mut self) {
        self.1 = shared(None);
    }
}

#[napi(catch_unwind)]
pub fn interleave(channels: Vec<Float32Array>) -> Result<Float32Array> {
    let is_even = !channels.is_empty() && channels.iter().all(|samples| samples.len() == channels[0].len());
    require(is_even, "Channels must be equally long")?;
    Ok(dsp::Audio::new(channels.to_rust()?, 0).to_js())
}

#[napi(catch_unwind)]
pub fn deinterleave(samples: Float32Array, channels: u32) -> Vec<Float32Array> {
    let audio = dsp::Audio::interleaved(samples.to_vec(), channels as usize, 0);
    audio.into_channels().into_iter().map(Float32Array::from).collect()
}

/// Of a WAV, with so many bytes of samples if that is known.
#[napi(catch_unwind, ts_return_type = "Uint8Array")]
pub fn stream_header(sample_rate: u32, channels: u32, bits: u16, bytes: Option<f64>) -> Result<Buffer> {
    Ok(audio::stream_header(sample_rate, channels as usize, bits, bytes.map(|count| count.min(1e18) as u64))
        .about("The stream")?
        .into())
}

#[napi(catch_unwind, ts_return_type = "Uint8Array")]
pub fn to_bytes(samples: Float32Array, bits: u16) -> Result<Buffer> {
    Ok(audio::to_bytes(&samples, bits).about("The stream")?.into())
}

#[napi(catch_unwind)]
pub fn peak(samples: Float32Array) -> f64 {
    dsp::peak(&samples).into()
}

#[napi(catch_unwind)]
pub fn scaled(samples: Float32Array, gain: f64) -> Float32Array {
    samples.iter().map(|sample| sample * gain as f32).collect::<Vec<_>>().into()
}
