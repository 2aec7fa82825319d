//! One channel of a file, and what was noticed while reading it.

use super::AudioReader;
use super::channels::Choice;
use crate::error::{Result, refuse};

/// Samples that are held in memory at once: 70 minutes at 16 kHz.
const LONGEST: usize = 1 << 26;

#[derive(Clone, Copy, Default)]
pub struct Notes {
    /// The channel that was taken although others held different signals.
    pub guessed_channel: Option<usize>,
    pub cut_off: bool,
    /// The share of samples in flat tops at the extremes.
    pub clipped: f32,
}

/// Counts samples that repeat the largest magnitude, whatever the level at which the signal was clipped.
#[derive(Default)]
struct Clipping {
    peak: f32,
    flat: u64,
    samples: u64,
}

impl Clipping {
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

pub struct MonoReader {
    reader: AudioReader,
    choice: Choice,
    clipping: Clipping,
}

impl MonoReader {
    pub fn new(reader: AudioReader, choice: Choice) -> Self {
        Self { reader, choice, clipping: Clipping::default() }
    }

    pub fn sample_rate(&self) -> u32 {
        self.reader.sample_rate
    }

    pub fn frames(&self) -> Option<u64> {
        self.reader.frames
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> Result<Vec<f32>> {
        let samples = self.reader.read()?.into_channel(self.choice.channel);
        self.clipping.add(&samples);
        Ok(samples)
    }

    /// Passes on each block, and counts the samples. `take` returns how many it holds by then, at `rate`.
    pub fn read_whole(&mut self, rate: u32, mut take: impl FnMut(&[f32]) -> usize) -> Result<usize> {
        let too_long = || {
            let minutes = LONGEST / rate as usize / 60;
            refuse(format!(
                "is longer than the limit of {minutes} minutes for one piece; track and segment take any length"
            ))
        };
        if self.frames().is_some_and(|frames| frames * u64::from(rate) / u64::from(self.sample_rate()) > LONGEST as u64)
        {
            return too_long();
        }
        let mut length = 0;
        loop {
            let block = self.read()?;
            if block.is_empty() {
                return Ok(length);
            }
            length += block.len();
            if take(&block) > LONGEST {
                return too_long();
            }
        }
    }

    /// Complete once everything is read.
    pub fn notes(&self) -> Notes {
        let guessed_channel = self.choice.ambiguous.then_some(self.choice.channel);
        Notes { guessed_channel, cut_off: self.reader.cut_off(), clipped: self.clipping.share() }
    }
}
