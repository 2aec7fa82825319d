//! Convolution by FFT, and its inverse.

use crate::stft::plans;
use crate::{Complex32, energy};

/// The transform of `samples`, cut or padded to `size`.
pub fn spectrum(samples: &[f32], size: usize) -> Vec<Complex32> {
    let mut padded = samples.to_vec();
    padded.resize(size, 0.0);
    let mut spectrum = vec![Complex32::ZERO; size / 2 + 1];
    plans(size).0.process(&mut padded, &mut spectrum).expect("buffers of the plan's size");
    spectrum
}

/// The inverse of `spectrum`, for even sizes.
pub fn signal(spectrum: impl Iterator<Item = Complex32>, size: usize) -> Vec<f32> {
    let mut spectrum: Vec<_> = spectrum.map(|value| value / size as f32).collect();
    (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
    let mut samples = vec![0.0; size];
    plans(size).1.process(&mut spectrum, &mut samples).expect("buffers of the plan's size");
    samples
}

/// The full convolution, by overlap-add.
pub fn convolve(samples: &[f32], response: &[f32]) -> Vec<f32> {
    convolve_each(samples, &[response]).swap_remove(0)
}

/// The same with several responses of one length.
pub fn convolve_each(samples: &[f32], responses: &[&[f32]]) -> Vec<Vec<f32>> {
    let taps = responses.first().map_or(0, |response| response.len());
    let size = (4 * taps).next_power_of_two().max(1024);
    let (filters, step): (Vec<_>, _) = (responses.iter().map(|taps| spectrum(taps, size)).collect(), size - taps);
    let mut outputs = vec![vec![0.0; (samples.len() + taps).saturating_sub(1)]; responses.len()];
    for (index, block) in samples.chunks(step).enumerate() {
        let block = spectrum(block, size);
        for (output, filter) in outputs.iter_mut().zip(&filters) {
            let filtered = signal(block.iter().zip(filter).map(|(x, h)| x * h), size);
            output[index * step..].iter_mut().zip(filtered).for_each(|(output, sample)| *output += sample);
        }
    }
    outputs
}

/// How a recording relates to the signal that was played.
pub struct Deconvolved {
    /// Samples by which the recording lags; negative if it began after the playing did.
    pub delay: isize,
    /// The response's peak over its root mean square. Unrelated signals give about 5.
    pub prominence: f32,
    /// What the response leaves unexplained of the recording.
    pub rest: Vec<f32>,
    /// `span` samples, with the peak a thirty-second of the way in.
    pub response: Vec<f32>,
}

/// The largest tap of a circular response, and its delay: taps from `latest` on stand for negative ones.
fn peak(response: &[f32], latest: usize) -> (usize, isize) {
    let peak = (0..response.len()).max_by(|&a, &b| response[a].abs().total_cmp(&response[b].abs())).unwrap_or(0);
    (peak, if peak < latest { peak as isize } else { peak as isize - response.len() as isize })
}

/// Samples by which `recorded` lags, by the peak of the cross-correlation.
pub fn delay(played: &[f32], recorded: &[f32]) -> isize {
    let size = (played.len() + recorded.len()).next_power_of_two().max(2);
    let cross = spectrum(recorded, size).into_iter().zip(spectrum(played, size)).map(|(y, x)| y * x.conj());
    peak(&signal(cross, size), recorded.len()).1
}

/// Regularised spectral division (Kirkeby et al., 1998). The response is taken to last `span` samples from its peak.
pub fn deconvolve(played: &[f32], recorded: &[f32], span: usize) -> Deconvolved {
    let size = (played.len() + recorded.len()).next_power_of_two().max(2);
    let (x, y) = (spectrum(played, size), spectrum(recorded, size));
    let floor = 1e-3 * energy(played) as f32 + f32::MIN_POSITIVE;
    let response = signal(y.iter().zip(&x).map(|(y, x)| y * x.conj() / (x.norm_sqr() + floor)), size);
    let (peak, delay) = peak(&response, recorded.len());
    let mut windowed = vec![0.0; size];
    let near = || (0..span.min(size)).map(|offset| (peak + size + offset - (span / 32).min(size)) % size);
    near().for_each(|at| windowed[at] = response[at]);
    let explained = signal(spectrum(&windowed, size).iter().zip(&x).map(|(h, x)| h * x), size);
    let rest: Vec<f32> = recorded.iter().zip(explained).map(|(y, fit)| y - fit).collect();
    Deconvolved {
        delay,
        prominence: response[peak].abs() / (energy(&response) / size as f64).sqrt().max(1e-30) as f32,
        rest,
        response: near().map(|at| response[at]).collect(),
    }
}

/// The minimum-phase impulse response with these magnitudes, which run evenly from 0 to half the rate. It folds the
/// real cepstrum (Oppenheim and Schafer, Discrete-Time Signal Processing, ch. 13).
pub fn minimum_phase(magnitudes: &[f32]) -> Vec<f32> {
    let (size, floor) = (2 * (magnitudes.len() - 1), 1e-5 * magnitudes.iter().copied().fold(1e-30, f32::max));
    let mut cepstrum = signal(magnitudes.iter().map(|&magnitude| magnitude.max(floor).ln().into()), size);
    cepstrum[1..size / 2].iter_mut().for_each(|value| *value *= 2.0);
    signal(spectrum(&cepstrum[..=size / 2], size).into_iter().map(Complex32::exp), size)
}
