//! The backward passes of the layers that have weights for each channel: the depthwise convolution and the normalization.

use super::host::Kernel;
use kernels::{dot, sum, wide};
use network::{Depthwise, Norm};

/// The gradient of a bias.
#[inline(always)]
pub(super) fn add_rows(sums: &mut [f32], gradients: &[f32]) {
    for row in gradients.chunks_exact(sums.len()) {
        sums.iter_mut().zip(row).for_each(|(sum, gradient)| *sum += gradient);
    }
}

impl Kernel<3> for Depthwise {
    fn forward(&mut self, [input, weights, bias]: [&[f32]; 3]) -> Vec<f32> {
        self.apply(input, weights, bias)
    }

    fn backward(self, [input, weights, bias]: [&[f32]; 3], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 3] {
        let (width, channels) = (self.positions * self.channels, self.channels);
        let [mut of_input, mut of_weights, mut of_bias] = [input, weights, bias].map(|own| vec![0.0; own.len()]);
        let frames = of_input.chunks_exact_mut(width).zip(input.chunks_exact(width)).zip(gradients.chunks_exact(width));
        wide!(for ((of_input, input), gradients) in frames {
            add_rows(&mut of_bias, gradients);
            for (tap, (weights, of_weights)) in
                weights.chunks_exact(channels).zip(of_weights.chunks_exact_mut(channels)).enumerate()
            {
                let [to, from] = self.spans(tap);
                let rows = of_input[from.clone()].chunks_exact_mut(channels).zip(input[from].chunks_exact(channels));
                for ((of_input, input), gradients) in rows.zip(gradients[to].chunks_exact(channels)) {
                    for channel in 0..channels {
                        of_input[channel] += gradients[channel] * weights[channel];
                        of_weights[channel] += gradients[channel] * input[channel];
                    }
                }
            }
        });
        [of_input, of_weights, of_bias]
    }
}

impl Kernel<3> for Norm {
    fn forward(&mut self, [input, scales, bias]: [&[f32]; 3]) -> Vec<f32> {
        self.apply(input, scales, bias)
    }

    fn backward(self, [input, scales, _]: [&[f32]; 3], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 3] {
        let Self { channels, span } = self;
        let (mut of_input, mut standardized) = (gradients.to_vec(), vec![0.0; span]);
        let (mut of_scales, mut of_bias) = (vec![0.0; channels], vec![0.0; channels]);
        wide!(for (gradients, input) in of_input.chunks_exact_mut(span).zip(input.chunks_exact(span)) {
            let (mean, factor) = Self::moments(input);
            standardized.iter_mut().zip(input).for_each(|(own, value)| *own = (value - mean) * factor);
            add_rows(&mut of_bias, gradients);
            for (gradients, values) in gradients.chunks_exact_mut(channels).zip(standardized.chunks_exact(channels)) {
                for (((gradient, value), scale), sum) in
                    gradients.iter_mut().zip(values).zip(scales).zip(&mut of_scales)
                {
                    *sum += *gradient * value;
                    *gradient *= scale;
                }
            }
            let [shift, stretch] = [sum(gradients), dot(gradients, &standardized)].map(|total| total / span as f32);
            for (gradient, value) in gradients.iter_mut().zip(&standardized) {
                *gradient = (*gradient - shift - stretch * value) * factor;
            }
        });
        [of_input, of_scales, of_bias]
    }
}
