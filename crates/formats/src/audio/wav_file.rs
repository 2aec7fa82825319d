//! Writing a WAV file.

use super::write::{check_bits, quantized};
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
        check_bits(bits)?;
        let sample_format = if bits == 32 { SampleFormat::Float } else { SampleFormat::Int };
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
