//! From a network's output to a cleaned frame, and the backward pass for the trainer.
//!
//! A deep filter also rotates the phase of each fine bin, and adds some of the frames before and after it (Mack and
//! Habets, "Deep filtering", 2020). The gain scales all of that, so that one number can silence a bin.

use crate::features::{FINE, bands, turn};
use crate::{BINS, Design, Output};
use dsp::Complex32;
use network::{sigmoid, tanh};
use std::ops::Range;

/// The outputs of a deep filter for one bin: the gain's logit, the phase rotation, and two complex taps.
pub const FILTER: usize = 6;
/// A filter's gain reaches this, so that passing a bin as it is does not take an endless logit.
const HEADROOM: f32 = 1.14;
/// Bins above the network's get the mean gain of these: 5 to 7.5 kHz, since a resampler may have cut the rest.
pub(crate) const TOP: Range<usize> = 160..240;

/// The frames before, at and after the one that is cleaned.
pub type Around<'a> = [&'a [Complex32]; 3];

/// A complex mask whose magnitude is the tanh of the output's, as in DCCRN-E (Hu et al., 2020).
struct Polar {
    gain: f32,
    /// Of the output, which is moved so that zeros give a real mask of about a half.
    direction: Complex32,
    length: f32,
}

impl Polar {
    fn new(outputs: &[f32]) -> Self {
        let value = Complex32::new(outputs[0] + 0.5, outputs[1]);
        let length = (value.norm_sqr() + 1e-6).sqrt();
        Self { gain: tanh(length), direction: value / length, length }
    }
}

pub(crate) fn dot(a: Complex32, b: Complex32) -> f32 {
    a.re * b.re + a.im * b.im
}

pub struct Head {
    output: Output,
    bands: Vec<Range<usize>>,
    channels: usize,
    sees_next: bool,
    most: f32,
}

impl Head {
    pub fn new(design: &Design) -> Self {
        let (output, channels) = (design.output, design.shapes()[1][1]);
        let most = if output == Output::Mask { 1.0 } else { HEADROOM };
        Self { output, bands: bands(design.input), channels, sees_next: design.lookahead > 0, most }
    }

    /// What a fine bin's five further outputs multiply.
    fn terms(&self, [before, now, after]: Around, bin: usize) -> [Complex32; FILTER - 1] {
        let (before, after) = (before[bin] * turn(bin), after[bin] * turn(bin) * f32::from(self.sees_next));
        [now[bin] * Complex32::I, before, before * Complex32::I, after, after * Complex32::I]
    }

    fn filtered(&self, outputs: &[f32], around: Around, bin: usize) -> Complex32 {
        if self.output != Output::Filter || bin >= FINE {
            return around[1][bin];
        }
        let terms = self.terms(around, bin).into_iter().zip(&outputs[bin * FILTER + 1..]);
        terms.fold(around[1][bin], |sum, (term, weight)| sum + term * weight)
    }

    /// Fills `cleaned`, and returns the gain of each of the network's bins, from 0 to 1.
    pub fn apply(&self, outputs: &[f32], around: Around, cleaned: &mut [Complex32]) -> [f32; BINS] {
        let mut gains = [0.0; BINS];
        for (bins, outputs) in self.bands.iter().zip(outputs.chunks_exact(self.channels)) {
            let gain = if self.output == Output::Complex { Polar::new(outputs).gain } else { sigmoid(outputs[0]) };
            gains[bins.clone()].fill(gain);
        }
        let top = kernels::sum(&gains[TOP]) / TOP.len() as f32;
        for (bin, cleaned) in cleaned.iter_mut().enumerate() {
            *cleaned = self.filtered(outputs, around, bin) * (self.most * gains.get(bin).unwrap_or(&top));
        }
        if self.output == Output::Complex {
            for (bins, outputs) in self.bands.iter().zip(outputs.chunks_exact(2)) {
                let direction = Polar::new(outputs).direction;
                cleaned.iter_mut().take(bins.end).skip(bins.start).for_each(|value| *value *= direction);
            }
        }
        gains
    }

    fn backward_polar(
        &self,
        outputs: &[f32],
        now: &[Complex32],
        upstream: (&[Complex32], &[f32]),
        gradients: &mut [f32],
    ) {
        for ((bins, outputs), gradients) in
            self.bands.iter().zip(outputs.chunks_exact(2)).zip(gradients.chunks_exact_mut(2))
        {
            let Polar { gain, direction, length } = Polar::new(outputs);
            let of_mask: Complex32 = bins.clone().map(|bin| upstream.0[bin] * now[bin].conj() * self.most).sum();
            let radial = dot(of_mask, direction);
            let of_length = (radial + upstream.1[bins.clone()].iter().sum::<f32>()) * (1.0 - gain * gain);
            let gradient = (of_mask - direction * radial) * (gain / length) + direction * of_length;
            gradients.copy_from_slice(&[gradient.re, gradient.im]);
        }
    }

    /// Backpropagation: the gradient of a loss with respect to `outputs`, from its gradients with respect to the
    /// cleaned bins and the gains.
    pub fn backward(&self, outputs: &[f32], around: Around, upstream: (&[Complex32], &[f32]), gradients: &mut [f32]) {
        if self.output == Output::Complex {
            return self.backward_polar(outputs, around[1], upstream, gradients);
        }
        for (band, (bins, gradients)) in self.bands.iter().zip(gradients.chunks_exact_mut(self.channels)).enumerate() {
            let gain = sigmoid(outputs[band * self.channels]);
            let of_bin =
                |bin: usize| self.most * dot(upstream.0[bin], self.filtered(outputs, around, bin)) + upstream.1[bin];
            gradients[0] = bins.clone().map(of_bin).sum::<f32>() * gain * (1.0 - gain);
            if band < FINE && self.channels > 1 {
                for (gradient, term) in gradients[1..].iter_mut().zip(self.terms(around, band)) {
                    *gradient = self.most * gain * dot(upstream.0[band], term);
                }
            }
        }
    }
}
