//! The graph's elementwise operations. burn's own are compiled without optimization here (see `training/Cargo.toml`).

use super::host::Kernel;

/// The sum of a layer's output and its skip connection.
#[derive(Debug)]
pub(super) struct Sum;

impl Kernel<2> for Sum {
    fn forward(&mut self, [a, b]: [&[f32]; 2]) -> Vec<f32> {
        a.iter().zip(b).map(|(a, b)| a + b).collect()
    }

    fn backward(self, _: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        [gradients.to_vec(), gradients.to_vec()]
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
