//! The measuring sound. Sweeps pass through MP3 almost unharmed, where noise does not. The speed of each one is
//! modulated differently, so that a take shows which step of which plan it holds.

use super::plan::{Plan, SWEEP_SECONDS, SWEEPS, mixed};
use std::f64::consts::{PI, TAU};

const TOP: f64 = 8600.0;
const FADE_SECONDS: f64 = 0.01;
/// Hertz up to which a sweep has its full level.
pub const HIGHEST_MEASURED: f32 = 8200.0;
/// The speed is modulated by this many cosines, each by at most this share. More tells sweeps better apart, and makes
/// their spectra less even.
const RIPPLES: usize = 10;
const WAVER: f64 = 0.2;

pub(crate) struct Sweep([f64; RIPPLES]);

impl Sweep {
    pub fn all_of(plan: &Plan, step: usize) -> [Self; SWEEPS] {
        std::array::from_fn(|sweep| {
            let seed = mixed(plan.digest(), (step * SWEEPS + sweep) as u64);
            let drawn: [f64; RIPPLES] =
                std::array::from_fn(|ripple| (mixed(seed, ripple as u64) >> 11) as f64 / (1u64 << 52) as f64 - 1.0);
            // The speed must stay well above 0.
            let scale = WAVER.min(0.8 / drawn.iter().map(|share| share.abs()).sum::<f64>());
            Self(drawn.map(|share| scale * share))
        })
    }

    /// The value at `seconds` from its start. The speed is 1 + Σ aₖ cos(πkx), of which the phase is the second
    /// integral.
    fn at(&self, seconds: f64) -> f32 {
        let edge = seconds.min(SWEEP_SECONDS - seconds) / FADE_SECONDS;
        if edge <= 0.0 {
            return 0.0;
        }
        let x = seconds / SWEEP_SECONDS;
        let (base, mut cycles) = ((PI * x).cos(), x * x / 2.0);
        let (mut before, mut cosine) = (1.0, base);
        for (ripple, share) in self.0.iter().enumerate() {
            cycles += share * (1.0 - cosine) / (PI * (ripple + 1) as f64).powi(2);
            (before, cosine) = (cosine, 2.0 * base * cosine - before);
        }
        let fade = if edge < 1.0 { (PI / 2.0 * edge).sin().powi(2) } else { 1.0 };
        (fade * (TAU * TOP * SWEEP_SECONDS * cycles).sin()) as f32
    }

    /// The sweep at its time within the step, from the step's start. The rate must be over twice its highest frequency.
    pub fn samples(&self, position: usize, rate: f64) -> Vec<f32> {
        let start = position as f64 * SWEEP_SECONDS;
        (0..((start + SWEEP_SECONDS) * rate).ceil() as usize)
            .map(|index| self.at(index as f64 / rate - start))
            .collect()
    }

    /// The spectrum of `samples` at any rate, as after an ideal low-pass. The recorder's clock runs `drift` faster.
    pub fn spectrum(&self, position: usize, rate: u32, drift: f64, size: usize) -> Vec<dsp::Complex32> {
        let times = ((2.05 * TOP / f64::from(rate)).ceil() as usize).next_power_of_two();
        let fine = self.samples(position, times as f64 * f64::from(rate) * (1.0 + drift));
        dsp::spectrum(&fine, times * size)[..=size / 2].iter().map(|value| value / times as f32).collect()
    }
}
