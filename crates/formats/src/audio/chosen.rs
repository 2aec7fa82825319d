//! The chosen channels of a file, and what was noticed while reading them.

use super::channels::Choice;
use super::{AudioReader, Damage, Rotation};
use crate::error::{Result, refuse};
use dsp::{Audio, EchoCanceller};

/// Samples that are held in memory at once: 70 minutes at 16 kHz.
const LONGEST: usize = 70 * 60 * 16_000;
/// So many channels may each be that long. More share it.
const FULL_CHANNELS: usize = 4;
/// Kilobits a second for each channel from which a codec keeps the phase between them.
const PHASE_KEPT: f32 = 56.0;

#[derive(Clone, Copy, Default)]
pub struct Notes {
    /// The channel that was taken although others held different signals.
    pub guessed_channel: Option<usize>,
    /// The file ended before its header said.
    pub cut_off: bool,
    /// Parts of it could not be decoded, and are silent.
    pub holes: bool,
    /// That the file has.
    pub channels: usize,
    /// The share of samples in flat tops at the extremes.
    pub clipped: f32,
    pub rotation: Option<Rotation>,
    /// Kilobits a second for each channel, where a codec with so few may have lost the phase between an array's.
    pub low_bit_rate: Option<f32>,
    /// The bytes that a frame of a raw stream seems to have, if those are not the stated ones.
    pub frame_bytes: Option<usize>,
}

/// Counts samples that repeat the largest magnitude, whatever the level at which the signal was clipped.
#[derive(Default)]
struct Clipping {
    peak: f32,
    flat: u64,
    samples: u64,
}

impl Clipping {
    #[inline(always)]
    fn add(&mut self, samples: &[f32]) {
        let peak = f32::from_bits(samples.iter().fold(0, |peak, sample| sample.abs().to_bits().max(peak)));
        if peak > self.peak * 1.01 {
            self.flat = 0;
        }
        self.peak = self.peak.max(peak);
        let (edge, next) = (self.peak * 0.999, samples.get(1..).unwrap_or_default());
        self.flat +=
            u64::from(samples.iter().zip(next).map(|(a, b)| u32::from((a == b) & (a.abs() > edge))).sum::<u32>());
        self.samples += samples.len() as u64;
    }

    fn share(&self) -> f32 {
        // One or two equal neighbours at a peak happen by chance.
        if self.flat < 4 { 0.0 } else { self.flat as f32 / self.samples as f32 }
    }
}

pub struct ChosenReader {
    reader: AudioReader,
    choice: Choice,
    clipping: Clipping,
    echo_canceller: Option<EchoCanceller>,
}

impl ChosenReader {
    pub fn new(reader: AudioReader, choice: Choice) -> Self {
        Self {
            echo_canceller: choice.echo_canceller(reader.sample_rate),
            reader,
            choice,
            clipping: Clipping::default(),
        }
    }

    pub fn sample_rate(&self) -> u32 {
        self.reader.sample_rate
    }

    pub fn channels(&self) -> usize {
        self.choice.channels.len()
    }

    pub fn frames(&self) -> Option<u64> {
        self.reader.frames
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> Result<Audio> {
        loop {
            let block = self.choice.of_block(self.reader.read()?);
            kernels::wide!(for samples in &block.channels()[..self.choice.channels.len()] {
                self.clipping.add(samples);
            });
            let (Some(canceller), last) = (&mut self.echo_canceller, block.frames() == 0) else { return Ok(block) };
            let cancelled = canceller.push(&block, last);
            if last || cancelled.frames() > 0 {
                return Ok(cancelled);
            }
        }
    }

    fn fitting(&self, frames: u64, rate: u32) -> Result<usize> {
        let longest = LONGEST * FULL_CHANNELS / self.channels().max(FULL_CHANNELS);
        let minutes = (longest as f64 / f64::from(rate) / 6.0).floor() / 10.0;
        match frames <= longest as u64 {
            true => Ok(frames as usize),
            false => refuse(format!(
                "is longer than the limit of {minutes} minutes for one piece; track, diarize, separate and segment take longer ones"
            )),
        }
    }

    /// The frames that it will give at `rate`, or 0 if its header does not tell.
    pub fn expected(&self, rate: u32) -> Result<usize> {
        self.fitting((self.frames().unwrap_or(0) * u64::from(rate)).div_ceil(self.sample_rate().into()), rate)
    }

    /// Passes on each block, and counts the frames. `take` returns how many it holds by then, at `rate`.
    pub fn read_whole(&mut self, rate: u32, mut take: impl FnMut(&Audio) -> usize) -> Result<usize> {
        self.expected(rate)?;
        let mut length = 0;
        loop {
            let block = self.read()?;
            if block.frames() == 0 {
                return Ok(length);
            }
            length += block.frames();
            self.fitting(take(&block) as u64, rate)?;
        }
    }

    /// Complete once everything is read.
    pub fn notes(&self) -> Notes {
        let Damage { cut_off, holes, bit_rate } = self.reader.damage();
        Notes {
            guessed_channel: self.choice.guess(),
            cut_off,
            holes,
            channels: self.reader.channels,
            clipped: self.clipping.share(),
            rotation: self.choice.slots.rotation,
            low_bit_rate: bit_rate.filter(|&rate| self.choice.is_array && rate < PHASE_KEPT),
            frame_bytes: None,
        }
    }
}
