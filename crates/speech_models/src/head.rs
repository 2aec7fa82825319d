//! From a network's output to a cleaned frame, and the backward pass for the trainer.
//!
//! A deep filter also rotates the phase of each fine bin, and adds some of the frames before and after it (Mack and
//! Habets, "Deep filtering", 2020). The gain scales all of that, so that one number can silence a bin.

use crate::features::{FINE, bands, turn};
use crate::{BINS, Design, Output};
use dsp::Complex32;
use network::sigmoid;
use std::ops::Range;

/// The outputs of a deep filter for one bin: the gain's logit, the phase rotation, and two complex taps.
pub const FILTER: usize = 6;
/// A filter's gain reaches this, so that passing a bin as it is does not take an endless logit.
const HEADROOM: f32 = 1.14;
/// Bins above the network's get the mean gain of these: 5 to 7.5 kHz, since a resampler may have cut the rest.
const TOP: Range<usize> = 160..240;

/// The frames before, at and after the one that is cleaned.
pub type Around<'a> = [&'a [Complex32]; 3];

pub struct Head {
    bands: Vec<Range<usize>>,
    channels: usize,
    sees_next: bool,
    most: f32,
}

impl Head {
    pub fn new(design: &Design) -> Self {
        let (channels, most) = if design.output == Output::Filter { (FILTER, HEADROOM) } else { (1, 1.0) };
        Self { bands: bands(design.input), channels, sees_next: design.lookahead > 0, most }
    }

    /// What a fine bin's five further outputs multiply.
    fn terms(&self, [before, now, after]: Around, bin: usize) -> [Complex32; FILTER - 1] {
        let (before, after) = (before[bin] * turn(bin), after[bin] * turn(bin) * f32::from(self.sees_next));
        [now[bin] * Complex32::I, before, before * Complex32::I, after, after * Complex32::I]
    }

    fn filtered(&self, outputs: &[f32], around: Around, bin: usize) -> Complex32 {
        if self.channels == 1 || bin >= FINE {
            return around[1][bin];
        }
        let terms = self.terms(around, bin).into_iter().zip(&outputs[bin * FILTER + 1..]);
        terms.fold(around[1][bin], |sum, (term, weight)| sum + term * weight)
    }

    /// Fills `cleaned`, and returns the gain of each of the network's bins, from 0 to 1.
    pub fn apply(&self, outputs: &[f32], around: Around, cleaned: &mut [Complex32]) -> [f32; BINS] {
        let mut gains = [0.0; BINS];
        for (bins, outputs) in self.bands.iter().zip(outputs.chunks_exact(self.channels)) {
            gains[bins.clone()].fill(sigmoid(outputs[0]));
        }
        let top = kernels::sum(&gains[TOP]) / TOP.len() as f32;
        for (bin, cleaned) in cleaned.iter_mut().enumerate() {
            *cleaned = self.filtered(outputs, around, bin) * (self.most * gains.get(bin).unwrap_or(&top));
        }
        gains
    }

    /// Backpropagation: the gradient of a loss with respect to `outputs`, from its gradients with respect to the
    /// cleaned bins and the gains.
    pub fn backward(&self, outputs: &[f32], around: Around, upstream: (&[Complex32], &[f32]), gradients: &mut [f32]) {
        let dot = |a: Complex32, b: Complex32| a.re * b.re + a.im * b.im;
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
