//! Mahalanobis distances of many vectors under one covariance.

use super::{LANES, Reals, add_product, flat, flat_mut};
use crate::wide;
use ndarray::{Array2, Array3, Axis, s};
use std::ops::Range;

/// Rows that are eliminated by plain loops; the rest of the work is matrix products.
const BLOCK: usize = LANES;

/// The Cholesky factor `U` of a covariance `UᵀU` (Golub and Van Loan, Matrix Computations, §4.2).
pub struct Whitener {
    /// `-U` above the diagonal blocks, so that elimination only ever adds products: blocks × rows × `BLOCK` columns.
    negated: Array3<f32>,
    corners: Vec<Corner>,
}

/// A block on the diagonal of `U`, with its own diagonal inverted.
struct Corner([[f32; BLOCK]; BLOCK]);

impl Corner {
    #[inline(always)]
    fn of(mut rows: [Reals; BLOCK]) -> Self {
        for i in 0..BLOCK {
            let inverse = rows[i].0[i].max(1e-6).sqrt().recip();
            rows[i] = rows[i] * inverse;
            for j in i + 1..BLOCK {
                rows[j] = rows[j] - rows[i] * rows[i].0[j];
            }
            rows[i].0[i] = inverse;
        }
        Self(rows.map(|row| row.0))
    }

    /// Forward substitution in `BLOCK` rows, in some vectors of their columns.
    #[inline(always)]
    fn eliminate(&self, rows: &mut [[f32; LANES]], vectors: Range<usize>) {
        let width = rows.len() / BLOCK;
        for vector in vectors {
            let mut values = [Reals::default(); BLOCK];
            for i in 0..BLOCK {
                let mut value = Reals(rows[i * width + vector]);
                for (known, weights) in values[..i].iter().zip(&self.0) {
                    value = value - *known * weights[i];
                }
                values[i] = value * self.0[i][i];
                rows[i * width + vector] = values[i].0;
            }
        }
    }
}

/// With zeros up to whole blocks. `None` if it has whole ones already.
fn padded(matrix: &Array2<f32>) -> Option<Array2<f32>> {
    let shape = (matrix.nrows().next_multiple_of(BLOCK), matrix.ncols().next_multiple_of(BLOCK));
    (shape != matrix.dim()).then(|| Array2::from_shape_fn(shape, |at| matrix.get(at).copied().unwrap_or(0.0)))
}

impl Whitener {
    /// Reads the upper triangle of a row-major covariance.
    pub fn new(covariance: Array2<f32>) -> Self {
        let (given, blocks) = (covariance.nrows(), covariance.nrows().div_ceil(BLOCK));
        // One more block in each row, since rows a power of two apart would compete for a few sets of the cache.
        let (size, width) = (blocks * BLOCK, (blocks + 1) * BLOCK);
        let mut matrix = Array2::zeros((size, width));
        for (row, values) in flat_mut(&mut matrix).chunks_exact_mut(width).zip(flat(&covariance).chunks_exact(given)) {
            row[..given].copy_from_slice(values);
        }
        let (mut negated, mut corners) = (Array3::zeros((blocks, size, BLOCK)), Vec::new());
        for (block, start) in (0..size).step_by(BLOCK).enumerate() {
            let (done, mut rest) = matrix.view_mut().split_at(Axis(0), start);
            let (above, mut rows) = (negated.slice(s![block, ..start, ..]), rest.slice_mut(s![..BLOCK, ..]));
            add_product(&above.t(), &done.slice(s![.., start..size]), &mut rows.slice_mut(s![.., start..size]));
            let (rows, opposites) = (flat_mut(&mut rows).as_chunks_mut().0, flat_mut(&mut negated).as_chunks_mut().0);
            wide!({
                let corner = Corner::of(std::array::from_fn(|row| Reals(rows[row * (blocks + 1) + block])));
                corner.eliminate(rows, block + 1..blocks);
                for later in block + 1..blocks {
                    for row in 0..BLOCK {
                        opposites[later * size + start + row] = (Reals(rows[row * (blocks + 1) + later]) * -1.0).0;
                    }
                }
                corners.push(corner);
            });
        }
        Self { negated, corners }
    }

    /// Replaces each column `x` by `U⁻ᵀx`, whose squared length is the Mahalanobis distance. It is faster if their number
    /// is a multiple of `LANES`.
    pub fn whiten(&self, columns: &mut Array2<f32>) {
        if let Some(mut more) = padded(columns) {
            self.whiten(&mut more);
            let (rows, count) = columns.dim();
            return columns.assign(&more.slice(s![..rows, ..count]));
        }
        for (corner, start) in self.corners.iter().zip((0..).step_by(BLOCK)) {
            let (done, mut rest) = columns.view_mut().split_at(Axis(0), start);
            let mut rows = rest.slice_mut(s![..BLOCK, ..]);
            add_product(&self.negated.slice(s![start / BLOCK, ..start, ..]).t(), &done, &mut rows);
            wide!(corner.eliminate(flat_mut(&mut rows).as_chunks_mut().0, 0..done.ncols() / LANES));
        }
    }
}
