//! Fine structure. A long response, such as a room's, ripples every few hertz, in a pattern that differs by direction
//! and that no voice imitates. A long window shows it, and a matched filter finds it.

use crate::RATE;
use crate::spectra::{Band, Spectra, logarithm, mean_row};
use dsp::Stft;
use ndarray::{Array1, Array2, Axis, aview1};
use nmf::kernel::{dot, exp, flat, flat_mut, ln, product, sum, transposed};
use nmf::wide;

/// Hertz in a strip. Only what varies within a strip counts as detail.
const STRIP_HERTZ: f32 = 125.0;
const STRIPS: usize = 64;
/// A device has detail if its directions differ by this many nepers (1.3 dB) within strips.
const LEAST_RIPPLE: f32 = 0.3;
/// Neighbouring bins of a Hann window are correlated, which widens the matched filter's noise by this factor.
const NOISE_WIDENING: f32 = 1.25;
/// The typical score of a true direction, in standard deviations.
const EXPECTED_SCORE: f32 = 8.0;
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

pub(crate) struct Detail {
    stft: Stft,
    /// Bins × directions, less the mean direction.
    patterns: Array2<f32>,
    /// Strips × directions: the squared length of each pattern's part.
    energies: Array2<f32>,
    /// Directions × directions.
    correlations: Array2<f32>,
    common: Array1<f32>,
}

impl Detail {
    /// `None` for a device whose responses are smooth, or were measured too coarsely to tell.
    pub fn new(responses: &Spectra, band: Band) -> Option<Self> {
        let window =
            [4096, 2048].into_iter().find(|&window| responses.spacing() < 1.3 * RATE as f32 / window as f32)?;
        let (stft, width) = (Stft::hann(window, window / 4), window / 2 / STRIPS);
        let power = responses.unit_peak().power_at(&stft.frequencies(RATE)[..window / 2], RATE as f32 / window as f32);
        let mut patterns = logarithm(power + 1e-12);
        for (index, strip) in flat_mut(&mut patterns).chunks_exact_mut(width).enumerate() {
            let (level, kept) = (sum(strip) / width as f32, f32::from(holds(band, index % STRIPS)));
            strip.iter_mut().for_each(|log| *log = (*log - level) * kept);
        }
        let common = mean_row(&patterns);
        patterns -= &common;
        let strips = (0..STRIPS).filter(|&strip| holds(band, strip)).count();
        let energies: Array1<f32> = flat(&patterns).chunks_exact(width).map(|strip| dot(strip, strip)).collect();
        if strips == 0 || energies.sum() / ((strips * width * patterns.nrows()) as f32) < LEAST_RIPPLE.powi(2) {
            return None;
        }
        let energies = transposed(&energies.into_shape_with_order((patterns.nrows(), STRIPS)).ok()?);
        let (columns, lengths) = (transposed(&patterns), energies.sum_axis(Axis(0)).sqrt() + 1e-6);
        let correlations = product(&patterns, &columns) / &lengths / lengths.view().insert_axis(Axis(1));
        Some(Self { stft, patterns: columns, energies, correlations, common })
    }

    /// How well each direction's pattern is present, in standard deviations of chance.
    pub fn matches(&self, samples: &[f32], band: Band, steady: bool) -> Vec<f32> {
        let mut ripple = Ripple::new(self.stft.size());
        ripple.add(&self.stft, samples, steady);
        let (mut heard, width) = (ripple.mean(), ripple.strip_bins());
        let mut noise = [0.0; STRIPS];
        let strips = flat_mut(&mut heard).chunks_exact_mut(width).zip(flat(&self.common).chunks_exact(width));
        for (strip, (heard, common)) in strips.enumerate() {
            let share = ripple.weights[strip] / ripple.frames.max(1) as f32;
            heard.iter_mut().zip(common).for_each(|(heard, common)| *heard -= share * common);
            let variance = dot(heard, heard) / width as f32 + 1e-3;
            let trust = f32::from(holds(band, strip)) * share / variance;
            heard.iter_mut().for_each(|heard| *heard *= trust);
            noise[strip] = trust * trust * variance;
        }
        let signal = product(&heard.insert_axis(Axis(0)), &self.patterns);
        let chance = product(&aview1(&noise).insert_axis(Axis(0)), &self.energies).sqrt() * NOISE_WIDENING + 1e-12;
        (signal / chance).into_iter().collect()
    }

    /// The log Bayes factor of these directions, each judged on what the better ones leave unexplained.
    pub fn evidence(&self, matches: &[f32], directions: &[usize]) -> f32 {
        let each = directions.iter().map(|&direction| {
            let better = directions.iter().filter(|&&other| matches[other] > matches[direction]);
            log_bayes_factor(better.fold(matches[direction], |score, &other| {
                let correlation = self.correlations[(direction, other)].clamp(0.0, 0.95);
                (score - correlation * matches[other]) / (1.0 - correlation * correlation).sqrt()
            }))
        });
        each.sum()
    }
}

fn holds(band: Band, strip: usize) -> bool {
    band.holds(strip as f32 * STRIP_HERTZ) && band.holds((strip + 1) as f32 * STRIP_HERTZ - 8.0)
}

/// Even odds that the pattern is absent, as in another room, or present with a half-normal strength.
fn log_bayes_factor(score: f32) -> f32 {
    let present = 0.5 * score.max(0.0).powi(2) - ln(EXPECTED_SCORE / 2.0);
    nmf::kernel::log_sum_exp(&[0.0, present])
}
