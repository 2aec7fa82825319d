//! Mahalanobis distances of many vectors under one covariance.

use super::{add_product, flat_mut};
use crate::wide;
use ndarray::{Array2, Axis, s};

/// Rows that are eliminated by plain loops; the rest of the work is matrix products.
const BLOCK: usize = 8;

/// The Cholesky factor `U` of a covariance `UᵀU` (Golub and Van Loan, Matrix Computations, §4.2).
pub struct Whitener {
    /// `-U` above the diagonal, so that elimination only ever adds products.
    negated: Array2<f32>,
    inverse_diagonal: Vec<f32>,
}

impl Whitener {
    /// Reads the upper triangle of a row-major covariance.
    pub fn new(mut matrix: Array2<f32>) -> Self {
        let size = matrix.nrows();
        let mut negated = Array2::zeros((size, size));
        let mut inverse_diagonal = vec![0.0; size];
        for start in (0..size).step_by(BLOCK) {
            let end = size.min(start + BLOCK);
            let (done, mut rest) = matrix.view_mut().split_at(Axis(0), start);
            let above = negated.slice(s![..start, start..end]);
            add_product(&above.t(), &done.slice(s![.., start..]), &mut rest.slice_mut(s![..end - start, start..]));
            let (rows, negated) = (flat_mut(&mut matrix), flat_mut(&mut negated));
            wide!(for i in start..end {
                let (head, later) = rows.split_at_mut((i + 1) * size);
                inverse_diagonal[i] = head[i * size + i].max(1e-6).sqrt().recip();
                let (row, opposite) = (&mut head[i * size + start..], &mut negated[i * size + start..(i + 1) * size]);
                for (value, opposite) in row.iter_mut().zip(opposite.iter_mut()) {
                    *value *= inverse_diagonal[i];
                    *opposite = -*value;
                }
                for (target, &weight) in later.chunks_exact_mut(size).zip(&opposite[i + 1 - start..end - start]) {
                    add_scaled(&mut target[start..], weight, row);
                }
            });
        }
        Self { negated, inverse_diagonal }
    }

    /// Replaces each column `x` by `U⁻ᵀx`, whose squared length is the Mahalanobis distance.
    pub fn whiten(&self, columns: &mut Array2<f32>) {
        let (size, count) = columns.dim();
        for start in (0..size).step_by(BLOCK) {
            let end = size.min(start + BLOCK);
            let (done, mut rest) = columns.view_mut().split_at(Axis(0), start);
            add_product(
                &self.negated.slice(s![..start, start..end]).t(),
                &done,
                &mut rest.slice_mut(s![..end - start, ..]),
            );
            let rows = flat_mut(columns);
            wide!(for i in start..end {
                let (row, later) = rows[i * count..end * count].split_at_mut(count);
                row.iter_mut().for_each(|value| *value *= self.inverse_diagonal[i]);
                for (j, target) in later.chunks_exact_mut(count).enumerate() {
                    add_scaled(target, self.negated[(i, i + 1 + j)], row);
                }
            });
        }
    }
}

#[inline(always)]
fn add_scaled(target: &mut [f32], weight: f32, source: &[f32]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += weight * source;
    }
}
