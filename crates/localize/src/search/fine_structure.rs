//! A matched filter that looks for each direction's fine structure in a recording.

use device::ripple::{Patterns, Ripple, STRIPS, SlowShapes, holds};
use device::{Device, Grid};
use dsp::{Band, Stft};
use kernels::{dot, flat, flat_mut, ln, product, transposed};
use ndarray::{Array1, Array2, Axis, aview1};

/// Neighbouring bins of a Hann window are correlated, which widens the matched filter's noise by this factor. Measured
/// on talkers who stand away from the calibrated spots.
const NOISE_WIDENING: f32 = 1.55;
/// The typical score of a true direction, in standard deviations.
const EXPECTED_SCORE: f32 = 8.0;

pub(crate) struct FineStructure {
    stft: Stft,
    /// The fine structure: bins × directions.
    patterns: Array2<f32>,
    /// Strips × directions: the squared length of each pattern's part.
    energies: Array2<f32>,
    /// Between the patterns: directions × directions.
    correlations: Array2<f32>,
    common: Array1<f32>,
    /// For each direction of the device, the nearest one of the grid.
    nearest_on_grid: Vec<usize>,
}

/// For each direction of the grid: the device's direction, at any elevation, whose pattern matches best, and its
/// z-score.
pub(crate) struct Matches(Vec<(usize, f32)>);

impl FineStructure {
    pub fn new(device: &Device, grid: &Grid, band: Band) -> Option<Self> {
        let Patterns { stft, rows: patterns, common } = Patterns::new(&device.responses, band)?;
        let energies: Array1<f32> =
            flat(&patterns).chunks_exact(common.len() / STRIPS).map(|strip| dot(strip, strip)).collect();
        let energies = transposed(&energies.into_shape_with_order((patterns.nrows(), STRIPS)).ok()?);
        let (columns, lengths) = (transposed(&patterns), energies.sum_axis(Axis(0)).sqrt() + 1e-6);
        let correlations = product(&patterns, &columns) / &lengths / lengths.view().insert_axis(Axis(1));
        let nearest_on_grid = device.angles.iter().map(|&angle| grid.nearest(angle)).collect();
        Some(Self { stft, patterns: columns, energies, correlations, common, nearest_on_grid })
    }

    pub fn matches(&self, samples: &[f32], band: Band, steady: bool) -> Matches {
        let mut ripple = Ripple::new(self.stft.size());
        ripple.add(&self.stft, samples, steady);
        let (mut observed, width) = (ripple.mean(), ripple.strip_bins());
        let (slow, mut noise) = (SlowShapes::new(width), [0.0; STRIPS]);
        let strips = flat_mut(&mut observed).chunks_exact_mut(width).zip(flat(&self.common).chunks_exact(width));
        for (strip, (observed, common)) in strips.enumerate() {
            let share = ripple.weights[strip] / ripple.frames.max(1) as f32;
            slow.remove(observed);
            observed.iter_mut().zip(common).for_each(|(observed, common)| *observed -= share * common);
            let variance = dot(observed, observed) / width as f32 + 1e-3;
            let weight = f32::from(holds(band, strip)) * share / variance;
            observed.iter_mut().for_each(|observed| *observed *= weight);
            noise[strip] = weight * weight * variance;
        }
        let signal = product(&observed.insert_axis(Axis(0)), &self.patterns);
        let noise_std = product(&aview1(&noise).insert_axis(Axis(0)), &self.energies).sqrt() * NOISE_WIDENING + 1e-12;
        let scores: Vec<f32> = (signal / noise_std).into_iter().collect();
        let mut best = vec![(0, f32::MIN); self.nearest_on_grid.iter().max().map_or(0, |last| last + 1)];
        for (direction, (&score, &home)) in scores.iter().zip(&self.nearest_on_grid).enumerate() {
            if score > best[home].1 {
                best[home] = (direction, score);
            }
        }
        Matches(best)
    }

    /// The log Bayes factor that these directions of the grid are present, each scored on what the better ones leave
    /// unexplained. One of several talkers may well stand elsewhere.
    pub fn evidence(&self, Matches(matches): &Matches, directions: &[usize]) -> f32 {
        let each = directions.iter().map(|&direction| {
            let (direction_of_device, score) = matches[direction];
            let better = directions.iter().map(|&other| matches[other]).filter(|&(_, other)| other > score);
            let left = better.fold(score, |score, (other, better)| {
                let correlation = self.correlations[(direction_of_device, other)].clamp(0.0, 0.95);
                (score - correlation * better) / (1.0 - correlation * correlation).sqrt()
            });
            kernels::log_sum_exp(&[0.0, log_bayes_factor(left)])
        });
        each.sum()
    }

    pub fn evidence_of_each(&self, matches: &Matches) -> Vec<f32> {
        matches.0.iter().map(|&(_, score)| log_bayes_factor(score)).collect()
    }
}

/// The log Bayes factor that a pattern is present, under a half-normal prior on its strength.
fn log_bayes_factor(score: f32) -> f32 {
    0.5 * score.max(0.0).powi(2) - ln(EXPECTED_SCORE / 2.0)
}
