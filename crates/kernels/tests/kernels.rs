use kernels::{Whitener, add_product, add_product_plain, dot, exp, ln, log_sum_exp, product};
use ndarray::{Array2, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn random(rows: usize, columns: usize, seed: u64) -> Array2<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Array2::from_shape_fn((rows, columns), |_| rng.f32() - 0.5)
}

fn largest(difference: Array2<f32>) -> f32 {
    assert!(difference.iter().all(|value| value.is_finite()));
    difference.fold(0.0, |top, value| value.abs().max(top))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_fast_product_agrees_with_the_plain_one(rows in 1usize..110, depth in 0usize..420, columns in 1usize..70, transposed: bool) {
        let a = if transposed { random(depth, rows, 1).reversed_axes() } else { random(rows, depth, 1) };
        let b = random(depth, columns + 3, 2);
        // The product lies inside a larger matrix, whose margins must stay as they are.
        let (mut fast, mut plain) = (random(rows + 2, columns + 5, 3), random(rows + 2, columns + 5, 3));
        add_product(&a, &b.slice(s![.., 1..=columns]), &mut fast.slice_mut(s![1..=rows, 2..columns + 2]));
        add_product_plain(&a, &b.slice(s![.., 1..=columns]), &mut plain.slice_mut(s![1..=rows, 2..columns + 2]));
        prop_assert!(largest(fast - plain) < 1e-4);
        prop_assert!(largest(product(&a, &b) - a.dot(&b)) < 1e-4);
    }

    #[test]
    fn logarithm_and_exponential_agree_with_the_standard_library(x in -59.0f32..79.0) {
        prop_assert!((exp(x) / x.exp() - 1.0).abs() < 2e-5);
        prop_assert!((ln(x.exp()) - x).abs() < 2e-5);
    }

    #[test]
    fn sums_agree_with_plain_loops(length in 1usize..100) {
        let values: Vec<f32> = random(1, length, 4).iter().map(|x| 8.0 * x).collect();
        prop_assert!((dot(&values, &values) - values.iter().map(|x| x * x).sum::<f32>()).abs() < 1e-3);
        prop_assert!((log_sum_exp(&values) - values.iter().map(|x| x.exp()).sum::<f32>().ln()).abs() < 1e-4);
    }

    #[test]
    fn whitening_a_covariance_from_both_sides_gives_the_identity(size in 1usize..45) {
        let root = random(size, size, 5);
        let covariance = (root.dot(&root.t()) + Array2::<f32>::eye(size)).as_standard_layout().into_owned();
        let (whitener, mut once) = (Whitener::new(covariance.clone()), covariance);
        whitener.whiten(&mut once);
        let mut twice = kernels::transposed(&once);
        whitener.whiten(&mut twice);
        prop_assert!(largest(twice - Array2::<f32>::eye(size)) < 1e-4);
    }
}
