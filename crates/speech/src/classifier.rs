//! Tells speech from other sounds. The response estimator's voice activity tells speech from a background, and takes a
//! dog or a sneeze for speech. `scripts/training/train_classifier.py` defines this network.

use crate::bands::BandNetwork;
use kernels::softmax;
use network::{ModelFile, Result};

/// The pairs of frames after which a pair is classified again.
const AHEAD: usize = 4;
/// The background counts for this much against speech, so that a steady sound is none.
const BACKGROUND: f32 = 0.1;

/// Hears one stream at 16 kHz. A clone shares the weights.
#[derive(Clone)]
pub struct SoundClassifier {
    network: BandNetwork,
    /// For each pair of frames, the shares of speech and of another sound in what rises. The rest is background.
    shares: Vec<[f32; 2]>,
}

impl SoundClassifier {
    pub fn new(file: &ModelFile) -> Result<Self> {
        Ok(Self { network: BandNetwork::new(file, "classifier", 6)?, shares: Vec::new() })
    }

    /// A new one that has heard a clip.
    pub fn of(&self, samples: &[f32]) -> Self {
        let mut classifier = self.clone();
        samples.chunks(1 << 16).for_each(|block| classifier.push(block, usize::MAX));
        classifier
    }

    /// Keeps the last so many `frames`.
    pub fn push(&mut self, samples: &[f32], frames: usize) {
        for logits in self.network.push(samples).chunks_exact(6) {
            let [now, earlier] = [&logits[..3], &logits[3..]].map(softmax).map(|shares| [shares[0], shares[1]]);
            if let Some(at) = self.shares.len().checked_sub(AHEAD) {
                self.shares[at] = earlier;
            }
            self.shares.push(now);
        }
        self.shares.drain(..self.shares.len().saturating_sub(frames.div_ceil(2)));
    }

    /// The probability that a source is speech, from its weight in each of the last frames.
    pub fn speech_probability(&self, weights: &[f32]) -> f32 {
        let odd = self.shares.last().filter(|_| self.network.has_odd_frame());
        let frames = odd.into_iter().chain(self.shares.iter().rev().flat_map(|shares| [shares; 2]));
        let (mut speech, mut other) = (0.0, 1e-20);
        for (shares, weight) in frames.zip(weights.iter().rev()) {
            let foreground = shares[0] + shares[1];
            speech += weight * foreground * shares[0];
            other += weight * foreground * (shares[1] + BACKGROUND * (1.0 - foreground));
        }
        speech / (speech + other)
    }
}
