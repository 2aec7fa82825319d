//! Signal processing that knows nothing of directions or files.
//!
//! [`Audio`] holds channels of samples, and a [`Recording`] holds them as the solvers take them. [`Stft`] transforms
//! whole signals, and [`OverlapAdd`] filters a stream. The rest is plain functions: resampling, convolution and
//! deconvolution, delays, clock drift and levels. Whatever takes a stream gives the same result however that is cut
//! into chunks.
//!
//! FFTs come from `rustfft` and `realfft`, and resampling from `rubato`. Each formula cites its source where it stands.

mod audio;
mod convolve;
mod drift;
mod echo;
mod faults;
mod high_pass;
mod level;
mod overlap_add;
mod phat;
mod power;
mod prediction;
mod recording;
mod resample;
mod spectra;
mod stft;
mod tidy;

pub use audio::Audio;
pub use convolve::{Deconvolved, convolve, convolve_each, deconvolve, delay, minimum_phase, signal, spectrum};
pub use drift::{drift, lag, stretched};
pub use echo::EchoCanceller;
pub use faults::{Cause, Fault, faults, faults_anywhere, faults_in_latest, inverted, note_faults, sound_channels};
pub use high_pass::HighPass;
pub use level::{add_at_snr, energy, mean, peak, total};
pub use num_complex::Complex32;
pub use overlap_add::OverlapAdd;
pub use phat::gcc_phat;
pub use prediction::Predictor;
pub use recording::Recording;
pub use resample::{Resampler, greatest_common_divisor, resample};
pub use spectra::{Band, DECIBELS_A_NEPER, Spectra};
pub use stft::{Stft, Window, griffin_lim};
pub use tidy::{JointTidier, LiveTidier, Tidier, normalize};

/// A standard normal number (Box and Muller, 1958).
pub fn normal(rng: &mut fastrand::Rng) -> f32 {
    (-2.0 * (1.0 - rng.f32()).ln()).sqrt() * (std::f32::consts::TAU * rng.f32()).cos()
}

/// A random index. `Rng::usize` would give others in WebAssembly, where it has 32 bits.
pub fn below(rng: &mut fastrand::Rng, count: usize) -> usize {
    rng.u64(..count as u64) as usize
}

pub fn white_noise(length: usize, rng: &mut fastrand::Rng) -> Vec<f32> {
    (0..length).map(|_| normal(rng)).collect()
}
