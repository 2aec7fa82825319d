//! Fine structure. A long response, such as a room's, ripples every few hertz, in a pattern that differs by direction
//! and that no voice imitates. A long window shows it, and a matched filter finds it.

use crate::RATE;
use crate::device::Device;
use crate::grid::Grid;
use dsp::{Band, Spectra, Stft};
use kernels::{dot, exp, flat, flat_mut, ln, logarithm, mean_row, product, sum, transposed, wide};
use ndarray::{Array1, Array2, Axis, aview1};
use std::f32::consts::PI;

/// Hertz in a strip. Only what varies within a strip counts as detail.
const STRIP_HERTZ: f32 = 125.0;
const STRIPS: usize = 64;
/// A device has detail if its directions differ by this many nepers (1.3 dB) within strips.
const LEAST_RIPPLE: f32 = 0.3;
/// Neighbouring bins of a Hann window are correlated, which widens the matched filter's noise by this factor. Measured
/// on talkers who stand away from the calibrated spots.
const NOISE_WIDENING: f32 = 1.55;
/// The typical score of a true direction, in standard deviations.
const EXPECTED_SCORE: f32 = 8.0;
/// Slow cosines taken out of each strip, each worth 4 ms of the response. What is left is the room's late detail,
/// which neither a ringing body, nor the floor's reflection, nor a voice's pitch imitates.
const SLOW_SHAPES: usize = 2;
/// Frames that share an estimate of the noise floor.
const BLOCK: usize = 64;

/// The mean, over the frames that stand above the noise, of the log spectrum less each strip's level.
#[derive(Clone)]
pub(crate) struct Ripple {
    sums: Vec<f32>,
    weights: [f32; STRIPS],
    frames: usize,
}

impl Ripple {
    pub fn new(window: usize) -> Self {
        Self { sums: vec![0.0; window / 2], weights: [0.0; STRIPS], frames: 0 }
    }

    fn strip_bins(&self) -> usize {
        self.sums.len() / STRIPS
    }

    /// A `steady` source has no pauses, so all its frames count.
    pub fn add(&mut self, stft: &Stft, samples: &[f32], steady: bool) {
        let (total, width) = (stft.frame_count(samples.len()), self.strip_bins());
        let blocks = total.div_ceil(BLOCK);
        for block in 0..blocks {
            let (first, end) = (block * total / blocks, (block + 1) * total / blocks);
            let mut logs = Array2::zeros((end - first, self.sums.len()));
            stft.each_power(
                &samples[first * stft.hop()..(end - 1) * stft.hop() + stft.size()],
                #[inline(always)]
                |frame, power| {
                    for (log, power) in flat_mut(&mut logs.row_mut(frame)).iter_mut().zip(power) {
                        *log = ln(power + 1e-7);
                    }
                },
            );
            let levels: Vec<f32> =
                wide!(flat(&logs).chunks_exact(width).map(|strip| sum(strip) / width as f32).collect());
            let floors: Vec<f32> = (0..STRIPS)
                .map(|strip| levels[strip..].iter().step_by(STRIPS).copied().fold(f32::MAX, f32::min))
                .collect();
            wide!(for (index, (strip, &level)) in flat(&logs).chunks_exact(width).zip(&levels).enumerate() {
                let at = index % STRIPS;
                // The share of a strip's power that is not noise. The quietest frame lies a little under the noise.
                let weight = if steady { 1.0 } else { (1.0 - exp(floors[at] + 0.5 - level)).max(0.03) };
                self.weights[at] += weight;
                self.sums[at * width..].iter_mut().zip(strip).for_each(|(sum, log)| *sum += weight * (log - level));
            });
        }
        self.frames += total;
    }

    pub fn mean(&self) -> Array1<f32> {
        self.sums.iter().enumerate().map(|(bin, sum)| sum / self.weights[bin / self.strip_bins()].max(1e-6)).collect()
    }
}

/// The first cosines of a strip, orthonormal.
struct SlowShapes(Vec<Vec<f32>>);

impl SlowShapes {
    fn new(width: usize) -> Self {
        let shape = |order: usize| {
            let scale = (if order == 0 { 1.0 } else { 2.0 } / width as f32).sqrt();
            (0..width).map(|bin| scale * (PI * order as f32 * (bin as f32 + 0.5) / width as f32).cos()).collect()
        };
        Self((0..=SLOW_SHAPES).map(shape).collect())
    }

    fn remove(&self, strip: &mut [f32]) {
        for shape in &self.0 {
            let amount = dot(strip, shape);
            strip.iter_mut().zip(shape).for_each(|(log, shape)| *log -= amount * shape);
        }
    }
}

/// Each direction's ripples.
pub(crate) struct Patterns {
    stft: Stft,
    /// Directions × bins, less the mean direction.
    rows: Array2<f32>,
    common: Array1<f32>,
}

pub(crate) struct Detail {
    stft: Stft,
    /// Bins × directions.
    patterns: Array2<f32>,
    /// Strips × directions: the squared length of each pattern's part.
    energies: Array2<f32>,
    /// Directions × directions.
    correlations: Array2<f32>,
    common: Array1<f32>,
    /// For each direction of the device, the nearest one of the grid.
    homes: Vec<usize>,
}

/// For each direction of the grid: the device's direction, at any height, whose pattern is best present, and by how
/// many standard deviations of chance.
pub(crate) struct Matches(Vec<(usize, f32)>);

impl Patterns {
    /// `None` for a device whose responses are smooth, or were measured too coarsely to tell.
    pub fn new(responses: &Spectra, band: Band) -> Option<Self> {
        let window =
            [4096, 2048].into_iter().find(|&window| responses.spacing() < 1.3 * RATE as f32 / window as f32)?;
        let (stft, width) = (Stft::hann(window, window / 4), window / 2 / STRIPS);
        let power = responses.unit_peak().power_at(&stft.frequencies(RATE)[..window / 2], RATE as f32 / window as f32);
        let slow = SlowShapes::new(width);
        let mut patterns = logarithm(power + 1e-12);
        for (index, strip) in flat_mut(&mut patterns).chunks_exact_mut(width).enumerate() {
            if holds(band, index % STRIPS) { slow.remove(strip) } else { strip.fill(0.0) }
        }
        let common = mean_row(&patterns);
        patterns -= &common;
        let strips = (0..STRIPS).filter(|&strip| holds(band, strip)).count();
        let ripple = dsp::energy(flat(&patterns)) as f32 / (strips * width * patterns.nrows()).max(1) as f32;
        (ripple >= LEAST_RIPPLE.powi(2)).then_some(Self { stft, rows: patterns, common })
    }
}

impl Detail {
    pub fn new(device: &Device, grid: &Grid, band: Band) -> Option<Self> {
        let Patterns { stft, rows: patterns, common } = Patterns::new(&device.responses, band)?;
        let energies: Array1<f32> =
            flat(&patterns).chunks_exact(common.len() / STRIPS).map(|strip| dot(strip, strip)).collect();
        let energies = transposed(&energies.into_shape_with_order((patterns.nrows(), STRIPS)).ok()?);
        let (columns, lengths) = (transposed(&patterns), energies.sum_axis(Axis(0)).sqrt() + 1e-6);
        let correlations = product(&patterns, &columns) / &lengths / lengths.view().insert_axis(Axis(1));
        let homes = device.angles.iter().map(|&angle| grid.nearest(angle)).collect();
        Some(Self { stft, patterns: columns, energies, correlations, common, homes })
    }

    pub fn matches(&self, samples: &[f32], band: Band, steady: bool) -> Matches {
        let mut ripple = Ripple::new(self.stft.size());
        ripple.add(&self.stft, samples, steady);
        let (mut heard, width) = (ripple.mean(), ripple.strip_bins());
        let (slow, mut noise) = (SlowShapes::new(width), [0.0; STRIPS]);
        let strips = flat_mut(&mut heard).chunks_exact_mut(width).zip(flat(&self.common).chunks_exact(width));
        for (strip, (heard, common)) in strips.enumerate() {
            let share = ripple.weights[strip] / ripple.frames.max(1) as f32;
            slow.remove(heard);
            heard.iter_mut().zip(common).for_each(|(heard, common)| *heard -= share * common);
            let variance = dot(heard, heard) / width as f32 + 1e-3;
            let trust = f32::from(holds(band, strip)) * share / variance;
            heard.iter_mut().for_each(|heard| *heard *= trust);
            noise[strip] = trust * trust * variance;
        }
        let signal = product(&heard.insert_axis(Axis(0)), &self.patterns);
        let chance = product(&aview1(&noise).insert_axis(Axis(0)), &self.energies).sqrt() * NOISE_WIDENING + 1e-12;
        let scores: Vec<f32> = (signal / chance).into_iter().collect();
        let mut best = vec![(0, f32::MIN); self.homes.iter().max().map_or(0, |last| last + 1)];
        for (direction, (&score, &home)) in scores.iter().zip(&self.homes).enumerate() {
            if score > best[home].1 {
                best[home] = (direction, score);
            }
        }
        Matches(best)
    }

    /// The log Bayes factor that these directions of the grid are present, each judged on what the better ones leave
    /// unexplained. One of several talkers may well stand elsewhere.
    pub fn evidence(&self, Matches(matches): &Matches, directions: &[usize]) -> f32 {
        let each = directions.iter().map(|&direction| {
            let (own, score) = matches[direction];
            let better = directions.iter().map(|&other| matches[other]).filter(|&(_, other)| other > score);
            let left = better.fold(score, |score, (other, better)| {
                let correlation = self.correlations[(own, other)].clamp(0.0, 0.95);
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

fn holds(band: Band, strip: usize) -> bool {
    band.holds(strip as f32 * STRIP_HERTZ) && band.holds((strip + 1) as f32 * STRIP_HERTZ - 8.0)
}

/// That the pattern is present, with a half-normal strength.
fn log_bayes_factor(score: f32) -> f32 {
    0.5 * score.max(0.0).powi(2) - ln(EXPECTED_SCORE / 2.0)
}
