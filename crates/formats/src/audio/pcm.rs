//! Uncompressed samples behind any header.

use super::{AudioReader, Damage, Decoder, check_format};
use crate::encoding::Encoding;
use crate::error::{Result, damaged};
use crate::limits::CLAIMED_SAMPLES;
use crate::source::{Input, read_exactly};
use std::io::SeekFrom;

const BLOCK_SAMPLES: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub encoding: Encoding,
    pub sample_rate: u32,
    pub channels: usize,
    /// `None` means up to the end.
    pub frames: Option<u64>,
    /// One channel after another, instead of interleaved.
    pub planar: bool,
}

impl Layout {
    pub(super) fn frame_bytes(&self) -> usize {
        self.channels * self.encoding.width()
    }
}

struct PcmDecoder {
    input: Box<dyn Input>,
    layout: Layout,
    start: u64,
    position: u64,
    frames: u64,
}

/// `input` stands at the first sample.
pub(super) fn open(mut input: Box<dyn Input>, length: u64, layout: Layout) -> Result<AudioReader> {
    check_format(layout.sample_rate, layout.channels)?;
    let start = input.stream_position()?;
    let (width, channels) = (layout.encoding.width() as u64, layout.channels as u64);
    let samples = length.saturating_sub(start) / width;
    let claimed = layout.frames.unwrap_or(samples / channels);
    if claimed.saturating_mul(channels) > CLAIMED_SAMPLES.max(samples) {
        return Err(damaged(format!("its header claims {claimed} frames, but it holds {samples} samples")));
    }
    let present = if layout.planar { samples.saturating_sub(claimed * (channels - 1)) } else { samples / channels };
    let frames = claimed.min(present);
    let decoder = Box::new(PcmDecoder { input, layout, start, position: 0, frames });
    Ok(AudioReader { sample_rate: layout.sample_rate, channels: layout.channels, frames: Some(frames), decoder })
}

impl Decoder for PcmDecoder {
    fn read(&mut self, samples: &mut Vec<f32>) -> Result<()> {
        let Layout { encoding, channels, planar, frames, .. } = self.layout;
        let count = (self.frames - self.position).min((BLOCK_SAMPLES / channels) as u64);
        if planar && count > 0 {
            let (mut planes, width) = (Vec::new(), encoding.width() as u64);
            for channel in 0..channels as u64 {
                self.input
                    .seek(SeekFrom::Start(self.start + (channel * frames.unwrap_or(0) + self.position) * width))?;
                encoding.decode_samples(&read_exactly(&mut self.input, count * width)?, &mut planes);
            }
            samples.extend((0..planes.len()).map(|at| planes[at % channels * count as usize + at / channels]));
        } else {
            encoding.decode_samples(&read_exactly(&mut self.input, count * self.layout.frame_bytes() as u64)?, samples);
        }
        self.position += count;
        Ok(())
    }

    fn damage(&self) -> Damage {
        Damage { cut_off: self.layout.frames.is_some_and(|claimed| claimed > self.frames), ..Damage::default() }
    }
}
