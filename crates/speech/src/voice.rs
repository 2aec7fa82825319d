//! The speaker embedding: a small causal network whose outputs, summed over a talker's frames, tell voices apart by
//! their cosine. `scripts/training/voice.py` defines it.

use crate::frames::{HOP, STFT, WINDOW};
use kernels::{dot, ln, sum};
use network::{Error, Layer, ModelFile, Result, Stack, plan, sigmoid};

/// The numbers in an embedding.
pub const SIZE: usize = 64;
pub type Embedding = [f32; SIZE];

/// Runs of bands from `FIRST_BIN` on: how many, and the bins in each. Single bins resolve the harmonics up to 1 kHz.
const RUNS: [(usize, usize); 5] = [(32, 1), (8, 3), (8, 5), (8, 7), (8, 11)];
const FIRST_BIN: usize = 2;
const BANDS: usize = 64;
/// Two frames make one input, with each frame's change of level.
const INPUTS: usize = 2 * (BANDS + 1);
/// A band counts down to this share of its frame's mean power.
const FLOOR: f32 = 1e-4;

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
pub struct VoiceEncoder {
    stack: Stack,
    samples: Vec<f32>,
    features: Vec<f32>,
    level: Option<f32>,
}

impl VoiceEncoder {
    pub fn new(file: &ModelFile) -> Result<Self> {
        let features = [("sampleRate", crate::RATE as usize), ("window", WINDOW), ("hop", HOP)];
        file.require("voice", &features)?;
        file.require("voice", &[("bands", BANDS), ("size", SIZE)])?;
        let steps = plan(&file.described::<Vec<Layer>>("layers")?, [1, INPUTS], [1, SIZE + 1]).map_err(Error::Unfit)?;
        Ok(Self { stack: Stack::read(&steps, file)?, samples: Vec::new(), features: Vec::new(), level: None })
    }

    /// The sum of the vectors of the frames that these samples complete, each weighted by how much it tells.
    pub fn push(&mut self, samples: &[f32]) -> Embedding {
        self.samples.extend_from_slice(samples);
        STFT.each_power(&self.samples, |_, power| {
            let (mut bands, mut rest) = (Vec::with_capacity(BANDS), &power[FIRST_BIN..]);
            for (count, width) in RUNS {
                bands.extend(rest.chunks(width).take(count).map(|bins| bins.iter().sum::<f32>() / width as f32));
                rest = &rest[count * width..];
            }
            let floor = FLOOR * sum(&bands) / BANDS as f32 + 1e-20;
            bands.iter_mut().for_each(|band| *band = ln(*band + floor));
            let level = sum(&bands) / BANDS as f32;
            self.features.extend(bands.iter().map(|log| (log - level) / 2.0));
            self.features.push((level - self.level.replace(level).unwrap_or(level)).clamp(-4.0, 4.0));
        });
        self.samples.drain(..STFT.frame_count(self.samples.len()) * HOP);
        let (whole, mut total) = (self.features.len() / INPUTS * INPUTS, [0.0; SIZE]);
        if whole > 0 {
            for output in self.stack.run(self.features.drain(..whole).as_slice()).chunks_exact(SIZE + 1) {
                let weight = sigmoid(output[SIZE]);
                total.iter_mut().zip(output).for_each(|(total, value)| *total += weight * value);
            }
        }
        total
    }
}
