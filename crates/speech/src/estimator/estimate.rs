//! The third stage: from the heads' mean spectra to an estimate of the log response.

use super::frames::{BINS, Usable};
use super::onsets::blurred;
use super::{Attention, BIN_INPUTS, HEADS, KERNELS, ONSET_HEADS, REVERB_SHARES, ResponseEstimator};
use kernels::{exp, flat, flat_mut, ln, log_sum_exp, mean_row, wide};
use ndarray::{Array2, Axis, s};
use network::{add_rectified, rectified};
use std::ops::Range;

/// The initial log standard deviation of the bins' own noise, and of each kernel.
const SPREAD_OFFSETS: [f32; KERNELS + 1] = [-1.4, -1.0, -0.7, -0.3, 0.3];

/// A log frequency response with its error covariance, in nepers of power and up to a constant.
pub struct Estimate {
    pub response: Vec<f32>,
    pub covariance: Array2<f32>,
    /// The log prior of each share of reverberation.
    pub reverb: [f32; REVERB_SHARES.len()],
    pub frames: usize,
}

impl ResponseEstimator {
    pub fn estimate(&self, attention: &Attention, span: Range<usize>, usable: &Usable) -> Estimate {
        let (frames, length) = (span.len(), ln(span.len() as f32) / 2.0 - 2.0);
        let pooled = attention.pool(span);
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

        let mut hidden = rectified(self.bin[0].convolve(&inputs, 1) + &self.position + &attention.clip);
        for (layer, step) in self.bin[1..].iter().zip([1, 3, 8]) {
            let mut change = layer.convolve(&hidden, step);
            if step == 3 {
                change += &self.summary.apply(&mean_row(&hidden).insert_axis(Axis(0)));
            }
            add_rectified(&mut hidden, change);
        }
        let out = self.out.apply(&hidden);
        let reverb = self.reverb.apply(&mean_row(&hidden).insert_axis(Axis(0)));

        let response = (0..BINS).map(|bin| {
            let blend: f32 = (0..HEADS).map(|head| out[(bin, 2 + KERNELS + head)] * 2.0 * inputs[(bin, head)]).sum();
            centres[bin] - self.speech[(0, bin)] + out[(bin, 0)] + blend
        });
        let spreads = Array2::from_shape_fn((KERNELS + 1, BINS), |(row, bin)| {
            exp((out[(bin, 1 + row)] + SPREAD_OFFSETS[row]).clamp(-3.0, 2.5))
        });
        let (diagonal, scales) = flat(&spreads).split_at(BINS);
        let mut covariance = self.fixed_covariance.clone();
        add_kernels(&mut covariance, &self.kernels[..KERNELS], scales);
        covariance.diag_mut().iter_mut().zip(diagonal).for_each(|(variance, spread)| *variance += spread * spread);
        let total = log_sum_exp(flat(&reverb));
        let reverb = std::array::from_fn(|share| reverb[(0, share)] - total);
        Estimate { response: response.collect(), covariance, reverb, frames }
    }

    /// The covariance of what is wrong with responses that were cut out of a room's.
    pub fn room_error_covariance(&self) -> Array2<f32> {
        let mut covariance = Array2::zeros((BINS, BINS));
        add_kernels(&mut covariance, &self.kernels[KERNELS..], flat(&self.room_error_spreads));
        covariance
    }
}

/// Stationary kernels, each scaled bin by bin.
fn add_kernels(covariance: &mut Array2<f32>, kernels: &[Vec<f32>], scales: &[f32]) {
    wide!(for (bin, row) in flat_mut(covariance).chunks_exact_mut(BINS).enumerate() {
        for (kernel, scales) in kernels.iter().zip(scales.chunks_exact(BINS)) {
            for ((value, lag), scale) in row.iter_mut().zip(&kernel[BINS - 1 - bin..]).zip(scales) {
                *value += scales[bin] * scale * lag;
            }
        }
    });
}
