//! A small recurrent network that tells an array's beams speech from noise, from this frame and the past alone.
//! `scripts/training/gains.py` defines it.

use kernels::{flat, ln, sum};
use ndarray::Array2;
use network::{Dense, Gru, ModelFile, Result, rectified, sigmoid};
use std::ops::Range;

const BANDS: usize = 80;
/// Up to 8 kHz.
const BINS: usize = 256;
const HINTS: usize = 3;
const CELL_INPUTS: usize = 9 + HINTS;
/// Levels are taken against the mean of about this many frames (3 s), so that the input's own level does not matter.
const LEVEL_FRAMES: usize = 200;

/// Single bins up to 1.5 kHz, where the harmonics are; then 16 bands of four bins, and 16 of nine.
fn bins_of(band: usize) -> Range<usize> {
    let start = |band: usize| band + 3 * band.saturating_sub(48) + 5 * band.saturating_sub(64);
    start(band)..start(band + 1)
}

/// Log levels, by band.
#[derive(Clone, Copy)]
struct Features {
    heard: [f32; BANDS],
    snr: [f32; BANDS],
}

#[derive(Clone)]
pub struct GainNetwork {
    memory: Gru,
    hints: Dense,
    cell: Dense,
    gain: Dense,
    /// The last frame's, and the one's before.
    past: Option<[Features; 2]>,
    level: f32,
    frames: usize,
}

impl GainNetwork {
    pub fn new(file: &ModelFile) -> Result<Self> {
        file.require("gains", &[("bins", BINS), ("bands", BANDS), ("hints", HINTS), ("levelFrames", LEVEL_FRAMES)])?;
        let (units, cell) = (file.size("state")?, file.size("cell")?);
        let dense = |name: &str, inputs: usize, outputs: usize| Dense::new(file, name, inputs, outputs);
        Ok(Self {
            memory: Gru::new(file, 2 * BANDS, units)?,
            hints: dense("hints", units, HINTS * BANDS)?,
            cell: dense("cell", CELL_INPUTS, cell)?,
            gain: dense("gain", cell, 1)?,
            past: None,
            level: 0.0,
            frames: 0,
        })
    }

    /// For each bin up to 8 kHz, from the frame's power and the tracked noise's.
    pub(crate) fn gains(&mut self, power: &[f32], noise: &[f32]) -> Vec<f32> {
        let now = self.features(power, noise);
        let [last, before] = self.past.unwrap_or([now; 2]);
        self.past = Some([now, last]);
        let hints = self.hints.apply(self.memory.step(&[now.heard, now.snr].concat()));
        let cells = (0..BANDS).flat_map(|band| {
            let near = |values: &[f32; BANDS], by: isize| values[band.saturating_add_signed(by).min(BANDS - 1)];
            let around = [[-1, 0, 1].map(|by| near(&now.snr, by)), [-2, 0, 2].map(|by| near(&now.heard, by))];
            let earlier = [last.snr[band], before.snr[band], last.heard[band]];
            around.into_iter().flatten().chain(earlier).chain(flat(&hints)[HINTS * band..][..HINTS].iter().copied())
        });
        let cells = Array2::from_shape_vec((BANDS, CELL_INPUTS), cells.collect()).expect("a row a band");
        let logits = self.gain.apply(&rectified(self.cell.apply(&cells)));
        let gain = |band: usize| sigmoid(logits[(band, 0)] + hints[(0, HINTS * band)]);
        (0..BANDS).flat_map(|band| std::iter::repeat_n(gain(band), bins_of(band).len())).collect()
    }

    fn features(&mut self, power: &[f32], noise: &[f32]) -> Features {
        self.frames = LEVEL_FRAMES.min(self.frames + 1);
        self.level +=
            (crate::rumble::level(&power[..BINS.min(power.len())]) / BINS as f32 - self.level) / self.frames as f32;
        // A band that the sample rate does not reach is silent.
        let level = |values: &[f32], band: usize| {
            let mean = values.get(bins_of(band)).map_or(0.0, |bins| sum(bins) / bins.len() as f32);
            ln(mean / self.level + 1e-6) / 4.0
        };
        let heard: [f32; BANDS] = std::array::from_fn(|band| level(power, band));
        Features {
            heard: heard.map(|heard| heard + 1.0),
            snr: std::array::from_fn(|band| heard[band] - level(noise, band)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use denoise::NoiseTracker;
    use ndarray::aview1;

    /// `scripts/training/fixtures.py` writes the fixture.
    #[test]
    fn the_gains_are_those_of_the_training_code() {
        let fixture = ModelFile::read("tests/fixtures/gains.npz").unwrap();
        let mut network = GainNetwork::new(&ModelFile::read("../../models/gains.npz").unwrap()).unwrap();
        let [powers, expected] = ["power", "gains"].map(|name| fixture.matrix(name, 20, BINS).unwrap());
        let mut tracker = NoiseTracker::new(BINS);
        for (power, expected) in powers.rows().into_iter().zip(expected.rows()) {
            tracker.update(flat(&power));
            let errors = aview1(&network.gains(flat(&power), &tracker.power)).to_owned() - expected;
            assert!(errors.iter().all(|error| error.abs() < 1e-4), "{errors}");
        }
    }
}
