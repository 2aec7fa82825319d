//! Losses on samples.

use super::{Compared, distance};

/// The energy of the transform's window, by which a spectrogram's power exceeds that of its samples.
pub(crate) const WINDOW_ENERGY: f32 = 192.0;
/// An error this far under the speech (-35 dB) is as good as none (Wisdom et al., 2020).
const GOOD_ENOUGH: f64 = 3e-4;

/// For a clean clip of unit power.
pub(super) fn apart(Compared { clean, estimate, .. }: &Compared, is_squared: bool) -> (f32, Vec<f32>) {
    let (value, gradients) = distance(&estimate.samples, &clean.samples, is_squared);
    let scale = if is_squared { WINDOW_ENERGY } else { WINDOW_ENERGY.sqrt() };
    (scale * value, gradients.into_iter().map(|gradient| scale * gradient).collect())
}

/// Minus the SNR in dB. Unlike the SI-SDR it holds the level, and it is also defined for a clip with no speech.
pub(super) fn snr(compared: &Compared) -> (f32, Vec<f32>) {
    let (error, gradients) = apart(compared, true);
    let error = error + GOOD_ENOUGH as f32;
    (10.0 * error.log10(), gradients.into_iter().map(|gradient| gradient * dsp::DECIBELS_A_NEPER / error).collect())
}

/// Minus the SI-SDR in dB (Le Roux et al., 2019).
pub(super) fn si_sdr(Compared { clean, estimate, .. }: &Compared) -> (f32, Vec<f32>) {
    let (clean, ours) = (&clean.samples, &estimate.samples);
    let (shared, whole) = (f64::from(kernels::dot(clean, ours)), dsp::energy(ours));
    let share = shared / (dsp::energy(clean) + 1e-12);
    let wanted = share * shared + 1e-4 * whole + 1e-12;
    let error = (whole - share * shared).max(0.0) + GOOD_ENOUGH * wanted;
    let (decibels, of_wanted) = (10.0 / std::f64::consts::LN_10, GOOD_ENOUGH / error - 1.0 / wanted);
    let [of_estimate, other] =
        [1.0 / error + 1e-4 * of_wanted, share * (of_wanted - 1.0 / error)].map(|x| (2.0 * decibels * x) as f32);
    (
        (decibels * (error / wanted).ln()) as f32,
        ours.iter().zip(clean).map(|(a, b)| of_estimate * a + other * b).collect(),
    )
}
