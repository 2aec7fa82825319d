use measures::*;
use std::f64::consts::TAU;

fn sampled(length: u32, rate: u32, at_time: impl Fn(f64) -> f64) -> Vec<f32> {
    (0..length).map(|n| at_time(f64::from(n) / f64::from(rate)) as f32).collect()
}

fn tone(frequency: f64, rate: u32, length: u32) -> Vec<f32> {
    sampled(length, rate, |t| (TAU * frequency * t).sin())
}

#[test]
fn measures_agree_with_closed_forms() {
    let (x, other) = (tone(1000.0, 16_000, 16_000), tone(3000.0, 16_000, 16_000));
    let mix = |a: f32, b: f32| -> Vec<f32> { x.iter().zip(&other).map(|(x, other)| a * x + b * other).collect() };
    assert!((snr(&x, &mix(1.0, 0.1)) - 20.0).abs() < 1e-3);
    assert!((segmental_snr(&x, &mix(1.0, 0.1), 16_000) - 20.0).abs() < 1e-3);
    assert!((si_sdr(&x, &mix(5.0, 0.5)) - 20.0).abs() < 1e-3);
    let white = dsp::white_noise(16_000, &mut fastrand::Rng::with_seed(7));
    assert!(
        (log_spectral_distance(&white, &white.iter().map(|x| 10.0 * x).collect::<Vec<_>>(), 16_000) - 20.0).abs()
            < 1e-2
    );
}

/// The values are those of pystoi 0.4 and pyloudnorm 0.1 for the same signals.
#[test]
fn intelligibility_and_loudness_agree_with_the_reference_programs() {
    let sum = |count: u32, term: &dyn Fn(f64, f64) -> f64| {
        sampled(32_000, 16_000, |t| (1..=count).map(|k| term(k.into(), t)).sum())
    };
    let clean = sum(30, &|k, t| {
        0.1 * (TAU * k * 130.0 * t + k * k).sin() * (1.05 + (TAU * (2.0 + 0.17 * k) * t + k).sin()) / k
    });
    let whistles = sum(19, &|k, t| 0.05 * (TAU * (211.0 * k * t + 40.0 * t * t * (k % 3.0 - 1.0))).sin());
    let noisy: Vec<f32> = clean.iter().zip(whistles).map(|(a, b)| a + b).collect();
    let found = intelligibility(clean.clone(), noisy.clone(), 16_000, || true).unwrap();
    assert!(
        (found.stoi - 0.449_842).abs() < 1e-3 && (found.estoi - 0.477_261).abs() < 1e-3,
        "{} {}",
        found.stoi,
        found.estoi
    );
    let mut meter = LoudnessMeter::new(16_000, 1);
    meter.push(&clean);
    assert!((meter.lufs().unwrap() + 19.8404).abs() < 0.1, "{:?}", meter.lufs());
    assert!(intelligibility(clean[..3000].to_vec(), noisy[..3000].to_vec(), 16_000, || true).is_none());
}

/// ITU-R BS.1770: a full-scale sine of 997 Hz reads -3.01. The standard has no filters for low rates, where the
/// values are pyloudnorm's.
#[test]
fn loudness_is_the_standards_or_at_low_rates_pyloudnorms() {
    for (rate, expected) in [(8000, -3.192), (16_000, -3.083), (44_100, -3.01), (48_000, -3.01), (96_000, -3.01)] {
        let mut meter = LoudnessMeter::new(rate, 1);
        meter.push(&tone(997.0, rate, 3 * rate));
        assert!((meter.lufs().unwrap() - expected).abs() < 0.05, "{rate}: {:?}", meter.lufs());
    }
}
