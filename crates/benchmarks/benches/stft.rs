//! `cargo bench --bench stft`. Three seconds at 16 kHz, framed as the response estimator and the matched filter frame them.

use criterion::{Criterion, criterion_group, criterion_main};
use dsp::{Stft, white_noise};
use std::hint::black_box;

fn transforms(criterion: &mut Criterion) {
    let samples = white_noise(48_000, &mut fastrand::Rng::with_seed(0));
    for (size, hop) in [(512, 256), (4096, 1024)] {
        let stft = Stft::hann(size, hop);
        criterion.bench_function(&format!("power/{size}"), |bencher| bencher.iter(|| stft.power(&samples)));
        criterion.bench_function(&format!("spectrum/{size}"), |bencher| {
            bencher.iter(|| stft.each_frame(&samples, |_, spectrum| _ = black_box(spectrum)))
        });
    }
}

criterion_group!(benches, transforms);
criterion_main!(benches);
