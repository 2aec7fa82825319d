//! A made-up device and voices, for trying things out.

use dsp::Stft;
use fastrand::Rng;
use ndarray::{Array2, ArrayView2};

/// Impulse responses (directions × taps) of a microphone among point scatterers, each of which adds a delayed,
/// high-passed copy of the wave.
pub fn scatterer(angles: &[f32], seed: u64) -> Array2<f32> {
    const TAPS: usize = 128;
    const LEAD: f32 = 16.0;
    let mut rng = Rng::with_seed(seed);
    let mut responses = Array2::zeros((angles.len(), TAPS));
    responses.column_mut(LEAD as usize).fill(1.0);
    let pulse = |t: f32| {
        if t.abs() < 1e-4 {
            1.0
        } else {
            (std::f32::consts::PI * t).sin() / (std::f32::consts::PI * t) * (-(t / 8.0).powi(2)).exp()
        }
    };
    for _ in 0..16 {
        // In samples: how far the scatterer stands from the microphone, and how long the wave then rings about.
        let (radius, detour) = (1.0 + 3.0 * rng.f32(), 24.0 * rng.f32());
        let (bearing, gain) = (360.0 * rng.f32(), 0.25 * dsp::normal(&mut rng));
        for ((direction, tap), value) in responses.indexed_iter_mut() {
            let t = tap as f32 - LEAD - detour - radius * (1.1 - (angles[direction] - bearing).to_radians().cos());
            *value += gain * (pulse(t) - 0.7 * pulse(t - 1.0));
        }
    }
    responses
}

/// A voice from a sketch of its spectrogram: frames × 257 levels in dB, 16 ms apart.
pub fn synthesize_voice(decibels: ArrayView2<f32>, seed: u64) -> Vec<f32> {
    let stft = Stft::hann(512, 256);
    let magnitudes = decibels.mapv(|level| 10f32.powf(level / 20.0));
    let mut voice = dsp::griffin_lim(&stft, &magnitudes, (decibels.nrows() - 1) * stft.hop(), 8, seed);
    dsp::normalize(&mut voice);
    voice
}
