//! The graph's elementwise operations. burn's own are compiled without optimization here (see `training/Cargo.toml`).

use super::host::Kernel;
use kernels::{dot, wide};
use network::{Activation, combined, joined};

/// Turns the gradient with respect to an activation's `output` into that with respect to its input. It cannot do a PReLU.
#[inline(always)]
pub(super) fn through(activation: Activation, channels: usize, output: &[f32], gradients: &mut [f32]) {
    let pairs = gradients.iter_mut().zip(output);
    match activation {
        Activation::None | Activation::Prelu => {}
        Activation::Relu => pairs.for_each(|(gradient, &value)| *gradient = if value > 0.0 { *gradient } else { 0.0 }),
        Activation::Tanh => pairs.for_each(|(gradient, value)| *gradient *= 1.0 - value * value),
        Activation::Sigmoid => pairs.for_each(|(gradient, value)| *gradient *= value * (1.0 - value)),
        Activation::Softmax => {
            for (gradients, output) in gradients.chunks_exact_mut(channels).zip(output.chunks_exact(channels)) {
                let mean = dot(gradients, output);
                gradients.iter_mut().zip(output).for_each(|(gradient, value)| *gradient = (*gradient - mean) * value);
            }
        }
    }
}

/// On positions of so many channels.
#[derive(Debug)]
pub(super) struct Activated(pub Activation, pub usize);

impl Kernel<1> for Activated {
    fn forward(&mut self, [input]: [&[f32]; 1]) -> Vec<f32> {
        let mut output = input.to_vec();
        self.0.apply(&mut output, self.1, &[]);
        output
    }

    fn backward(self, _: [&[f32]; 1], output: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 1] {
        let mut gradients = gradients.to_vec();
        wide!(through(self.0, self.1, output, &mut gradients));
        [gradients]
    }
}

#[derive(Debug)]
pub(super) struct Prelu;

impl Kernel<2> for Prelu {
    fn forward(&mut self, [input, slopes]: [&[f32]; 2]) -> Vec<f32> {
        let mut output = input.to_vec();
        Activation::Prelu.apply(&mut output, slopes.len(), slopes);
        output
    }

    fn backward(self, [input, slopes]: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        let (mut gradients, mut of_slopes) = (gradients.to_vec(), vec![0.0; slopes.len()]);
        wide!(
            for (gradients, input) in gradients.chunks_exact_mut(slopes.len()).zip(input.chunks_exact(slopes.len())) {
                for (((gradient, &value), slope), sum) in
                    gradients.iter_mut().zip(input).zip(slopes).zip(&mut of_slopes)
                {
                    *sum += *gradient * value.min(0.0);
                    *gradient *= if value < 0.0 { *slope } else { 1.0 };
                }
            }
        );
        [gradients, of_slopes]
    }
}

#[derive(Debug)]
pub(super) struct Sum;

impl Kernel<2> for Sum {
    fn forward(&mut self, operands: [&[f32]; 2]) -> Vec<f32> {
        combined(operands, |a, b| a + b)
    }

    fn backward(self, _: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        [gradients.to_vec(), gradients.to_vec()]
    }
}

#[derive(Debug)]
pub(super) struct Product;

impl Kernel<2> for Product {
    fn forward(&mut self, operands: [&[f32]; 2]) -> Vec<f32> {
        combined(operands, |a, b| a * b)
    }

    fn backward(self, [first, second]: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        [second, first].map(|other| combined([gradients, other], |a, b| a * b))
    }
}

/// Of operands with so many channels.
#[derive(Debug)]
pub(super) struct Join(pub [usize; 2]);

impl Kernel<2> for Join {
    fn forward(&mut self, operands: [&[f32]; 2]) -> Vec<f32> {
        joined(operands, self.0)
    }

    fn backward(self, operands: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        let [mut first, mut second] = operands.map(|operand| Vec::with_capacity(operand.len()));
        for (own, more) in gradients.chunks_exact(self.0[0] + self.0[1]).map(|row| row.split_at(self.0[0])) {
            first.extend_from_slice(own);
            second.extend_from_slice(more);
        }
        [first, second]
    }
}

/// The node that backpropagation starts from. It hands on the loss's gradient, and its own value is never read.
#[derive(Debug)]
pub(super) struct Root {
    pub rows: usize,
    pub gradients: Vec<f32>,
}

impl Kernel<1> for Root {
    fn forward(&mut self, _: [&[f32]; 1]) -> Vec<f32> {
        vec![0.0; self.rows]
    }

    fn backward(self, _: [&[f32]; 1], _: &[f32], _: &[f32], _: bool) -> [Vec<f32>; 1] {
        [self.gradients]
    }
}
