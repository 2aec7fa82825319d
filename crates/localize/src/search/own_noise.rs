//! The device's own noise at one microphone. Its spectral cues are as good as a talker's, so it is subtracted (Boll,
//! 1979), and a steady sound from its direction is no source.

use device::distance;
use dsp::{OverlapAdd, Recording, Stft};
use speech::RATE;
use speech::frames::{HOP, WINDOW};
use std::sync::Arc;

/// The factor on the noise's power, the least gain, and the quantile of the frames' levels that is the noise's. They
/// were chosen on `fan` of `make_sounds.py --split train`.
const OVERSUBTRACTION: f32 = 1.2;
const LEAST_GAIN: f32 = 0.3;
const QUANTILE: f32 = 0.3;
/// Frames from which the noise's level is taken, since the gain may have changed after it was recorded.
const RECENT: usize = 190;
/// Degrees within which a steady sound is that noise.
const SAME_DIRECTION: f32 = 15.0;

pub(super) struct OwnNoise {
    /// In each bin of the STFT.
    power: Arc<[f32]>,
    angle: f32,
}

impl OwnNoise {
    /// `angle` is where it seems to come from.
    pub fn new(noise: &Recording, angle: f32) -> Self {
        let mut power = vec![1e-6; WINDOW / 2 + 1];
        Stft::hann(WINDOW, HOP).each_power(noise.samples(), |_, frame| {
            power.iter_mut().zip(frame).for_each(|(sum, power)| *sum += power);
        });
        Self { power: power.into(), angle }
    }

    pub fn is_at(&self, angle: f32) -> bool {
        distance(self.angle, angle) <= SAME_DIRECTION
    }

    pub fn subtraction(&self) -> Subtraction {
        let frames = OverlapAdd::new(Stft::hann(WINDOW, HOP), 1);
        Subtraction { noise: self.power.clone(), frames, levels: Vec::new(), before: vec![0.0; self.power.len()] }
    }

    pub fn subtracted(&self, recording: &Recording) -> Recording {
        let (mut subtraction, samples) = (self.subtraction(), recording.samples());
        let start = &samples[..samples.len().min(RECENT * HOP)];
        Stft::hann(WINDOW, HOP).each_power(start, |_, power| subtraction.levels.push(level_of(power, &self.power)));
        let mut cleaner = Recording::new(&subtraction.push(samples, true), RATE, RATE);
        cleaner.band = recording.band;
        cleaner
    }
}

fn level_of(power: &[f32], noise: &[f32]) -> f32 {
    let bins = power.len() / 64..power.len() * 7 / 16;
    bins.clone().map(|bin| power[bin] / noise[bin]).sum::<f32>() / bins.len() as f32
}

/// The state of one stream.
pub(super) struct Subtraction {
    noise: Arc<[f32]>,
    frames: OverlapAdd,
    levels: Vec<f32>,
    /// The last frame's power.
    before: Vec<f32>,
}

impl Subtraction {
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        self.frames.push(&[samples], last, |spectra, _| {
            let power: Vec<f32> = spectra[0].iter().map(|value| value.norm_sqr()).collect();
            self.levels.push(level_of(&power, &self.noise));
            self.levels.drain(..self.levels.len().saturating_sub(RECENT));
            let rank = (QUANTILE * self.levels.len() as f32) as usize;
            let level = *self.levels.clone().select_nth_unstable_by(rank, f32::total_cmp).1;
            for (bin, value) in spectra[0].iter_mut().enumerate() {
                let around = bin.saturating_sub(1)..(bin + 2).min(power.len());
                let snr = around.clone().map(|at| (power[at] + self.before[at]) / self.noise[at]).sum::<f32>();
                let share = level * 2.0 * around.len() as f32 / (snr + 1e-30);
                *value *= (1.0 - OVERSUBTRACTION * share).max(LEAST_GAIN.powi(2)).sqrt();
            }
            self.before = power;
        })
    }
}
