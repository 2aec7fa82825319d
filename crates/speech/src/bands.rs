//! A causal network on the band powers of one stream at 16 kHz. `scripts/training/voice.py` defines its features.

use crate::frames::{HOP, STFT, WINDOW};
use kernels::{ln, sum};
use network::{Error, Layer, ModelFile, Result, Stack, plan};

/// Runs of bands from `FIRST_BIN` on: how many, and the bins in each. Single bins resolve the harmonics up to 1 kHz.
const RUNS: [(usize, usize); 5] = [(32, 1), (8, 3), (8, 5), (8, 7), (8, 11)];
const FIRST_BIN: usize = 2;
const BANDS: usize = 64;
/// Two frames make one input, with each frame's change of level.
const INPUTS: usize = 2 * (BANDS + 1);
/// A band counts down to this share of its frame's mean power.
const FLOOR: f32 = 1e-4;

#[derive(Clone)]
pub(crate) struct BandNetwork {
    stack: Stack,
    samples: Vec<f32>,
    features: Vec<f32>,
    level: Option<f32>,
}

impl BandNetwork {
    pub fn new(file: &ModelFile, task: &str, outputs: usize) -> Result<Self> {
        file.require(
            task,
            &[("sampleRate", crate::RATE as usize), ("window", WINDOW), ("hop", HOP), ("bands", BANDS)],
        )?;
        let steps = plan(&file.described::<Vec<Layer>>("layers")?, [1, INPUTS], [1, outputs]).map_err(Error::Unfit)?;
        Ok(Self { stack: Stack::read(&steps, file)?, samples: Vec::new(), features: Vec::new(), level: None })
    }

    /// Whether the last frame waits for the second of its pair.
    pub fn has_odd_frame(&self) -> bool {
        !self.features.is_empty()
    }

    /// The outputs for each pair of frames that these samples complete.
    pub fn push(&mut self, samples: &[f32]) -> Vec<f32> {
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
        match self.features.len() / INPUTS * INPUTS {
            0 => Vec::new(),
            whole => self.stack.run(self.features.drain(..whole).as_slice()).to_vec(),
        }
    }
}
