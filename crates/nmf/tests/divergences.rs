use nmf::Beta;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn divergences_agree_with_their_closed_forms(length in 1usize..600, beta in prop::sample::select(vec![0.0, 0.3, 0.5, 1.0, 1.5, 2.0])) {
        let mut rng = fastrand::Rng::with_seed(6);
        let [data, model] = [(); 2].map(|()| (0..length).map(|_| 2.0 * rng.f32() + 0.1).collect::<Vec<f32>>());
        let term = |(&v, &m): (&f32, &f32)| match (f64::from(v), f64::from(m), f64::from(beta)) {
            (v, m, 0.0) => v / m - (v / m).ln() - 1.0,
            (v, m, 1.0) => v * (v / m).ln() - v + m,
            (v, m, b) => (v.powf(b) + (b - 1.0) * m.powf(b) - b * v * m.powf(b - 1.0)) / (b * (b - 1.0)),
        };
        let expected: f64 = data.iter().zip(&model).map(term).sum();
        prop_assert!((Beta(beta).divergence(&data, &model) - expected).abs() < 1e-5 * length as f64);
    }
}
