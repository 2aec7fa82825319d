//! One channel of a file, and what was noticed while reading it.

use super::AudioReader;
use super::channels::{Choice, Survey};
use crate::error::Result;
use crate::source::Source;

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
    /// Without `channel`, a file of several channels is read twice: once to choose.
    pub fn open(source: &Source, npy_rate: u32, channel: Option<usize>) -> Result<Self> {
        let mut reader = AudioReader::open(source, npy_rate)?;
        let choice = match Choice::given(channel, reader.channels)? {
            Some(choice) => choice,
            None => survey(std::mem::replace(&mut reader, AudioReader::open(source, npy_rate)?))?,
        };
        Ok(Self { reader, choice, clipping: Clipping::default() })
    }

    pub fn sample_rate(&self) -> u32 {
        self.reader.sample_rate
    }

    pub fn frames(&self) -> Option<u64> {
        self.reader.frames
    }

    /// The next block, or an empty one at the end.
    pub fn read(&mut self) -> Result<Vec<f32>> {
        let samples = self.choice.pick(self.reader.read()?, self.reader.channels);
        self.clipping.add(&samples);
        Ok(samples)
    }

    /// Complete once everything is read.
    pub fn notes(&self) -> Notes {
        let guessed_channel = self.choice.ambiguous.then_some(self.choice.channel);
        Notes { guessed_channel, cut_off: self.reader.cut_off(), clipped: self.clipping.share() }
    }
}

impl Notes {
    /// For samples that came from no file.
    pub fn of(samples: &[f32]) -> Self {
        let mut clipping = Clipping::default();
        clipping.add(samples);
        Self { clipped: clipping.share(), ..Self::default() }
    }
}

fn survey(mut reader: AudioReader) -> Result<Choice> {
    let mut survey = Survey::new(reader.channels);
    loop {
        match reader.read()? {
            block if block.is_empty() => return Ok(survey.choice().unwrap_or(Choice { channel: 0, ambiguous: false })),
            block => survey.add(&block),
        }
    }
}
