//! Two talkers in one channel. The network gives a filter for the first, and the second is what that leaves, so the
//! two always sum to the mixture (Wisdom et al., "Differentiable consistency constraints", 2019).
//!
//! The filter is a real mask, and complex taps on the frames before, at and after (Mack and Habets, 2020). The taps
//! count only as far as the mask shares a bin, and turning the outputs' signs swaps the talkers.

use crate::features::{FINE, bands, turn};
use crate::head::{Around, TOP, dot};
use crate::{BINS, Design, FeatureExtractor, Input, Model};
use dsp::Complex32;
use ndarray::Array2;
use network::sigmoid;
use std::ops::Range;

/// For each band: the mask's logit, and three complex taps.
pub const OUTPUTS: usize = 7;

/// The network's input for a clip that is known whole.
pub fn features(input: Input, spectrum: &[Complex32], bins: usize) -> Vec<f32> {
    let heard = || spectrum.chunks_exact(bins).map(|frame| &frame[..bins.min(BINS)]);
    let (mut extractor, mut features) = (FeatureExtractor::at_level_of(input, heard()), Vec::new());
    heard().for_each(|frame| extractor.push(frame, &mut features));
    features
}

pub struct Filter {
    bands: Vec<Range<usize>>,
    /// In a frame of the spectrograms that it is given.
    bins: usize,
    silence: Vec<Complex32>,
}

impl Filter {
    pub fn new(design: &Design, bins: usize) -> Self {
        Self { bands: bands(design.input), bins, silence: vec![Complex32::ZERO; bins] }
    }

    fn around<'a>(&'a self, mixture: &'a [Complex32], frame: usize) -> Around<'a> {
        [frame.wrapping_sub(1), frame, frame + 1]
            .map(|at| mixture.chunks_exact(self.bins).nth(at).unwrap_or(&self.silence))
    }

    /// What a fine bin's taps multiply.
    fn terms([before, now, after]: Around, bin: usize) -> [Complex32; 3] {
        [before[bin] * turn(bin), now[bin], after[bin] * turn(bin)]
    }

    fn tapped(outputs: &[f32], around: Around, bin: usize) -> Complex32 {
        let taps = outputs[1..].chunks_exact(2).map(|tap| Complex32::new(tap[0], tap[1]));
        Self::terms(around, bin).into_iter().zip(taps).map(|(term, tap)| term * tap).sum()
    }

    /// The first talker's spectrogram.
    pub fn apply(&self, outputs: &[f32], mixture: &[Complex32]) -> Vec<Complex32> {
        let mut first = mixture.to_vec();
        let frames = first.chunks_exact_mut(self.bins).zip(outputs.chunks_exact(self.bands.len() * OUTPUTS));
        for (frame, (first, outputs)) in frames.enumerate() {
            let (around, mut masks) = (self.around(mixture, frame), [0.0; BINS]);
            for (bins, outputs) in self.bands.iter().zip(outputs.chunks_exact(OUTPUTS)) {
                masks[bins.clone()].fill(sigmoid(outputs[0]));
            }
            let top = kernels::sum(&masks[TOP]) / TOP.len() as f32;
            first.iter_mut().enumerate().for_each(|(bin, value)| *value *= masks.get(bin).unwrap_or(&top));
            for (bin, (value, outputs)) in first.iter_mut().zip(outputs.chunks_exact(OUTPUTS)).take(FINE).enumerate() {
                *value += Self::tapped(outputs, around, bin) * (4.0 * masks[bin] * (1.0 - masks[bin]));
            }
        }
        first
    }

    /// Backpropagation: the gradient with respect to `outputs`, from that with respect to the first talker's bins.
    pub fn backward(&self, outputs: &[f32], mixture: &[Complex32], upstream: &[Complex32]) -> Vec<f32> {
        let (mut gradients, width) = (vec![0.0; outputs.len()], self.bands.len() * OUTPUTS);
        for (frame, (gradients, outputs)) in
            gradients.chunks_exact_mut(width).zip(outputs.chunks_exact(width)).enumerate()
        {
            let (around, upstream) = (self.around(mixture, frame), &upstream[frame * self.bins..]);
            let each = self.bands.iter().zip(outputs.chunks_exact(OUTPUTS)).zip(gradients.chunks_exact_mut(OUTPUTS));
            for (band, ((bins, outputs), gradients)) in each.enumerate() {
                let mask = sigmoid(outputs[0]);
                let slope = mask * (1.0 - mask);
                gradients[0] = slope * bins.clone().map(|bin| dot(upstream[bin], around[1][bin])).sum::<f32>();
                if band < FINE {
                    let of_taps = upstream[band] * (4.0 * slope);
                    gradients[0] += (1.0 - 2.0 * mask) * dot(of_taps, Self::tapped(outputs, around, band));
                    for (pair, term) in gradients[1..].chunks_exact_mut(2).zip(Self::terms(around, band)) {
                        let gradient = of_taps * term.conj();
                        pair.copy_from_slice(&[gradient.re, gradient.im]);
                    }
                }
            }
        }
        gradients
    }
}

/// The first talker in the spectrogram of a clip of some seconds. That is the higher voice, as a rule.
pub fn first_of(model: &Model, mixture: &Array2<Complex32>) -> Array2<Complex32> {
    let (shape, mixture) = (mixture.dim(), mixture.as_slice().expect("row-major"));
    let outputs = model.stack.clone().run(&features(model.design.input, mixture, shape.1));
    Array2::from_shape_vec(shape, Filter::new(&model.design, shape.1).apply(&outputs, mixture)).expect("whole frames")
}
