//! The speaker embedding: a small causal network whose outputs, summed over a talker's frames, tell voices apart by
//! their cosine. `scripts/training/voice.py` defines it.

use crate::bands::BandNetwork;
use kernels::dot;
use network::{ModelFile, Result, sigmoid};

/// The numbers in an embedding.
pub const SIZE: usize = 64;
pub type Embedding = [f32; SIZE];

/// Seconds of a person's speech after which the earlier part fades from their voice.
const MEMORY: f32 = 60.0;

pub fn cosine(a: &[f32], b: &[f32]) -> f32 {
    dot(a, b) / ((dot(a, a) * dot(b, b)).sqrt() + 1e-20)
}

/// The log-likelihood ratio of two voices is `weight · r · (cosine − threshold · r − offset)`. `r` is the geometric mean,
/// over the two, of `t / (t + seconds)`, where `t` is the time for which the voice was heard.
pub struct VoiceScale {
    pub weight: f32,
    pub threshold: f32,
    pub offset: f32,
    pub seconds: f32,
}

/// The sum of a talker's embeddings, and the seconds of speech in it.
#[derive(Clone)]
pub struct Voice {
    pub sum: Embedding,
    pub seconds: f32,
}

impl Voice {
    pub const UNHEARD: Self = Self { sum: [0.0; SIZE], seconds: 0.0 };

    pub fn add(&mut self, embedding: &Embedding, seconds: f32, weight: f32) {
        let kept = (MEMORY / (self.seconds + weight * seconds)).min(1.0);
        self.sum.iter_mut().zip(embedding).for_each(|(sum, value)| *sum = kept * (*sum + weight * value));
        self.seconds = kept * (self.seconds + weight * seconds);
    }

    pub fn join(&mut self, other: &Self) {
        self.add(&other.sum, other.seconds, 1.0);
    }

    /// The log-likelihood ratio that the two are one person's.
    pub fn log_ratio(&self, other: &Self, scale: &VoiceScale) -> f32 {
        let [ours, theirs] = [self, other].map(|voice| voice.seconds / (voice.seconds + scale.seconds));
        let reliability = (ours * theirs).sqrt();
        scale.weight * reliability * (cosine(&self.sum, &other.sum) - scale.threshold * reliability - scale.offset)
    }
}

/// Embeds one stream at 16 kHz. A clone shares the weights.
#[derive(Clone)]
pub struct VoiceEncoder(BandNetwork);

impl VoiceEncoder {
    pub fn new(file: &ModelFile) -> Result<Self> {
        BandNetwork::new(file, "voice", SIZE + 1).map(Self)
    }

    /// The sum of the vectors of the frames that these samples complete, each weighted by how much it tells.
    pub fn push(&mut self, samples: &[f32]) -> Embedding {
        let mut total = [0.0; SIZE];
        for output in self.0.push(samples).chunks_exact(SIZE + 1) {
            let weight = sigmoid(output[SIZE]);
            total.iter_mut().zip(output).for_each(|(total, value)| *total += weight * value);
        }
        total
    }
}
