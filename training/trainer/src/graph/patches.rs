//! The runtime's linear layer, and its backward pass.

use super::host::Kernel;
use kernels::{add_product, flat, product, transposed, wide};
use ndarray::{Array2, ArrayView2};
use network::{Activation, Linear};

#[derive(Debug)]
pub(super) struct Patches {
    pub linear: Linear,
    /// Of each clip.
    pub frames: usize,
}

impl Patches {
    fn matrix<'a>(&self, weights: &'a [f32]) -> ArrayView2<'a, f32> {
        ArrayView2::from_shape((self.linear.inputs(), self.linear.outputs), weights).expect("the planned weights")
    }
}

impl Kernel<3> for Patches {
    fn forward(&mut self, [input, weights, bias]: [&[f32]; 3]) -> Vec<f32> {
        let linear = self.linear;
        let mut output = Vec::with_capacity(input.len() / linear.width() * linear.patches_per_frame() * linear.outputs);
        for clip in input.chunks_exact(self.frames * linear.width()) {
            linear.apply(clip, 0, &self.matrix(weights), bias, &mut output);
        }
        output
    }

    fn backward(
        self,
        [input, weights, _]: [&[f32]; 3],
        output: &[f32],
        gradients: &[f32],
        wanted: bool,
    ) -> [Vec<f32>; 3] {
        let (linear, turned) = (self.linear, transposed(&self.matrix(weights)));
        let (length, given) = (self.frames * linear.width(), linear.patches_per_frame() * linear.outputs);
        let (mut input_gradient, mut bias_gradient) =
            (vec![0.0; input.len() * usize::from(wanted)], vec![0.0; linear.outputs]);
        let (mut weight_gradient, mut buffer) = (Array2::zeros((linear.inputs(), linear.outputs)), Vec::new());
        for (index, clip) in input.chunks_exact(length).enumerate() {
            for frames in linear.chunks(0..self.frames) {
                let span = (index * self.frames + frames.start) * given..(index * self.frames + frames.end) * given;
                let (mut local, output) = (gradients[span.clone()].to_vec(), &output[span]);
                wide!({
                    let pairs = local.iter_mut().zip(output);
                    match linear.activation {
                        Activation::None => {}
                        Activation::Relu => {
                            pairs.for_each(|(gradient, &value)| *gradient = if value > 0.0 { *gradient } else { 0.0 })
                        }
                        Activation::Tanh => pairs.for_each(|(gradient, value)| *gradient *= 1.0 - value * value),
                    }
                    for row in local.chunks_exact(linear.outputs) {
                        bias_gradient.iter_mut().zip(row).for_each(|(sum, gradient)| *sum += gradient);
                    }
                });
                let local =
                    ArrayView2::from_shape((local.len() / linear.outputs, linear.outputs), &local).expect("whole rows");
                add_product(&linear.patches(clip, frames.clone(), &mut buffer).t(), &local, &mut weight_gradient);
                if wanted {
                    let (spread, target) = (product(&local, &turned), &mut input_gradient[index * length..][..length]);
                    let spread = flat(&spread);
                    wide!(linear.each_run(
                        frames,
                        #[inline(always)]
                        |at, run| {
                            target[run].iter_mut().zip(&spread[at..]).for_each(|(sum, gradient)| *sum += gradient)
                        }
                    ));
                }
            }
        }
        [input_gradient, flat(&weight_gradient).to_vec(), bias_gradient]
    }
}
