//! Two talkers in one channel, by the network alone.

use spatial_mixture::Blocks;
use speech_models::{Model, talkers, transform};
use support::{Progress, Result};

/// A block's outputs change places if that fits the end of the last block better, by this share of its mean power. In a
/// pause they keep the network's order, which is that of their pitch.
const CONVINCING: f32 = 0.02;

/// Works through a stream in overlapping blocks. The two outputs sum to the input.
pub struct Blind {
    model: Model,
    sample_rate: u32,
    blocks: Blocks,
    /// The first output less the second, where the next block will overlap.
    tail: Vec<f32>,
}

fn split(model: &Model, samples: &[f32], sample_rate: u32) -> [Vec<f32>; 2] {
    let (stft, mut scaled) = (transform(sample_rate), samples.to_vec());
    let level = dsp::normalize(&mut scaled);
    let first = stft.synthesize(&(talkers::first_of(model, &stft.analyze(&scaled)) * level), samples.len());
    let second = samples.iter().zip(&first).map(|(whole, part)| whole - part).collect();
    [first, second]
}

impl Blind {
    pub fn new(model: Model, sample_rate: u32) -> Self {
        Self { model, sample_rate, blocks: Blocks::new(1, 2, sample_rate), tail: Vec::new() }
    }

    /// More of each output. `last` ends the stream.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let overlap = self.blocks.overlap();
        self.blocks.push(&[samples], last, |block| {
            progress.check()?;
            let mut outputs = split(&self.model, block[0], self.sample_rate);
            let difference = |outputs: &[Vec<f32>; 2], from: usize| -> Vec<f32> {
                outputs[0][from..].iter().zip(&outputs[1][from..]).take(overlap).map(|(a, b)| a - b).collect()
            };
            let agreement: f64 =
                self.tail.iter().zip(difference(&outputs, 0)).map(|(&a, b)| f64::from(a) * f64::from(b)).sum();
            if agreement < -f64::from(CONVINCING) * overlap as f64 * dsp::energy(block[0]) / block[0].len() as f64 {
                outputs.swap(0, 1);
            }
            self.tail = difference(&outputs, block[0].len().saturating_sub(overlap));
            Ok(outputs.into())
        })
    }
}
