//! Eight bins of a block: a mixture of complex angular Gaussians (Ito, Araki and Nakatani, 2016), and the multichannel
//! Wiener filter that follows from it (Duong, Vincent and Gribonval, 2010).

use dsp::Complex32;
use kernels::{Complexes, Factor, Hermitian, LANES, Reals, exp, inner, mean_power, wide};
use ndarray::Array2;

/// Diagonal loading, as a share of a covariance's power: of one that was learned, and of one that was only assumed.
const LOADING: f32 = 1e-4;
const FIRST_LOADING: f32 = 0.02;
/// The plain mask's share of the output. Its errors are not the filter's.
const MASK_SHARE: f32 = 0.3;
/// The filter allows for this much of each source in every time-frequency bin.
const LEAST_PROBABILITY: f32 = 0.02;
/// The exponent on a given prior. Less lets the microphones overrule it sooner.
const TRUST: f32 = 0.5;
/// The share of a leak that is given back. More helps where there is no reverberation, and harms in a room.
const LEAK: f32 = 0.3;

pub struct Pack {
    /// The observations at unit power: frames × microphones.
    shapes: Vec<Complexes>,
    powers: Vec<Reals>,
    /// The assumed covariance of each source. It keeps the weight of one frame.
    anchors: Vec<Hermitian>,
    covariances: Vec<Hermitian>,
    loading: f32,
    /// Each is frames × sources: the priors, the posteriors, and the scale of the covariance that fits.
    priors: Vec<Reals>,
    pub(crate) probabilities: Vec<Reals>,
    scales: Vec<Reals>,
}

/// Scales to unit power, and returns the power that it had.
#[inline(always)]
pub fn normalize(z: &mut [Complexes]) -> Reals {
    let power = mean_power(z) + 1e-24;
    z.iter_mut().for_each(|part| *part = *part * (Reals::all(1.0) / power.map(f32::sqrt)));
    power
}

/// Eight bins of a frame.
#[inline(always)]
pub fn pack_at(spectrogram: &Array2<Complex32>, frame: usize, start: usize) -> Complexes {
    let values = &spectrogram.as_slice().expect("row-major")[frame * spectrogram.ncols() + start..][..LANES];
    Complexes::of(|lane| values[lane])
}

impl Pack {
    /// A pack from the bin `start` on, with a covariance that each source is assumed to have.
    pub fn anchored(spectra: &[Array2<Complex32>], start: usize, anchors: Vec<Hermitian>) -> Self {
        let (frames, count) = (spectra[0].nrows(), spectra.len());
        let (mut shapes, mut powers) = (Vec::with_capacity(frames * count), Vec::with_capacity(frames));
        wide!(for frame in 0..frames {
            for spectrogram in spectra {
                shapes.push(pack_at(spectrogram, frame, start));
            }
            powers.push(normalize(&mut shapes[frame * count..]));
        });
        let [priors, probabilities, scales] = [(); 3].map(|()| vec![Reals::all(1.0); frames * anchors.len()]);
        Self {
            shapes,
            powers,
            covariances: anchors.clone(),
            anchors,
            loading: FIRST_LOADING,
            priors,
            probabilities,
            scales,
        }
    }

    /// With a prior weight of each source in each frame, frames × sources, which holds for all bins.
    pub fn with_priors(self, priors: &[f32]) -> Self {
        Self { priors: priors.iter().copied().map(Reals::all).collect(), ..self }
    }

    /// A pack with a prior probability of each of the `sources` in each frame instead.
    pub fn guided(spectra: &[Array2<Complex32>], start: usize, sources: usize, probabilities: Vec<Reals>) -> Self {
        let priors = probabilities.iter().map(|probability| (probability.ln() * TRUST).map(exp)).collect();
        let mut pack = Self {
            priors,
            probabilities,
            ..Self::anchored(spectra, start, vec![Hermitian::zeros(spectra.len()); sources])
        };
        pack.maximise();
        pack
    }

    fn sizes(&self) -> (usize, usize) {
        (self.anchors.len(), self.shapes.len() / self.powers.len())
    }

    /// The expectation step. `shares` are frames × sources.
    pub(crate) fn expect(&mut self, shares: &[f32]) {
        let (sources, count) = self.sizes();
        let (mut factor, mut white) = (Factor::new(count), vec![Complexes::default(); count]);
        wide!({
            for (source, covariance) in self.covariances.iter().enumerate() {
                let level = covariance.mean_diagonal() + 1e-12;
                let volume = factor.set(covariance, level * self.loading);
                for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
                    let (at, scale) = (frame * sources + source, factor.whiten(z, &mut white) / count as f32 + 1e-9);
                    (self.scales[at], self.probabilities[at]) =
                        (scale * level, (volume + scale.ln()) * -(count as f32));
                }
            }
            for (frame, probabilities) in self.probabilities.chunks_exact_mut(sources).enumerate() {
                let (mut top, mut total) = (probabilities[0], Reals::default());
                probabilities.iter().for_each(|&probability| top += (probability - top).map(|lead| lead.max(0.0)));
                for (at, probability) in (frame * sources..).zip(probabilities.iter_mut()) {
                    *probability = (*probability - top).map(exp) * self.priors[at] * shares[at];
                    total += *probability;
                }
                probabilities.iter_mut().for_each(|probability| *probability = *probability / total + 1e-9);
            }
        });
    }

    pub(crate) fn maximise(&mut self) {
        let (sources, count) = self.sizes();
        wide!(for (source, covariance) in self.covariances.iter_mut().enumerate() {
            covariance.clone_from(&self.anchors[source]);
            for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
                covariance.update(
                    1.0,
                    self.probabilities[frame * sources + source] / self.scales[frame * sources + source],
                    z,
                );
            }
        });
        self.loading = LOADING;
    }

    /// How much of the second source's covariance is in the first's: sources × sources. The mixture gives each bin to
    /// one source, though the others are in it too. The harmonic mean of the generalised eigenvalues stands for the
    /// least of them.
    fn leaks(&self) -> Vec<Reals> {
        let (sources, count) = self.sizes();
        let leak = |target: usize, other: usize| {
            let (mut ratios, mut total) = (Reals::all(1e-9), Reals::default());
            for (probabilities, scales) in
                self.probabilities.chunks_exact(sources).zip(self.scales.chunks_exact(sources))
            {
                ratios += probabilities[other] * scales[target] / scales[other];
                total += probabilities[other];
            }
            total / ratios
                * (f32::from(target != other) * LEAK * (count - 1) as f32 / (count * (sources - 1).max(1)) as f32)
        };
        (0..sources * sources).map(|at| leak(at / sources, at % sources)).collect()
    }

    /// The Wiener filter's outputs, frames × sources. They sum to the first microphone.
    pub(crate) fn filtered(&self) -> Vec<Complexes> {
        let ((sources, count), leaks) = (self.sizes(), self.leaks());
        let (mut factor, mut mixture) = (Factor::new(count), Hermitian::zeros(count));
        let [mut white, mut column, mut steered] = [(); 3].map(|()| vec![Complexes::default(); count]);
        let units: Vec<Reals> =
            self.covariances.iter().map(|covariance| Reals::all(1.0) / (covariance.mean_diagonal() + 1e-12)).collect();
        let (mut parts, mut heard) =
            (Vec::with_capacity(self.probabilities.len()), vec![Complexes::default(); sources]);
        wide!(for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
            let (probabilities, scales) =
                (&self.probabilities[frame * sources..][..sources], &self.scales[frame * sources..]);
            let variance = |source: usize| (probabilities[source] + LEAST_PROBABILITY) * scales[source];
            mixture.set_sum(
                self.covariances
                    .iter()
                    .enumerate()
                    .map(|(source, covariance)| (variance(source) * units[source], covariance)),
            );
            factor.set(&mixture, mixture.mean_diagonal() * LOADING + 1e-12);
            factor.whiten(z, &mut white);
            for (source, covariance) in self.covariances.iter().enumerate() {
                covariance.first_column(&mut column);
                factor.whiten(&column, &mut steered);
                heard[source] = inner(&steered, &white) * units[source];
            }
            let mut rest = z[0];
            for (source, &heard) in heard.iter().enumerate() {
                rest = rest - heard * (variance(source) * (1.0 - MASK_SHARE));
            }
            for source in 0..sources {
                let mut part = heard[source] * (variance(source) * (1.0 - MASK_SHARE)) + rest * probabilities[source];
                for other in 0..sources {
                    part = part + heard[source] * (variance(other) * leaks[other * sources + source]);
                    part = part - heard[other] * (variance(source) * leaks[source * sources + other]);
                }
                parts.push(part * self.powers[frame].map(f32::sqrt));
            }
        });
        parts
    }
}
