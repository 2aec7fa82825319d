//! For each sample of a stream, the share of the input that passes uncleaned.

use crate::{FeatureExtractor, Model, transform};
use dsp::Stft;
use network::{Stack, sigmoid};

/// The classifier's probabilities at which the input begins to pass, and passes whole.
const OPENS: [f32; 2] = [0.3, 0.55];
/// The most that the share may change in a frame: it opens in 130 ms, and shuts in 30.
const SLEW: [f32; 2] = [-0.5, 0.125];

pub struct Gate {
    stack: Stack,
    extractor: FeatureExtractor,
    stft: Stft,
    pending: Vec<f32>,
    share: Option<f32>,
}

impl Gate {
    pub fn new(Model { design, stack }: Model, sample_rate: u32) -> Self {
        let stft = transform(sample_rate);
        Self {
            stack,
            extractor: FeatureExtractor::new(design.input),
            pending: vec![0.0; stft.lead()],
            stft,
            share: None,
        }
    }

    /// Shares from 0 to 1, at most 32 ms late. With `last`, there are at least as many as there were samples.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        let (hop, mut shares) = (self.stft.hop(), Vec::new());
        self.pending.extend_from_slice(samples);
        self.pending.resize(self.pending.len() + if last { self.stft.size() } else { 0 }, 0.0);
        let mut features = Vec::new();
        self.stft.each_frame(&self.pending, |_, spectrum| self.extractor.push(spectrum, &mut features));
        for probability in self.stack.run(&features).into_iter().map(sigmoid) {
            let wanted = ((probability - OPENS[0]) / (OPENS[1] - OPENS[0])).clamp(0.0, 1.0);
            let change = self.share.map_or(wanted, |share| (wanted - share).clamp(SLEW[0], SLEW[1]));
            if let Some(share) = self.share {
                shares.extend((0..hop).map(|at| share + change * at as f32 / hop as f32));
            }
            *self.share.get_or_insert(0.0) += change;
        }
        self.pending.drain(..self.stft.frame_count(self.pending.len()) * hop);
        shares
    }
}
