//! What only the benchmark calls. It is built with the `bench` feature, and does not ship.

use crate::convert::{Matrix, ToRust};
use crate::failure::Result;
use crate::job::{Job, Promise};
use crate::settings::Transform;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

/// `|STFT|²` of the whole frames, frames × bins.
#[napi(catch_unwind)]
pub fn power_spectrogram(job: &Job, samples: Float32Array, transform: Transform) -> Result<Promise<Matrix>> {
    let (samples, stft) = (samples.to_vec(), transform.to_rust()?.analysis()?.stft);
    Ok(job.run(move |_, _| Ok(stft.power(&samples))))
}

/// The time of that transform as the solvers run it, with no copy from or to JavaScript.
#[napi(catch_unwind)]
pub fn power_spectrogram_seconds(job: &Job, samples: Float32Array, transform: Transform) -> Result<Promise<f64>> {
    let (samples, stft) = (samples.to_vec(), transform.to_rust()?.analysis()?.stft);
    Ok(job.run(move |_, _| {
        let started = std::time::Instant::now();
        std::hint::black_box(stft.power(&samples));
        Ok(started.elapsed().as_secs_f64())
    }))
}
