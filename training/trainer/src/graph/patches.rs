//! The runtime's linear layer, and its backward pass.

use super::channelwise::add_rows;
use super::elementwise::through;
use super::host::Kernel;
use kernels::{add_product, flat, product, transposed, wide};
use ndarray::{Array2, ArrayView2};
use network::Linear;

/// Makes a real matrix of complex weights.
#[derive(Debug)]
pub(super) struct ComplexWeights(pub Linear);

impl Kernel<1> for ComplexWeights {
    fn forward(&mut self, [weights]: [&[f32]; 1]) -> Vec<f32> {
        flat(&self.0.real_weights(weights)).to_vec()
    }

    fn backward(self, [weights]: [&[f32]; 1], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 1] {
        let columns = self.0.outputs;
        let gradient = |at: usize| {
            let (rows, column) = (&gradients[at / columns * 2 * columns..], at % columns);
            rows[column] + rows[columns + (column ^ 1)] * if column % 2 == 0 { 1.0 } else { -1.0 }
        };
        [(0..weights.len()).map(gradient).collect()]
    }
}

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
                    through(linear.activation, linear.outputs, output, &mut local);
                    add_rows(&mut bias_gradient, &local);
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
