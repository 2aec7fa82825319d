//! How well a dictionary reconstructs a recording.

use crate::analysis::Analysis;
use dsp::Spectra;
use kernels::flat;
use ndarray::{Array2, Axis, s};
use nmf::{Activations, Atoms, Beta};
use support::{Progress, Result, unusable};

/// Frames fitted at once: few enough to stay in cache.
const FIT_BLOCK: usize = 96;

pub struct Rebuild {
    pub beta: Beta,
    pub sparsity: f32,
    pub iterations: usize,
    /// The number of Griffin-Lim iterations. `None` keeps the original phase.
    pub griffin_lim: Option<usize>,
    pub seed: u64,
}

pub struct Reconstruction {
    /// Magnitudes, frames × bins.
    pub spectrogram: Spectra,
    /// Silent outside the dictionary's band.
    pub samples: Vec<f32>,
    /// `|Y - WX| / |Y|`, in Frobenius norms.
    pub relative_error: f32,
    /// The mean β-divergence of an element, for a signal of unit power.
    pub divergence: f64,
}

pub fn reconstruct(
    samples: &[f32],
    dictionary: &Spectra,
    analysis: &Analysis,
    how: &Rebuild,
    progress: &Progress,
) -> Result<Reconstruction> {
    let analysis = Analysis { band: analysis.band.within(dictionary.band()), ..analysis.clone() };
    let (bins, freqs) = (analysis.bins(), analysis.freqs());
    if freqs.len() < 2 {
        return unusable("cannot be rebuilt: the dictionary shares no band with freqMin to freqMax");
    }
    let mut samples = samples.to_vec();
    let level = dsp::normalize(&mut samples);
    if level == 0.0 {
        return unusable("is silent");
    }
    let mut spectrum = analysis.stft.analyze(&samples);
    let data = spectrum.slice(s![.., bins.clone()]).mapv(|value| value.norm() + 1e-6);
    let atoms = Atoms::new(dictionary.unit_peak().power_at(&freqs, freqs[1] - freqs[0]).sqrt());
    let mut model = Array2::zeros(data.dim());
    for (data, mut model) in
        data.axis_chunks_iter(Axis(0), FIT_BLOCK).zip(model.axis_chunks_iter_mut(Axis(0), FIT_BLOCK))
    {
        progress.check()?;
        let mut activations = Activations::new(&data, &atoms, how.beta);
        (0..how.iterations).for_each(|_| activations.update(&data, &atoms, how.sparsity));
        model.assign(&activations.model(&atoms));
    }
    let mut magnitudes = Array2::zeros(spectrum.dim());
    magnitudes.slice_mut(s![.., bins]).assign(&(&model * level));
    let rebuilt = match how.griffin_lim {
        Some(iterations) => dsp::griffin_lim(&analysis.stft, &magnitudes, samples.len(), iterations, how.seed),
        None => {
            spectrum.zip_mut_with(&magnitudes, |value, &magnitude| *value *= magnitude / value.norm().max(1e-12));
            analysis.stft.synthesize(&spectrum, samples.len())
        }
    };
    Ok(Reconstruction {
        samples: rebuilt,
        relative_error: (dsp::energy(flat(&(&data - &model))) / dsp::energy(flat(&data))).sqrt() as f32,
        divergence: how.beta.divergence(flat(&data), flat(&model)) / data.len() as f64,
        spectrogram: Spectra { freqs, magnitudes: model * level },
    })
}
