//! The spectral fine structure of a long response. A room's response ripples every few hertz, in a pattern that differs
//! by direction and that no voice imitates. A long STFT window resolves it.

use dsp::{Band, Spectra, Stft};
use kernels::{dot, exp, flat, flat_mut, ln, logarithm, mean_row, sum, wide};
use ndarray::{Array1, Array2};
use speech::RATE;
use std::f32::consts::PI;

/// The width of a strip of bins, in hertz. Only what varies within a strip counts as fine structure.
const STRIP_HERTZ: f32 = 125.0;
pub const STRIPS: usize = 64;
/// A device has fine structure if its directions differ by this many nepers (1.3 dB) within strips.
const LEAST_RIPPLE: f32 = 0.3;
/// The number of slow cosines that are removed from each strip, each worth 4 ms of the impulse response. What is left
/// is due to late reflections, which neither a ringing body, nor the floor's reflection, nor a voice's pitch imitates.
const SLOW_SHAPES: usize = 2;
/// Frames that share an estimate of the noise floor.
const BLOCK: usize = 64;

/// The mean, over the frames that stand above the noise, of the log spectrum less each strip's level.
#[derive(Clone)]
pub struct Ripple {
    sums: Vec<f32>,
    pub weights: [f32; STRIPS],
    pub frames: usize,
}

impl Ripple {
    pub fn new(window: usize) -> Self {
        Self { sums: vec![0.0; window / 2], weights: [0.0; STRIPS], frames: 0 }
    }

    pub fn strip_bins(&self) -> usize {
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
pub struct SlowShapes(Vec<Vec<f32>>);

impl SlowShapes {
    pub fn new(width: usize) -> Self {
        let shape = |order: usize| {
            let scale = (if order == 0 { 1.0 } else { 2.0 } / width as f32).sqrt();
            (0..width).map(|bin| scale * (PI * order as f32 * (bin as f32 + 0.5) / width as f32).cos()).collect()
        };
        Self((0..=SLOW_SHAPES).map(shape).collect())
    }

    pub fn remove(&self, strip: &mut [f32]) {
        for shape in &self.0 {
            let amount = dot(strip, shape);
            strip.iter_mut().zip(shape).for_each(|(log, shape)| *log -= amount * shape);
        }
    }
}

/// Each direction's fine structure.
pub struct Patterns {
    pub stft: Stft,
    /// Log magnitudes less those of the mean direction: directions × bins.
    pub rows: Array2<f32>,
    pub common: Array1<f32>,
}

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

pub fn holds(band: Band, strip: usize) -> bool {
    band.holds(strip as f32 * STRIP_HERTZ) && band.holds((strip + 1) as f32 * STRIP_HERTZ - 8.0)
}
