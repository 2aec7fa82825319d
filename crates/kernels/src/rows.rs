//! Small operations on whole rows.

use crate::{exp_all, flat, flat_mut, ln_all, log_sum_exp, wide};
use ndarray::{Array1, Array2, ArrayRef2, Axis};

pub fn mean_row(rows: &ArrayRef2<f32>) -> Array1<f32> {
    let Some(values) = rows.as_slice().filter(|values| !values.is_empty()) else {
        return rows.sum_axis(Axis(0)) / rows.nrows().max(1) as f32;
    };
    let mut sums = vec![0.0; rows.ncols()];
    wide!(for row in values.chunks_exact(rows.ncols()) {
        for (sum, value) in sums.iter_mut().zip(row) {
            *sum += value;
        }
    });
    Array1::from(sums) / rows.nrows() as f32
}

/// Each row less its own mean.
pub fn centred(rows: Array2<f32>) -> Array2<f32> {
    let means = rows.sum_axis(Axis(1)).insert_axis(Axis(1)) / rows.ncols() as f32;
    rows - means
}

pub fn logarithm(mut values: Array2<f32>) -> Array2<f32> {
    ln_all(flat_mut(&mut values));
    values
}

/// Indices, best score first.
pub fn ranked(scores: &[f32]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..scores.len()).collect();
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    order
}

/// Probabilities from log scores.
pub fn softmax(scores: &[f32]) -> Vec<f32> {
    let total = log_sum_exp(scores);
    let mut probabilities: Vec<f32> = scores.iter().map(|score| score - total).collect();
    exp_all(&mut probabilities);
    probabilities
}

/// Some rows of a matrix, and then `more`.
pub fn spliced(matrix: &ArrayRef2<f32>, kept: std::ops::Range<usize>, more: Array2<f32>) -> Array2<f32> {
    if kept.is_empty() {
        return more;
    }
    let width = matrix.ncols();
    let values = [&flat(matrix)[kept.start * width..kept.end * width], flat(&more)].concat();
    Array2::from_shape_vec((kept.len() + more.nrows(), width), values).expect("rows of one length")
}
