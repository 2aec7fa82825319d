//! Synthetic noises.

use super::effects::{HERTZ, add_at, between, filter, gain, pass, shelf, spread, wander};
use fastrand::Rng;
use std::f32::consts::TAU;

/// Nearly Gaussian, and far quicker.
pub(crate) fn hiss(length: usize, rng: &mut Rng) -> Vec<f32> {
    let sum = |bits: u64| (0..4).map(|part| (bits >> (16 * part)) as i16 as i32).sum::<i32>();
    (0..length).map(|_| sum(rng.u64(..)) as f32 / 37_837.0).collect()
}

/// From white to brown, as fans, wind and roads are.
pub(super) fn rush(length: usize, rng: &mut Rng) -> Vec<f32> {
    let mut samples = hiss(length, rng);
    filter(
        &mut samples,
        [80.0, 500.0, 2500.0].map(|hertz| shelf(hertz * spread(rng, 0.6, 1.6), between(rng, -2.0, 16.0))),
    );
    if rng.bool() {
        wander(&mut samples, spread(rng, 0.03, 2.0), between(rng, 0.0, 8.0), rng);
    }
    samples
}

pub(super) fn rumble(length: usize, rng: &mut Rng) -> Vec<f32> {
    let mut samples = hiss(length, rng);
    filter(&mut samples, [spread(rng, 8.0, 120.0), spread(rng, 30.0, 2000.0)].map(|hertz| pass(hertz, true)));
    samples
}

/// Adds a tone that falls by 60 dB in `seconds`.
fn ring(samples: &mut [f32], hertz: f32, seconds: f32, level: f32, rng: &mut Rng) {
    let step = dsp::Complex32::from_polar(gain(-60.0 / (seconds * HERTZ)), TAU * hertz / HERTZ);
    let mut value = dsp::Complex32::from_polar(level, TAU * rng.f32());
    for sample in samples.iter_mut().take((seconds * HERTZ) as usize) {
        (*sample, value) = (*sample + value.re, value * step);
    }
}

/// Mains, motors and whines.
pub(super) fn hum(length: usize, rng: &mut Rng) -> Vec<f32> {
    let (mut samples, pitch) =
        (vec![0.0; length], if rng.bool() { between(rng, 15.0, 130.0) } else { spread(rng, 100.0, 5000.0) });
    for _ in 0..rng.usize(1..8) {
        let harmonic = spread(rng, 1.0, (7800.0 / pitch).min(20.0)).floor();
        ring(&mut samples, pitch * harmonic, 1e3, gain(between(rng, -25.0, 0.0)), rng);
    }
    samples
}

/// Things that are struck: keys, steps, cutlery and drops.
pub(super) fn clatter(length: usize, rng: &mut Rng) -> Vec<f32> {
    let (mut samples, lowest, longest) = (vec![0.0; length], spread(rng, 80.0, 2500.0), spread(rng, 0.02, 0.6));
    for _ in 0..spread(rng, 2.0, 1.5 / longest + 10.0) as usize {
        let seconds = longest * between(rng, 0.3, 1.0);
        let (mut strike, dies) =
            (hiss((seconds * HERTZ) as usize, rng), gain(-60.0 / (seconds * HERTZ * between(rng, 0.1, 1.0))));
        strike.iter_mut().fold(1f32, |level, sample| {
            *sample *= level;
            (level * dies).max(1e-6)
        });
        filter(&mut strike, [pass(spread(rng, lowest, 7500.0), true), pass(lowest / 2.0, false)]);
        for _ in 0..rng.usize(0..5) {
            ring(
                &mut strike,
                spread(rng, lowest, 7800.0),
                seconds * between(rng, 0.3, 1.0),
                spread(rng, 0.03, 1.0),
                rng,
            );
        }
        add_at(&mut samples[rng.usize(..length)..], &strike, gain(between(rng, -20.0, 0.0)));
    }
    samples
}
