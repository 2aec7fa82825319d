//! Learning a dictionary, and rebuilding audio from one.

use crate::atoms::MOST_ATOMS;
use crate::checks::check_magnitudes;
use crate::input::Input;
use crate::magnitudes::Magnitudes;
use crate::models::Models;
use crate::settings::{Transform, beta, weight};
use dictionary::Rebuild;
use formats::audio::Notes;
use ndarray::{Array2, Axis};
use rayon::prelude::*;
use support::{About, Progress, Result, require};

/// What [`training_set`] gives.
pub struct TrainingSet {
    pub freqs: Vec<f32>,
    /// Observations × bins. `None` if no recording could be used.
    pub rows: Option<Array2<f32>>,
    pub readings: Vec<Notes>,
    /// For each recording, why it was left out.
    pub errors: Vec<Option<String>>,
}

/// The settings of [`learn_atoms`] and of [`reconstruct`].
#[derive(Clone, Copy)]
pub struct Learning {
    /// For each set. `reconstruct` uses neither this nor the tolerance.
    pub atoms: usize,
    /// The divergence: 0 is Itakura-Saito, 1 Kullback-Leibler and 2 Euclidean.
    pub beta: f32,
    /// The L1 weight on the activations.
    pub sparsity: f32,
    pub iterations: usize,
    pub tolerance: f32,
    pub seed: u32,
}

/// What [`learn_atoms`] gives.
pub struct Learned {
    /// Magnitudes, bins × atoms, with the sets' atoms side by side.
    pub atoms: Array2<f32>,
    /// For each set, the mean divergence after each pass.
    pub losses: Vec<Vec<f64>>,
    pub converged: bool,
}

/// What [`reconstruct`] gives.
pub struct Rebuilt {
    /// Bins × frames.
    pub spectrogram: Magnitudes,
    pub samples: Vec<f32>,
    pub sample_rate: u32,
    /// `|Y - WX| / |Y|`, in Frobenius norms.
    pub relative_error: f32,
    pub divergence: f64,
    /// Of the waveform, in dB.
    pub snr: f64,
    pub reading: Notes,
}

/// The observations to learn from: with `clustered`, the power spectra that the search solver fits, and otherwise the
/// magnitudes of frames. A recording that cannot be used is left out. `progress` counts the recordings.
///
/// ```
/// use engine::{Learning, Magnitudes, Transform};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// # let progress = engine::Progress::default();
///
/// let transform = Transform::hann(16_000, 256);
/// let set = engine::training_set(&[talk.clone()], &transform, false, &models, &progress)?;
/// let learning = Learning { atoms: 16, beta: 1.0, sparsity: 0.0, iterations: 30, tolerance: 0.0, seed: 0 };
/// let learned = engine::learn_atoms(vec![set.rows.unwrap()], &learning, false, &progress)?;
/// let atoms = Magnitudes { freqs: set.freqs.into_iter().map(f64::from).collect(), values: learned.atoms };
/// let rebuilt = engine::reconstruct(&talk, &atoms, &transform, &learning, 0, &models, &progress)?;
/// assert!(rebuilt.relative_error < 0.5);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn training_set(
    inputs: &[Input],
    transform: &Transform,
    clustered: bool,
    models: &Models,
    progress: &Progress,
) -> Result<TrainingSet> {
    let analysis = transform.analysis()?;
    let read = |input: &Input| -> Result<(Array2<f32>, Notes)> {
        progress.advance()?;
        let (recording, notes) = input.watched(progress).recording(analysis.sample_rate, models)?;
        Ok((analysis.training_rows(&recording, inputs.len(), clustered).about(&input.name)?, notes))
    };
    let parts: Vec<_> = inputs.par_iter().map(read).collect();
    progress.check()?;
    let views: Vec<_> = parts.iter().flatten().map(|(rows, _)| rows.view()).collect();
    Ok(TrainingSet {
        freqs: analysis.freqs(),
        rows: ndarray::concatenate(Axis(0), &views).ok(),
        readings: parts.iter().map(|part| part.as_ref().map_or(Notes::default(), |(_, notes)| *notes)).collect(),
        errors: parts.iter().map(|part| part.as_ref().err().map(ToString::to_string)).collect(),
    })
}

/// Learns atoms from each set of observations × bins, and joins them. If those are `powers`, the atoms are still
/// magnitudes. [`training_set`] has an example.
pub fn learn_atoms(
    mut sets: Vec<Array2<f32>>,
    learning: &Learning,
    powers: bool,
    progress: &Progress,
) -> Result<Learned> {
    let Learning { atoms, iterations, .. } = *learning;
    require(
        (1..=MOST_ATOMS).contains(&atoms.saturating_mul(sets.len())),
        format!("A dictionary has 1 to {MOST_ATOMS} atoms in all"),
    )?;
    for set in &mut sets {
        check_magnitudes(set).about("The training data")?;
        require(set.nrows().max(set.ncols()) <= (1 << 26) / atoms, "There are too many atoms for so much data")?;
        set.mapv_inplace(|value| value.max(1e-9));
    }
    require(sets.iter().all(|set| set.ncols() == sets[0].ncols()), "The sets have different numbers of bins")?;
    let (beta, sparsity, tolerance) = (beta(learning.beta)?, weight(learning.sparsity)?, weight(learning.tolerance)?);
    let settings = nmf::Learning { atoms, beta, sparsity, iterations, tolerance, seed: learning.seed.into() };
    let learned: Vec<_> =
        sets.par_iter().map(|set| Ok(nmf::learn(set.view(), settings, progress)?)).collect::<Result<_>>()?;
    let views: Vec<_> = learned.iter().map(|part| part.atoms.view()).collect();
    let joined = ndarray::concatenate(Axis(0), &views).expect("as many bins");
    require(joined.iter().all(|value| value.is_finite()), "Learning overflowed; try a beta nearer to 0")?;
    Ok(Learned {
        atoms: kernels::transposed(&if powers { joined.sqrt() } else { joined }),
        converged: learned.iter().all(|part| part.converged),
        losses: learned.into_iter().map(|part| part.losses).collect(),
    })
}

/// A recording as the `atoms` can rebuild it. `griffin_lim` counts iterations, and 0 keeps the original phase.
/// [`training_set`] has an example.
pub fn reconstruct(
    input: &Input,
    atoms: &Magnitudes,
    transform: &Transform,
    learning: &Learning,
    griffin_lim: usize,
    models: &Models,
    progress: &Progress,
) -> Result<Rebuilt> {
    let (atoms, analysis) = (atoms.spectra().about("The dictionary")?, transform.analysis()?);
    require(griffin_lim <= 1000, "Griffin-Lim takes at most 1000 iterations")?;
    let how = Rebuild {
        beta: beta(learning.beta)?,
        sparsity: weight(learning.sparsity)?,
        iterations: learning.iterations,
        griffin_lim: (griffin_lim > 0).then_some(griffin_lim),
        seed: learning.seed.into(),
    };
    let ((audio, reading), sample_rate) = (input.watched(progress).read(models)?, analysis.sample_rate);
    // Several complex copies of the spectrogram are held at once.
    let held = 8.0 * audio.frames() as f64 * f64::from(sample_rate) / f64::from(audio.sample_rate);
    analysis.stft.check_size(held as usize).about(&input.name)?;
    let original = dsp::resample(&audio.channels()[0], audio.sample_rate, sample_rate);
    let dictionary::Reconstruction { spectrogram, samples, relative_error, divergence } =
        dictionary::reconstruct(&original, &atoms, &analysis, &how, progress).about(&input.name)?;
    let (spectrogram, snr) = (Magnitudes::of(&spectrogram), measures::snr(&original, &samples));
    Ok(Rebuilt { spectrogram, samples, sample_rate, relative_error, divergence, snr, reading })
}
