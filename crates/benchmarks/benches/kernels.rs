//! `cargo bench --bench kernels`. With `NMF_LOCALIZER_PLAIN=1`, the same for the plain kernels.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use kernels::{Whitener, product_into};
use ndarray::Array2;

fn random(rows: usize, columns: usize) -> Array2<f32> {
    let mut rng = fastrand::Rng::with_seed(rows as u64);
    Array2::from_shape_fn((rows, columns), |_| rng.f32() + 0.1)
}

/// The same by the crate `gemm`, on one thread.
#[allow(unsafe_code, reason = "the peer takes raw pointers")]
fn peer_product(a: &Array2<f32>, b: &Array2<f32>, c: &mut Array2<f32>) {
    let ((rows, depth), columns) = (a.dim(), b.ncols());
    assert!(b.nrows() == depth && c.dim() == (rows, columns));
    let (wide, deep) = (columns as isize, depth as isize);
    // SAFETY: all three are row-major, and their shapes were just checked.
    unsafe {
        let (a, b, c, alone) = (a.as_ptr(), b.as_ptr(), c.as_mut_ptr(), gemm::Parallelism::None);
        gemm::gemm(
            rows, columns, depth, c, 1, wide, false, a, 1, deep, b, 1, wide, 0.0, 1.0, false, false, false, alone,
        );
    }
}

/// An element is one floating-point operation.
fn products(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("product");
    for (name, rows, depth, columns) in [
        ("search", 12, 32, 128),
        ("estimator", 128, 96, 32),
        ("whitening", 8, 64, 216),
        ("recurrent", 1, 192, 576),
        ("penalized", 192, 321, 92),
        ("large", 512, 512, 512),
    ] {
        let (a, b, mut c) = (random(rows, depth), random(depth, columns), Array2::zeros((rows, columns)));
        group.throughput(Throughput::Elements(2 * (rows * depth * columns) as u64));
        group.bench_function(name, |bencher| bencher.iter(|| product_into(&a, &b, &mut c)));
        group.bench_function(format!("{name}, gemm"), |bencher| bencher.iter(|| peer_product(&a, &b, &mut c)));
    }
}

fn whitening(criterion: &mut Criterion) {
    let (covariance, residuals) = (Array2::<f32>::eye(128) + 0.1, random(128, 296));
    criterion.bench_function("whiten", |bencher| {
        bencher.iter(|| Whitener::new(covariance.clone()).whiten(&mut residuals.clone()))
    });
}

criterion_group!(benches, products, whitening);
criterion_main!(benches);
