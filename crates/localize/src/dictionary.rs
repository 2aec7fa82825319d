//! Speech dictionaries: what they are learned from, and how well they rebuild a recording.

use crate::recording::Recording;
use dsp::{Band, Spectra, Stft};
use kernels::flat;
use ndarray::{Array2, Axis, s};
use nmf::{Activations, Atoms, Beta, Clusters};
use support::Progress;
use support::{Result, unusable};

/// The search solver fits cluster means of about this many seconds, so its dictionary learns from the same.
const CLUSTERED_SECONDS: usize = 3;
/// As many as the search pools a clip into.
const CLUSTERS: usize = 12;
/// Left out, or the atoms would learn the background. More would lose the faint consonants.
const QUIET_CLUSTERS: usize = 4;
/// Frames fitted at once: few enough to stay in cache.
const FIT_BLOCK: usize = 96;
/// Elements of the training data (64 MB).
const TRAINING_SIZE: usize = 1 << 24;

#[derive(Clone)]
pub struct Analysis {
    pub stft: Stft,
    pub sample_rate: u32,
    pub band: Band,
}

impl Analysis {
    pub fn bins(&self) -> std::ops::Range<usize> {
        self.band.bins(&self.stft.frequencies(self.sample_rate))
    }

    pub fn freqs(&self) -> Vec<f32> {
        self.stft.frequencies(self.sample_rate)[self.bins()].to_vec()
    }

    fn power(&self, samples: &[f32]) -> Array2<f32> {
        self.stft.power(samples).slice(s![.., self.bins()]).mapv(|power| power + 1e-6)
    }

    /// One of `files` recordings' equal share of the training data. `clustered` suits the search solver.
    pub fn training_rows(&self, recording: &Recording, files: usize, clustered: bool) -> Result<Array2<f32>> {
        check_spectrogram(&self.stft, recording.samples().len())?;
        let most = TRAINING_SIZE / self.bins().len() / files.max(1);
        if clustered { self.cluster_rows(recording, most) } else { self.magnitude_rows(recording, most) }
    }

    /// Training rows for the penalized solver: magnitudes of up to `most` evenly spread frames.
    fn magnitude_rows(&self, recording: &Recording, most: usize) -> Result<Array2<f32>> {
        recording.require_sound(self.stft.size())?;
        Ok(thinned(self.power(recording.samples()), most).sqrt())
    }

    /// Training rows for the search solver: powers of the louder clusters, each at a geometric mean of 1.
    fn cluster_rows(&self, recording: &Recording, most: usize) -> Result<Array2<f32>> {
        recording.require_sound(self.stft.size())?;
        let mut rows = Array2::zeros((0, self.bins().len()));
        let length = (CLUSTERED_SECONDS * self.sample_rate as usize).max(self.stft.size());
        for piece in recording.samples().chunks(length).filter(|piece| piece.len() >= self.stft.size()) {
            let means = Clusters::new(self.power(piece).view(), CLUSTERS).means;
            for row in means.rows().into_iter().skip(QUIET_CLUSTERS * means.nrows() / CLUSTERS) {
                rows.push_row((&row / row.ln().mean().unwrap_or(0.0).exp()).view()).expect("rows of one length");
            }
        }
        Ok(thinned(rows, most))
    }
}

fn thinned(rows: Array2<f32>, most: usize) -> Array2<f32> {
    rows.slice(s![..;rows.nrows().div_ceil(most.max(1)).max(1), ..]).as_standard_layout().into_owned()
}

pub struct Rebuild {
    pub beta: Beta,
    pub sparsity: f32,
    pub iterations: usize,
    /// Griffin-Lim iterations; `None` keeps the original phase.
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

/// Refuses a signal whose spectrogram would take more than a gigabyte.
pub fn check_spectrogram(stft: &Stft, samples: usize) -> Result<()> {
    const LARGEST: usize = 1 << 28;
    match (samples / stft.hop() + stft.size() / stft.hop()) * stft.bins() {
        ..=LARGEST => Ok(()),
        size => unusable(format!(
            "would give a spectrogram of {size} elements, past the limit of {LARGEST}; raise hopLength"
        )),
    }
}
