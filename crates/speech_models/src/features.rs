//! A denoiser's features for each frame. Nothing here depends on the input's level.

use crate::{BINS, Input, NoiseTracker};
use dsp::Complex32;
use kernels::{exp, ln, sum, wide};
use std::ops::Range;

/// For each band: its level, that less its running mean, that less its noise's, and its phase advance.
pub(crate) const FEATURES: usize = 5;
/// Bins in which harmonics are told apart: up to 2 kHz.
pub(crate) const FINE: usize = 64;
/// Frames over which the level (3 s) and each band's mean (1 s) are taken.
const LEVEL_FRAMES: usize = 200;
const MEAN_FRAMES: usize = 60;
/// The complex input has magnitudes to this power.
const COMPRESSION: f32 = 0.5;
/// A thump under 94 Hz must not set the level.
const FIRST_VOICED: usize = 3;

/// `bands` has single bins, then 16 of four and 16 of eight.
pub(crate) fn bands(input: Input) -> Vec<Range<usize>> {
    let start = |band: usize| band + 3 * band.saturating_sub(FINE) + 4 * band.saturating_sub(FINE + 16);
    match input {
        Input::Bands => (0..FINE + 32).map(|band| start(band)..start(band + 1)).collect(),
        _ => (0..BINS).map(|bin| bin..bin + 1).collect(),
    }
}

/// The phase of a tone in the middle of an odd bin advances by half a circle from frame to frame.
pub(crate) fn turn(bin: usize) -> f32 {
    1.0 - 2.0 * (bin % 2) as f32
}

pub struct FeatureExtractor {
    input: Input,
    bands: Vec<Range<usize>>,
    tracker: NoiseTracker,
    means: Vec<f32>,
    previous: [Complex32; FINE],
    level: f32,
    /// Whether the level follows the frames, or was known beforehand.
    follows: bool,
    frames: usize,
}

impl FeatureExtractor {
    pub fn new(input: Input) -> Self {
        let bands = bands(input);
        let (tracker, means) = (NoiseTracker::new(bands.len()), vec![0.0; bands.len()]);
        Self { input, bands, tracker, means, previous: [Complex32::ZERO; FINE], level: 0.0, follows: true, frames: 0 }
    }

    /// For a clip that is known whole.
    pub fn at_level_of<'a>(input: Input, frames: impl ExactSizeIterator<Item = &'a [Complex32]>) -> Self {
        let count = (frames.len() * BINS) as f32;
        let total: f32 = frames.map(|frame| frame[FIRST_VOICED..].iter().map(Complex32::norm_sqr).sum::<f32>()).sum();
        Self { level: total / count, follows: false, ..Self::new(input) }
    }

    /// Appends bands × features. Bins that the rate lacks are silent, and digital silence leaves the running means as
    /// they are.
    pub fn push(&mut self, spectrum: &[Complex32], features: &mut Vec<f32>) {
        let mut power = [0.0; BINS];
        power.iter_mut().zip(spectrum).for_each(|(power, value)| *power = value.norm_sqr());
        let mean = sum(&power[FIRST_VOICED..]) / BINS as f32;
        if mean < 1e-24 {
            let silent: &[f32] = if self.input == Input::Complex { &[0.0; 2] } else { &[-3.0, -1.0, -1.0, 0.0, 0.0] };
            return features.extend(silent.repeat(self.bands.len()));
        }
        self.frames += 1;
        if self.follows {
            self.level += (mean - self.level) / self.frames.min(LEVEL_FRAMES) as f32;
        }
        if self.input == Input::Complex {
            let mut scales = power.map(|power| power / self.level + 1e-7);
            wide!(scales.iter_mut().for_each(|scale| *scale = exp((COMPRESSION - 1.0) / 2.0 * ln(*scale))));
            let values = spectrum.iter().chain(std::iter::repeat(&Complex32::ZERO)).zip(scales);
            let unit = 1.0 / self.level.sqrt();
            return features
                .extend(values.flat_map(|(value, scale)| [value.re, value.im].map(|part| part * unit * scale)));
        }
        let pooled =
            |bins: &Range<usize>| power[bins.clone()].iter().sum::<f32>() / bins.len() as f32 + 1e-7 * self.level;
        let mut logs: Vec<f32> = self.bands.iter().map(pooled).collect();
        self.tracker.update(&logs);
        let mut noises = self.tracker.power.clone();
        wide!(for values in [&mut logs, &mut noises] {
            values.iter_mut().for_each(|value| *value = ln(*value));
        });
        let (level, share) = (ln(self.level), 1.0 / self.frames.min(MEAN_FRAMES) as f32);
        for (band, ((&log, noise), mean)) in logs.iter().zip(noises).zip(&mut self.means).enumerate() {
            *mean += share * (log - *mean);
            let turned =
                self.previous.get_mut(band).zip(spectrum.get(band)).map_or(Complex32::ZERO, |(previous, &now)| {
                    let unit = now / (power[band].sqrt() + 1e-18);
                    unit * std::mem::replace(previous, unit).conj() * turn(band)
                });
            features.extend([
                (log - level) / 4.0 + 0.75,
                (log - *mean) / 2.5,
                (log - noise) / 3.0 - 0.3,
                turned.re,
                turned.im,
            ]);
        }
    }
}
