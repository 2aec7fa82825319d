//! Muon (Jordan et al., 2024) for the hidden matrices, scaled to share its rate with AdamW (Liu et al., "Muon is
//! scalable for LLM training", 2025), and AdamW (Loshchilov and Hutter, 2019) for the rest.

use kernels::{flat, flat_mut, product, transposed};
use ndarray::Array2;
use rayon::prelude::*;

const MOMENTUM: f32 = 0.9;
const SQUARES: f32 = 0.99;
const DECAY: f32 = 0.04;
/// A matrix with fewer rows or columns is left to AdamW.
const NARROWEST: usize = 12;

/// Each has the shapes of the weights.
pub(crate) struct Optimizer {
    pub means: Vec<Array2<f32>>,
    pub squares: Vec<Array2<f32>>,
}

/// About the nearest matrix whose singular values are all 1, by five Newton-Schulz steps.
fn orthogonal(matrix: Array2<f32>) -> Array2<f32> {
    let is_tall = matrix.nrows() > matrix.ncols();
    let mut wide = if is_tall { transposed(&matrix) } else { matrix };
    wide /= dsp::energy(flat(&wide)).sqrt() as f32 + 1e-20;
    for _ in 0..5 {
        let gram = product(&wide, &transposed(&wide));
        let mut factor = product(&gram, &gram) * 2.0315 - gram * 4.775;
        factor.diag_mut().mapv_inplace(|value| value + 3.4445);
        wide = product(&factor, &wide);
    }
    if is_tall { transposed(&wide) } else { wide }
}

impl Optimizer {
    pub fn new(weights: &[Array2<f32>]) -> Self {
        let zeros: Vec<_> = weights.iter().map(|matrix| Array2::zeros(matrix.dim())).collect();
        Self { means: zeros.clone(), squares: zeros }
    }

    /// `step` counts from 0. The gradient is normalized, so that no odd batch can outweigh the others.
    pub fn update(&mut self, weights: &mut [Array2<f32>], gradients: &[Vec<f32>], step: u32, rate: f32) {
        let scale = 1.0 / (gradients.iter().map(|gradient| dsp::energy(gradient)).sum::<f64>().sqrt() as f32 + 1e-20);
        let [mean_share, square_share] = [MOMENTUM, SQUARES].map(|kept| 1.0 - kept.powf(step as f32 + 1.0));
        let all = (weights, gradients, &mut self.means[..], &mut self.squares[..]).into_par_iter();
        all.with_max_len(1).for_each(|(weights, gradients, means, squares)| {
            let gradients =
                Array2::from_shape_vec(weights.dim(), gradients.clone()).expect("one gradient for each weight") * scale;
            means.zip_mut_with(&gradients, |mean, gradient| *mean += (1.0 - MOMENTUM) * (gradient - *mean));
            let (rows, columns) = weights.dim();
            if rows.min(columns) >= NARROWEST {
                *weights *= 1.0 - rate * DECAY;
                let ahead = &*means * MOMENTUM + gradients * (1.0 - MOMENTUM);
                return weights.scaled_add(-rate * 0.2 * (rows.max(columns) as f32).sqrt(), &orthogonal(ahead));
            }
            squares.zip_mut_with(&gradients, |square, gradient| {
                *square += (1.0 - SQUARES) * (gradient * gradient - *square)
            });
            for ((weight, mean), square) in flat_mut(weights).iter_mut().zip(&*means).zip(&*squares) {
                *weight -= rate * mean / mean_share / ((square / square_share).sqrt() + 1e-8);
            }
        });
    }
}
