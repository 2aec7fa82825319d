//! Learning a dictionary, and rebuilding audio from one.

use crate::arrays::{Columns, Matrix, doubles};
use crate::input::{AudioSource, Input, Reading, inputs};
use crate::job::{Job, Promised, about, failure, require};
use crate::settings::{self, Transform, check_spectrogram};
use dictionary::{self, Rebuild};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use ndarray::{Array2, Axis};
use rayon::prelude::*;

const MOST_ATOMS: u32 = 4096;

#[napi(object)]
pub struct TrainingSet {
    pub freqs: Vec<f64>,
    /// Observations × bins; absent if no file could be used.
    pub rows: Option<Matrix>,
    pub readings: Vec<Reading>,
    /// For each file, why it was left out.
    pub errors: Vec<Option<String>>,
}

/// `clustered` gives the search solver's power spectra; otherwise the rows are magnitudes of frames.
#[napi(ts_return_type = "Promise<TrainingSet>", catch_unwind)]
pub fn training_set(
    job: &Job,
    sources: Vec<AudioSource>,
    transform: Transform,
    clustered: bool,
) -> Result<Promised<TrainingSet>> {
    let (inputs, analysis) = (inputs(sources), transform.analysis()?);
    Ok(job.run(move |progress| {
        let read = |input: &Input| {
            progress.advance().map_err(failure)?;
            let (recording, reading) = input.recording(analysis.sample_rate)?;
            let rows = analysis.training_rows(&recording, inputs.len(), clustered);
            Ok((rows.map_err(about(&input.name))?, reading))
        };
        let parts: Vec<Result<(Array2<f32>, Reading)>> = inputs.par_iter().map(read).collect();
        progress.check().map_err(failure)?;
        let views: Vec<_> = parts.iter().flatten().map(|(rows, _)| rows.view()).collect();
        Ok(TrainingSet {
            freqs: doubles(&analysis.freqs()),
            rows: ndarray::concatenate(Axis(0), &views).ok().map(|rows| Matrix::of(&rows)),
            readings: parts
                .iter()
                .map(|part| part.as_ref().map_or(Reading::default(), |(_, reading)| *reading))
                .collect(),
            errors: parts.iter().map(|part| part.as_ref().err().map(|error| error.reason.clone())).collect(),
        })
    }))
}

#[napi(object)]
pub struct Learning {
    pub atoms: u32,
    pub beta: f64,
    pub sparsity: f64,
    pub iterations: u32,
    pub tolerance: f64,
    pub seed: u32,
}

#[napi(object)]
pub struct Learned {
    /// Bins × atoms, of all sets side by side.
    pub atoms: Matrix,
    /// The mean divergence after each pass, for each set.
    pub losses: Vec<Vec<f64>>,
    pub converged: bool,
}

/// Learns atoms from each set of rows, and joins them. If the rows are `powers`, the atoms are still magnitudes.
#[napi(ts_return_type = "Promise<Learned>", catch_unwind)]
pub fn learn_atoms(job: &Job, sets: Vec<Matrix>, learning: Learning, powers: bool) -> Result<Promised<Learned>> {
    require(
        (1..=u64::from(MOST_ATOMS)).contains(&(u64::from(learning.atoms) * sets.len() as u64)),
        "A dictionary has 1 to 4096 atoms in all",
    )?;
    let sets: Vec<Array2<f32>> =
        sets.iter().map(|set| Ok(set.magnitudes()?.mapv_into(|value| value.max(1e-9)))).collect::<Result<_>>()?;
    let atoms = learning.atoms as usize;
    require(
        sets.iter().all(|set| set.nrows().max(set.ncols()) * atoms <= 1 << 26),
        "There are too many atoms for so much data",
    )?;
    let (beta, sparsity, tolerance) =
        (settings::beta(learning.beta)?, settings::weight(learning.sparsity)?, settings::weight(learning.tolerance)?);
    let settings = nmf::Learning {
        atoms,
        beta,
        sparsity,
        iterations: learning.iterations as usize,
        tolerance,
        seed: learning.seed.into(),
    };
    Ok(job.run(move |progress| {
        let learned: Vec<_> = sets
            .par_iter()
            .map(|set| nmf::learn(set.view(), settings, progress).map_err(failure))
            .collect::<Result<_>>()?;
        let joined = ndarray::concatenate(Axis(0), &learned.iter().map(|part| part.atoms.view()).collect::<Vec<_>>())
            .map_err(failure)?;
        require(joined.iter().all(|value| value.is_finite()), "Learning overflowed; try a beta nearer to 0")?;
        let converged = learned.iter().all(|part| part.converged);
        Ok(Learned {
            atoms: Matrix::of(&if powers { joined.sqrt() } else { joined }.t()),
            losses: learned.into_iter().map(|part| part.losses).collect(),
            converged,
        })
    }))
}

#[napi(object)]
pub struct Rebuilt {
    /// Bins × frames.
    pub spectrogram: Columns,
    pub samples: Float32Array,
    pub sample_rate: u32,
    pub relative_error: f64,
    pub divergence: f64,
    pub snr: f64,
    pub reading: Reading,
}

/// `learning.atoms` and `learning.tolerance` are not used. `griffin_lim` counts iterations; 0 keeps the phase.
#[napi(ts_return_type = "Promise<Rebuilt>", catch_unwind)]
pub fn reconstruct(
    job: &Job,
    source: AudioSource,
    dictionary: Columns,
    transform: Transform,
    learning: Learning,
    griffin_lim: u32,
) -> Result<Promised<Rebuilt>> {
    let (input, dictionary, analysis) = (Input::from(source), dictionary.spectra()?, transform.analysis()?);
    require(griffin_lim <= 1000, "Griffin-Lim takes at most 1000 iterations")?;
    let (beta, sparsity) = (settings::beta(learning.beta)?, settings::weight(learning.sparsity)?);
    let how = Rebuild {
        beta,
        sparsity,
        iterations: learning.iterations as usize,
        griffin_lim: (griffin_lim > 0).then_some(griffin_lim as usize),
        seed: learning.seed.into(),
    };
    Ok(job.run(move |progress| {
        let audio = input.audio()?;
        // Several complex copies of the spectrogram are held at once.
        check_spectrogram(
            &input.name,
            &analysis.stft,
            8 * audio.samples.len() * analysis.sample_rate as usize / audio.sample_rate as usize,
        )?;
        let samples = dsp::resample(&audio.samples, audio.sample_rate, analysis.sample_rate);
        let rebuilt =
            dictionary::reconstruct(&samples, &dictionary, &analysis, &how, progress).map_err(about(&input.name))?;
        Ok(Rebuilt {
            spectrogram: Columns::of(&rebuilt.spectrogram),
            snr: measures::snr(&samples, &rebuilt.samples),
            samples: rebuilt.samples.into(),
            sample_rate: analysis.sample_rate,
            relative_error: rebuilt.relative_error.into(),
            divergence: rebuilt.divergence,
            reading: audio.reading,
        })
    }))
}
