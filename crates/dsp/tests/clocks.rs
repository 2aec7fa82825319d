use dsp::{convolve, delay, drift, energy, minimum_phase, stretched, white_noise};
use fastrand::Rng;
use std::f64::consts::TAU;

/// Three hundred tones up to 7.9 kHz, which can be sampled exactly at any clock.
fn chord(length: usize, share: f64) -> Vec<f32> {
    let rng = &mut Rng::with_seed(3);
    let tones: Vec<(f64, f64)> = (0..300).map(|_| (TAU * 0.494 * rng.f64(), TAU * rng.f64())).collect();
    let at = |time: f64| tones.iter().map(|(speed, phase)| (speed * time + phase).sin()).sum::<f64>() as f32;
    (0..length).map(|n| at(n as f64 / (1.0 + share))).collect()
}

#[test]
fn a_stretched_signal_is_the_one_that_another_clock_would_sample() {
    for share in [-1e-4, 4e-5, 3e-4] {
        let (found, exact) = (stretched(&chord(40_000, 0.0), share), chord(40_000, share));
        let error: Vec<f32> = (500..39_000).map(|n| found[n] - exact[n]).collect();
        assert!(energy(&error) < 3e-3 * energy(&exact), "{share}: {}", energy(&error) / energy(&exact));
    }
}

#[test]
fn drift_is_measured_to_two_parts_in_a_million() {
    for share in [0.0, -1e-4, 4e-5] {
        let recorded = convolve(&chord(64_000, share), &[0.0, 0.5, -0.3, 0.0, 0.2]);
        let found = drift(&chord(64_000, 0.0), &recorded).unwrap();
        assert!((found - share).abs() < 2e-6, "{found} for {share}");
    }
    let [a, b] = [1, 2].map(|seed| white_noise(64_000, &mut Rng::with_seed(seed)));
    assert_eq!(drift(&a, &b), None);
}

#[test]
fn a_delay_is_found_either_way() {
    let sound = white_noise(5000, &mut Rng::with_seed(1));
    assert_eq!((delay(&sound[700..], &sound), delay(&sound, &sound[700..])), (700, -700));
}

#[test]
fn minimum_phase_brings_a_zero_inside_the_unit_circle() {
    // 0.5 + z⁻¹ and 1 + 0.5 z⁻¹ have these same magnitudes.
    let magnitudes: Vec<f32> =
        (0..=128).map(|bin| (1.25 + (TAU * f64::from(bin) / 256.0).cos()).sqrt() as f32).collect();
    let taps = minimum_phase(&magnitudes);
    assert!((taps[0] - 1.0).abs() < 1e-4 && (taps[1] - 0.5).abs() < 1e-4 && energy(&taps[2..]) < 1e-8);
}
