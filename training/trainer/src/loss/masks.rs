//! Losses on the gains themselves.

use super::{Compared, WIDTH};

/// The powers of the speech and of the noise in each bin.
fn powers(Compared { clean, noisy, .. }: &Compared) -> Vec<[f32; 2]> {
    clean
        .spectrum
        .iter()
        .zip(&noisy.spectrum)
        .map(|(clean, noisy)| [clean.norm_sqr(), (noisy - clean).norm_sqr()])
        .collect()
}

/// The cross-entropy against the ideal binary mask, which is 1 where the speech is the louder (Wang, 2005).
pub(super) fn binary(compared: &Compared) -> (f32, Vec<f32>) {
    let (count, mut total) = (compared.estimate.gains.len() as f32, 0.0);
    let gradient = |(&gain, [speech, noise]): (&f32, [f32; 2])| {
        let (probability, sign) = if speech > noise { (gain + 1e-6, -1.0) } else { (1.0 - gain + 1e-6, 1.0) };
        total -= f64::from(kernels::ln(probability));
        sign / probability / count
    };
    let gradients = compared.estimate.gains.iter().zip(powers(compared)).map(gradient).collect();
    (total as f32 / count, gradients)
}

/// The mean square of the steps from frame to frame.
pub(super) fn roughness(gains: &[f32]) -> (f32, Vec<f32>) {
    let (value, mut gradients) = super::distance(&gains[..gains.len() - WIDTH], &gains[WIDTH..], true);
    gradients.resize(gains.len(), 0.0);
    (WIDTH..gains.len()).rev().for_each(|at| gradients[at] -= gradients[at - WIDTH]);
    (value, gradients)
}

/// The speech that is lost, α of the noise that is left, and β of the change in that noise's shape (Xu, Elshamy, Zhao
/// and Fingscheidt, "Components loss for neural networks in mask-based speech enhancement", 2019).
pub(super) fn components(compared: &Compared, [alpha, beta]: [f32; 2]) -> (f32, Vec<f32>) {
    let (gains, kept, mut total) = (&compared.estimate.gains, 1.0 - alpha - beta, 0.0);
    let (count, mut gradients) = (gains.len() as f32, Vec::with_capacity(gains.len()));
    for (gains, powers) in gains.chunks_exact(WIDTH).zip(powers(compared).chunks_exact(WIDTH)) {
        let noise = |power: i32| {
            gains.iter().zip(powers).map(|(gain, [_, noise])| gain.powi(power) * noise).sum::<f32>() + 1e-9
        };
        let (whole, shared, left) = (noise(0), noise(1), noise(2));
        // The squared distance of two unit vectors is 2 less twice their cosine.
        let cosine = shared / (whole * left).sqrt();
        total += f64::from(alpha * left + beta * (2.0 - 2.0 * cosine));
        for (gain, [speech, noise]) in gains.iter().zip(powers) {
            total += f64::from(kept * (1.0 - gain).powi(2) * speech);
            let of_shape = beta * cosine * noise * (gain / left - 1.0 / shared);
            gradients.push(2.0 * (kept * (gain - 1.0) * speech + alpha * gain * noise + of_shape) / count);
        }
    }
    (total as f32 / count, gradients)
}
