//! Talkers at fixed directions.

use crate::block::{Block, live_microphones};
use crate::splitter::Splitter;
use localize::Source;
use spatial_mixture::Blocks;
use support::{Progress, Result};

const STEPS: usize = 12;

/// Works through a stream in overlapping blocks. Each talker stays in one output, and the outputs sum to the input.
pub struct Separator {
    splitter: Splitter,
    talkers: Vec<Source>,
    blocks: Blocks,
    faults: Vec<dsp::Fault>,
}

impl Separator {
    pub fn new(splitter: Splitter, talkers: &[Source]) -> Result<Self> {
        splitter.check(talkers)?;
        let blocks = Blocks::new(splitter.microphones, talkers.len(), splitter.sample_rate);
        Ok(Self { splitter, talkers: talkers.to_vec(), blocks, faults: Vec::new() })
    }

    pub fn microphones(&self) -> usize {
        self.blocks.inputs()
    }

    /// The microphones that have been left out so far.
    pub fn faults(&self) -> &[dsp::Fault] {
        &self.faults
    }

    /// More of each output. `last` ends the stream.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        self.blocks.push(channels, last, |channels| {
            let block = Block {
                channels,
                live: &live_microphones(channels, &mut self.faults),
                talkers: &self.talkers,
                activity: &[],
            };
            self.splitter.split(&block, STEPS, progress)
        })
    }
}
