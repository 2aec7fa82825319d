//! Learning a dictionary, and rebuilding audio from one.

use crate::convert::{Columns, Matrix, ToRust, objects};
use crate::failure::Result;
use crate::input::{AudioSource, Reading};
use crate::job::{Job, Promise};
use crate::settings::Transform;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

objects! {
    to_js: TrainingSet = engine::TrainingSet => {
        pub freqs: Vec<f64>,
        /// Observations × bins; absent if no file could be used.
        pub rows: Option<Matrix>,
        pub readings: Vec<Reading>,
        /// For each file, why it was left out.
        pub errors: Vec<Option<String>>,
    }
    to_rust: Learning = engine::Learning => {
        pub atoms: u32,
        pub beta: f64,
        pub sparsity: f64,
        pub iterations: u32,
        pub tolerance: f64,
        pub seed: u32,
    }
    to_js: Learned = engine::Learned => {
        /// Bins × atoms, of all sets side by side.
        pub atoms: Matrix,
        /// The mean divergence after each pass, for each set.
        pub losses: Vec<Vec<f64>>,
        pub converged: bool,
    }
    to_js: Rebuilt = engine::Rebuilt => {
        /// Bins × frames.
        pub spectrogram: Columns,
        pub samples: Float32Array,
        pub sample_rate: u32,
        pub relative_error: f64,
        pub divergence: f64,
        pub snr: f64,
        pub reading: Reading,
    }
}

/// `clustered` gives the search solver's power spectra; otherwise the rows are magnitudes of frames.
#[napi(catch_unwind)]
pub fn training_set(
    job: &Job,
    all: Vec<AudioSource>,
    stft: Transform,
    clustered: bool,
) -> Result<Promise<TrainingSet>> {
    let (inputs, transform): (Vec<_>, _) = (all.to_rust()?, stft.to_rust()?);
    Ok(job.run(move |models, progress| engine::training_set(&inputs, &transform, clustered, models, progress)))
}

/// Learns atoms from each set of rows, and joins them. If the rows are `powers`, the atoms are still magnitudes.
#[napi(catch_unwind)]
pub fn learn_atoms(job: &Job, sets: Vec<Matrix>, learning: Learning, powers: bool) -> Result<Promise<Learned>> {
    let (sets, learning) = (sets.to_rust()?, learning.to_rust()?);
    Ok(job.run(move |_, progress| engine::learn_atoms(sets, &learning, powers, progress)))
}

/// `griffin_lim` counts iterations; 0 keeps the phase.
#[napi(catch_unwind)]
pub fn reconstruct(
    job: &Job,
    source: AudioSource,
    atoms: Columns,
    transform: Transform,
    learning: Learning,
    griffin_lim: u32,
) -> Result<Promise<Rebuilt>> {
    let (input, atoms, stft, how) = (source.to_rust()?, atoms.to_rust()?, transform.to_rust()?, learning.to_rust()?);
    Ok(job.run(move |models, progress| {
        engine::reconstruct(&input, &atoms, &stft, &how, griffin_lim as usize, models, progress)
    }))
}
