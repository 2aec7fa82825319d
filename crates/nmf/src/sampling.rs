//! Fewer observations with the same expected divergence.

use crate::divergence::{Beta, TINY};
use ndarray::{Array2, ArrayView2, Axis};

/// About `count` observations, each drawn in proportion to its weight in the divergence. As `d(cv | cm) = c^β d(v |
/// m)`, scaling one by `probability^(-1/β)` lets it stand for those left out (importance sampling; Bachem, Lucic and
/// Krause, "Practical coreset constructions for machine learning", 2017). Needs β > 0.
pub(crate) fn by_weight(data: ArrayView2<f32>, beta: Beta, count: usize, rng: &mut fastrand::Rng) -> Array2<f32> {
    let beta = f64::from(beta.0);
    let weights: Vec<f64> = data.sum_axis(Axis(1)).iter().map(|sum| f64::from(sum.max(TINY)).powf(beta)).collect();
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by(|&a, &b| weights[a].total_cmp(&weights[b]));
    let mut lighter: Vec<f64> = Vec::with_capacity(order.len());
    for &row in &order {
        lighter.push(lighter.last().unwrap_or(&0.0) + weights[row]);
    }
    let mut sample = Array2::zeros((0, data.ncols()));
    // Heaviest first, since those that are certain leave more draws for the rest. Even steps keep the variance low.
    let (mut draws, mut due) = (count as f64, rng.f64());
    for (&row, remaining) in order.iter().zip(lighter).rev() {
        let probability = (draws * weights[row] / remaining).min(1.0);
        draws -= probability;
        due += probability;
        if due >= 1.0 {
            due -= 1.0;
            sample
                .push_row((&data.row(row) * probability.powf(-1.0 / beta) as f32).view())
                .expect("rows of one length");
        }
    }
    sample
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_third_of_the_observations_has_the_divergence_of_all() {
        let mut rng = fastrand::Rng::with_seed(1);
        let levels: Vec<f32> = (0..3000).map(|_| 10f32.powf(3.0 * rng.f32())).collect();
        let data = Array2::from_shape_fn((3000, 20), |(row, _)| levels[row] * (0.1 + rng.f32()));
        for beta in [Beta(1.0), Beta(2.0)] {
            let from_flat = |rows: &Array2<f32>| -> f64 {
                rows.outer_iter().map(|row| beta.divergence(&row.to_vec(), &[row.mean().unwrap(); 20])).sum()
            };
            let sample = by_weight(data.view(), beta, 1000, &mut rng);
            assert!(sample.nrows().abs_diff(1000) <= 1);
            assert!((from_flat(&sample) / from_flat(&data) - 1.0).abs() < 0.02);
        }
    }
}
