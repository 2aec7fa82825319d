//! The solver in burn's operations against the main package's.

use ndarray::Array2;
use nmf::{Beta, Penalty};
use support::Progress;
use trainer::penalized::Solver;

fn agrees_with_the_cpu(device: &burn_tensor::Device) {
    let mut rng = fastrand::Rng::with_seed(3);
    let [data, atoms] = [(20, 9), (12, 20)].map(|shape| Array2::from_shape_simple_fn(shape, || 0.01 + rng.f32()));
    let allowed = [true, false, true, true];
    for beta in [0.0, 0.7, 1.0, 2.0].map(Beta) {
        let penalty = Penalty {
            beta,
            lambda_group: 0.5,
            gamma_sparse: 0.1,
            epsilon: 1e-8,
            model_floor: 1e-9,
            ratio_cap: 1.05,
            extrapolate: false,
            iterations: 15,
            tolerance: 0.0,
        };
        let due =
            nmf::solve_penalized(data.view(), &nmf::Dense::new(atoms.view()), &allowed, penalty, &Progress::default())
                .unwrap();
        let mut solver = Solver::new(data.clone(), atoms.view(), &allowed, penalty, device);
        let found = std::iter::repeat_with(|| solver.step()).flatten().next().unwrap();
        assert_eq!(found.losses.len(), due.losses.len());
        assert!(found.losses.iter().zip(&due.losses).all(|(a, b)| (a - b).abs() < 1e-3 * (1.0 + b.abs())), "{beta:?}");
        assert!((found.activations - due.activations).iter().all(|error| error.abs() < 1e-3), "{beta:?}");
        assert!(found.guards.ratio_capped.abs_diff(due.guards.ratio_capped) <= 2, "{beta:?}");
    }
}

#[test]
fn the_updates_are_those_of_the_main_package() {
    agrees_with_the_cpu(&burn_tensor::Device::flex());
}

#[cfg(feature = "gpu")]
#[test]
fn so_are_those_on_the_gpu() {
    agrees_with_the_cpu(&trainer::gpu().expect("a GPU, or Mesa's software device"));
}
