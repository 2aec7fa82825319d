use kernels::{flat, transposed};
use ndarray::{Array2, Axis, s};
use nmf::{
    Atoms, Bands, Beta, Dense, Filtered, Learning, LowRank, Observed, Penalty, Updates, learn, misfit, solve_penalized,
};
use support::Progress;

const BETAS: [f32; 5] = [0.0, 0.5, 1.0, 1.5, 2.0];

/// Positive, and uneven enough for rows to differ.
fn random(rows: usize, columns: usize, seed: u64) -> Array2<f32> {
    let mut rng = fastrand::Rng::with_seed(seed);
    Array2::from_shape_fn((rows, columns), |_| rng.f32().powi(3) + 0.01)
}

fn penalty(beta: f32) -> Penalty {
    Penalty {
        beta: Beta(beta),
        lambda_group: 2.0,
        gamma_sparse: 0.1,
        epsilon: 1e-8,
        model_floor: 1e-9,
        ratio_cap: 1e6,
        iterations: 150,
        tolerance: 0.0,
        extrapolate: false,
    }
}

/// Six groups of five atoms, and data made of the third group.
fn problem() -> (Array2<f32>, Array2<f32>) {
    let atoms = random(30, 41, 1);
    (transposed(&random(13, 5, 2).dot(&atoms.slice(s![10..15, ..]))), atoms)
}

#[test]
fn the_penalized_objective_never_rises_and_the_true_group_wins() {
    let (data, atoms) = problem();
    for (beta, extrapolate) in BETAS.into_iter().flat_map(|beta| [(beta, false), (beta, true)]) {
        let penalty = Penalty { extrapolate, ..penalty(beta) };
        let solution =
            solve_penalized(data.view(), &Dense::new(atoms.view()), &[true; 6], penalty, &Progress::default()).unwrap();
        assert!(solution.losses.windows(2).all(|pair| pair[1] <= pair[0] + 2e-3), "beta {beta}: {:?}", solution.losses);
        assert!(solution.group_norms[2] > 0.95 * solution.group_norms.iter().sum::<f32>(), "beta {beta}");
    }
}

#[test]
fn extrapolation_reaches_the_plain_objective_in_two_thirds_of_the_updates() {
    let (data, atoms) = problem();
    for beta in BETAS {
        let last = |extrapolate, iterations| {
            let penalty = Penalty { extrapolate, iterations, ..penalty(beta) };
            solve_penalized(data.view(), &Dense::new(atoms.view()), &[true; 6], penalty, &Progress::default())
                .unwrap()
                .losses[iterations]
        };
        assert!(last(true, 10) < last(false, 15), "beta {beta}: {} against {}", last(true, 10), last(false, 15));
    }
}

#[test]
fn the_reported_loss_is_the_objective_of_the_activations() {
    let (data, atoms) = problem();
    let solution = solve_penalized(
        data.view(),
        &Dense::new(atoms.view()),
        &[true; 6],
        Penalty { iterations: 5, ..penalty(2.0) },
        &Progress::default(),
    )
    .unwrap();
    let x = &solution.activations;
    let groups: f32 = x.exact_chunks((5, 13)).into_iter().map(|group| (1e-8 + group.sum()).ln()).sum();
    let expected = 0.5 * (&data - &atoms.t().dot(x)).pow2().sum() + 2.0 * groups + 0.1 * x.sum();
    assert!((solution.losses[5] as f32 - expected).abs() < 1e-2);
}

#[test]
fn responses_of_a_low_rank_give_the_exact_solution_and_rough_ones_are_not_approximated() {
    let (directions, size, features) = (24, 11, 70);
    let (responses, dictionary) = (random(directions, 2, 3).dot(&random(2, features, 4)), random(size, features, 5));
    let scales = random(1, directions * size, 6) + 1.0;
    let atoms = Array2::from_shape_fn((directions * size, features), |(id, at)| {
        responses[(id / size, at)] * dictionary[(id % size, at)] * scales[(0, id)]
    });
    let data = transposed(&random(13, size, 2).dot(&atoms.slice(s![2 * size..3 * size, ..])));
    let low_rank = LowRank::new(&responses, &dictionary, flat(&scales)).unwrap();
    let allowed: Vec<bool> = (0..directions).map(|direction| direction != 5).collect();
    for (beta, iterations) in BETAS.into_iter().flat_map(|beta| [(beta, 5), (beta, 150)]) {
        let (penalty, progress) = (Penalty { iterations, ..penalty(beta) }, Progress::default());
        let exact = solve_penalized(data.view(), &Dense::new(atoms.view()), &allowed, penalty, &progress).unwrap();
        let quick = solve_penalized(data.view(), &low_rank, &allowed, penalty, &progress).unwrap();
        let error = (&quick.activations - &exact.activations).abs().sum() / exact.activations.sum();
        assert!(error < 0.01, "beta {beta}, {iterations} iterations: {error}");
    }
    assert!(LowRank::new(&random(directions, features, 7), &dictionary, flat(&scales)).is_none());
}

#[test]
fn guards_count_how_often_they_act() {
    let (data, atoms) = problem();
    let counts = |penalty| {
        solve_penalized(data.view(), &Dense::new(atoms.view()), &[true; 6], penalty, &Progress::default())
            .unwrap()
            .guards
    };
    let (loose, tight) = (counts(penalty(0.0)), counts(Penalty { model_floor: 0.02, ratio_cap: 1.0, ..penalty(0.0) }));
    assert_eq!((loose.model_floored, loose.ratio_capped), (0, 0));
    assert!(tight.model_floored > 0 && tight.ratio_capped > 0);
}

#[test]
fn the_search_misfit_never_rises_and_is_least_for_the_true_filters() {
    let (words, filters) = (random(7, 37, 3), random(4, 37, 4));
    let data = random(9, 7, 5).dot(&words) * filters.row(1) + random(9, 7, 6).dot(&words) * filters.row(3) + 1e-4;
    let observed = Observed { data: data.view(), counts: &[1.0; 9], floor: &[1e-4; 37] };
    let atoms = Atoms::new(words);
    let left = |a: usize, b: usize, iterations| {
        misfit(&observed, &atoms, &[flat(&filters.row(a)), flat(&filters.row(b))], Updates::Plain(iterations))
    };
    let curve: Vec<f32> = (0..30).map(|iterations| left(1, 3, iterations)).collect();
    assert!(curve.windows(2).all(|pair| pair[1] <= pair[0]), "{curve:?}");
    assert!([(0, 1), (0, 2), (2, 3)].iter().all(|&(a, b)| left(a, b, 29) > 10.0 * curve[29]));
    let both = [1, 3].map(|row| filters.row(row));
    assert!(misfit(&observed, &atoms, &[flat(&both[0]), flat(&both[1])], Updates::Extrapolated(10)) < curve[15]);
}

#[test]
fn sources_that_share_atoms_in_bands_are_found_again_through_their_filters() {
    // The last band is cut short.
    let bands = Bands::new(100, |bin| 1 + bin / 14);
    let (of_bin, centres) = (bands.of_bin.clone(), bands.centres(&(0..100).map(|bin| bin as f32).collect::<Vec<_>>()));
    assert_eq!((centres[13], centres[14], of_bin[16]), (13.0, 14.5, 15));
    let (words, filters, background) = (random(5, centres.len(), 1), random(2, 100, 2), random(1, 100, 3));
    let parts = [4, 5].map(|seed| random(6, 5, seed).dot(&words));
    let heard = |source: usize| parts[source].select(Axis(1), &of_bin) * filters.row(source);
    let data = heard(0) + heard(1) + 0.05 * &background;
    let found = Filtered::new(bands, words, &filters, 0.0).fit(&data, &background.row(0), 300);
    for (found, due) in found.iter().zip(&parts) {
        assert!((found - due).abs().sum() < 0.01 * due.sum());
    }
}

fn learning(beta: f32) -> Learning {
    Learning { atoms: 6, beta: Beta(beta), sparsity: 0.0, iterations: 120, tolerance: 0.0, seed: 7 }
}

#[test]
fn learning_finds_a_factorization_that_exists() {
    let data = random(1000, 4, 8).dot(&random(4, 23, 9));
    for beta in BETAS {
        let losses = learn(data.view(), learning(beta), &Progress::default()).unwrap().losses;
        assert!(losses[119] < 0.01 * losses[0], "beta {beta}: {losses:?}");
    }
}

#[test]
fn learning_gives_the_same_atoms_on_any_number_of_threads() {
    let data = random(1000, 23, 10);
    let on = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| learn(data.view(), learning(0.0), &Progress::default()).unwrap().atoms)
    };
    assert_eq!(on(1), on(3));
}

#[test]
fn cancelled_work_stops() {
    let ((data, atoms), progress) = (problem(), Progress::default());
    progress.cancel();
    assert!(learn(atoms.view(), learning(1.0), &progress).is_err());
    assert!(solve_penalized(data.view(), &Dense::new(atoms.view()), &[true; 6], penalty(1.0), &progress).is_err());
}
