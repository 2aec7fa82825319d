//! The last stage: from the heads' mean spectra to an estimate of the log response.

use super::frames::{BINS, Usable};
use super::onsets::blurred;
use super::{Attention, BIN_INPUTS, DILATIONS, HEADS, KERNELS, ONSET_HEADS, OUTPUTS, ResponseEstimator};
use kernels::{exp, flat, flat_mut, ln, mean_row, wide};
use ndarray::{Array2, Axis, concatenate, s};
use network::{add_rectified, rectified};
use std::ops::Range;

/// The initial log standard deviation of the bins' own noise, of each kernel, and of the other directions' responses.
const SPREAD_OFFSETS: [f32; KERNELS + 2] = [-1.4, -1.0, -0.7, -0.3, 0.3, -0.6];

/// A log frequency response with its error covariance, in nepers of power and up to a constant.
pub struct Estimate {
    pub response: Vec<f32>,
    pub covariance: Array2<f32>,
    /// For each bin, a scale on `CalibrationErrors::of_directions`, which adds to that covariance.
    pub direction_spreads: [f32; BINS],
    /// For each bin, the power of the reverberation and noise in it, relative to the mean direction's direct sound.
    pub diffuse_shares: [f32; BINS],
    /// The log odds that the span has one direction at all.
    pub clarity: f32,
    /// A factor on its log-likelihoods.
    pub sharpness: f32,
    pub frames: usize,
}

impl ResponseEstimator {
    pub fn estimate(&self, attention: &Attention, span: Range<usize>, usable: &Usable) -> Estimate {
        let (frames, length) = (span.len(), ln(span.len() as f32) / 2.0 - 2.0);
        let pooled = attention.pool(span.clone());
        let centres = mean_row(&pooled.means.slice(s![ONSET_HEADS..HEADS - 1, ..]));
        // Onsets are compared with a centre that is as blurred as they are, or their difference would show the spectrum's shape.
        let blurred = blurred(flat(&centres));
        let mut inputs = Array2::zeros((BINS, BIN_INPUTS));
        for (bin, inputs) in flat_mut(&mut inputs).chunks_exact_mut(BIN_INPUTS).enumerate() {
            for head in 0..HEADS {
                inputs[head] = (pooled.means[(head, bin)]
                    - if head < ONSET_HEADS { blurred[bin] } else { centres[bin] })
                    * usable[bin]
                    / 2.0;
                inputs[HEADS + head] = (pooled.concentration[(head, bin)] / 2.0 + 1.0) * usable[bin];
            }
            inputs[2 * HEADS..].copy_from_slice(&[usable[bin], length]);
        }

        let overall = concatenate![Axis(0), attention.clip, attention.features(span)].insert_axis(Axis(0));
        let mut hidden = rectified(self.bin[0].convolve(&inputs, 1) + &self.position + &self.clip.apply(&overall));
        for (layer, step) in self.bin[1..].iter().zip(DILATIONS) {
            let mut change = layer.convolve(&hidden, step);
            if step == DILATIONS[1] {
                change += &self.summary.apply(&mean_row(&hidden).insert_axis(Axis(0)));
            }
            add_rectified(&mut hidden, change);
        }
        let out = self.out.apply(&hidden);
        let overall = self.overall.apply(&mean_row(&hidden).insert_axis(Axis(0)));

        let response = (0..BINS).map(|bin| {
            let blend: f32 = (0..HEADS).map(|head| out[(bin, 3 + KERNELS + head)] * 2.0 * inputs[(bin, head)]).sum();
            centres[bin] - self.speech[(0, bin)] + out[(bin, 0)] + blend
        });
        let spreads = Array2::from_shape_fn((KERNELS + 2, BINS), |(row, bin)| {
            exp((out[(bin, 1 + row)] + SPREAD_OFFSETS[row]).clamp(-3.0, 2.5))
        });
        let (diagonal, scales) = flat(&spreads).split_at(BINS);
        let mut covariance = self.fixed_covariance.clone();
        add_kernels(&mut covariance, &self.kernels[..KERNELS], scales);
        covariance.diag_mut().iter_mut().zip(diagonal).for_each(|(variance, spread)| *variance += spread * spread);
        Estimate {
            response: response.collect(),
            covariance,
            direction_spreads: std::array::from_fn(|bin| scales[KERNELS * BINS + bin]),
            diffuse_shares: std::array::from_fn(|bin| exp((2.0 * out[(bin, OUTPUTS - 1)] - 1.5).clamp(-6.0, 3.0))),
            clarity: overall[(0, 0)] + 1.5,
            sharpness: exp((overall[(0, 1)] / 2.0).clamp(-2.0, 1.0)),
            frames,
        }
    }
}

/// Stationary kernels, each scaled bin by bin.
pub(super) fn add_kernels(covariance: &mut Array2<f32>, kernels: &[Vec<f32>], scales: &[f32]) {
    wide!(for (bin, row) in flat_mut(covariance).chunks_exact_mut(BINS).enumerate() {
        for (kernel, scales) in kernels.iter().zip(scales.chunks_exact(BINS)) {
            for ((value, lag), scale) in row.iter_mut().zip(&kernel[BINS - 1 - bin..]).zip(scales) {
                *value += scales[bin] * scale * lag;
            }
        }
    });
}
