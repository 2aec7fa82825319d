//! WAV output.

use crate::error::{Error, Result, refuse};
use hound::{SampleFormat, WavSpec};
use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

/// A WAV's lengths have 32 bits.
const MOST_SAMPLES: u64 = (1 << 30) - 64;

/// Writes 32-bit floats, which neither clip nor lose a faint recording, or integers of fewer bits.
pub struct WavWriter(hound::WavWriter<BufWriter<File>>);

fn unwritable(error: hound::Error) -> Error {
    Error::Refused(format!("cannot be written ({error})"))
}

impl WavWriter {
    pub fn create(path: impl AsRef<Path>, sample_rate: u32, channels: u16, bits: u16) -> Result<Self> {
        super::check_format(sample_rate, channels.into())?;
        let sample_format = match bits {
            16 | 24 => SampleFormat::Int,
            32 => SampleFormat::Float,
            _ => return refuse(format!("cannot be written with {bits} bits")),
        };
        let spec = WavSpec { channels, sample_rate, bits_per_sample: bits, sample_format };
        hound::WavWriter::create(path, spec).map(Self).map_err(unwritable)
    }

    /// `samples` are interleaved.
    pub fn write(&mut self, samples: &[f32], gain: f32) -> Result<()> {
        if u64::from(self.0.len()) + samples.len() as u64 > MOST_SAMPLES {
            return refuse("would be larger than the 4 GB that a WAV file can hold");
        }
        let spec = self.0.spec();
        let write = |sample: &f32| match spec.sample_format {
            SampleFormat::Float => self.0.write_sample(sample * gain),
            SampleFormat::Int => self.0.write_sample(quantized(sample * gain, spec.bits_per_sample)),
        };
        samples.iter().try_for_each(write).map_err(unwritable)
    }

    pub fn finish(self) -> Result<()> {
        self.0.finalize().map_err(unwritable)
    }
}

/// The header of a mono stream. Where its `bytes` of samples are not known or too many, it states no length.
pub fn stream_header(sample_rate: u32, bits: u16, bytes: Option<u64>) -> Vec<u8> {
    let (width, tag) = (u32::from(bits / 8), if bits == 32 { 3 } else { 1 });
    let [data, whole] =
        [0, 36].map(|more| bytes.and_then(|bytes| u32::try_from(bytes + more).ok()).unwrap_or(u32::MAX));
    let format = [16, tag + (1 << 16), sample_rate, width * sample_rate, width + (u32::from(bits) << 16)];
    [
        b"RIFF",
        &whole.to_le_bytes()[..],
        b"WAVEfmt ",
        format.map(u32::to_le_bytes).as_flattened(),
        b"data",
        &data.to_le_bytes(),
    ]
    .concat()
}

/// As integers of 16 or 24 bits, or as floats of 32.
pub fn to_bytes(samples: &[f32], bits: u16) -> Vec<u8> {
    let word = |&sample: &f32| if bits == 32 { sample.to_le_bytes() } else { quantized(sample, bits).to_le_bytes() };
    samples.iter().flat_map(|sample| word(sample).into_iter().take(usize::from(bits / 8))).collect()
}

fn quantized(sample: f32, bits: u16) -> i32 {
    let full = f32::from(bits - 1).exp2();
    (sample * full).round().clamp(-full, full - 1.0) as i32
}
