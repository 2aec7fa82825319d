//! `cargo bench --bench divergences`.

use criterion::{Criterion, criterion_group, criterion_main};
use nmf::Beta;

fn divergences(criterion: &mut Criterion) {
    let [data, model] =
        [1.0, 1.1].map(|scale| (0..96 * 257).map(|_| scale * (fastrand::f32() + 0.1)).collect::<Vec<_>>());
    for beta in [0.0, 0.5, 1.0] {
        criterion.bench_function(&format!("divergence/{beta}"), |bencher| {
            bencher.iter(|| Beta(beta).divergence(&data, &model))
        });
    }
}

criterion_group!(benches, divergences);
criterion_main!(benches);
