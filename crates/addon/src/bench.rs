//! What only the benchmark calls. It is built with the `bench` feature, and does not ship.

use crate::arrays::Matrix;
use crate::job::{Job, Promised};
use crate::settings::Transform;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

/// `|STFT|²` of the whole frames, frames × bins.
#[napi(ts_return_type = "Promise<Matrix>", catch_unwind)]
pub fn power_spectrogram(job: &Job, samples: Float32Array, transform: Transform) -> Result<Promised<Matrix>> {
    let (samples, stft) = (samples.to_vec(), transform.analysis()?.stft);
    Ok(job.run(move |_| {
        let power = stft.power(&samples);
        Ok(Matrix {
            shape: vec![power.nrows() as u32, power.ncols() as u32],
            data: power.into_raw_vec_and_offset().0.into(),
        })
    }))
}

/// For the benchmark: the time of that transform as the solvers run it, with no copy from or to JavaScript.
#[napi(ts_return_type = "Promise<number>", catch_unwind)]
pub fn power_spectrogram_seconds(job: &Job, samples: Float32Array, transform: Transform) -> Result<Promised<f64>> {
    let (samples, stft) = (samples.to_vec(), transform.analysis()?.stft);
    Ok(job.run(move |_| {
        let started = std::time::Instant::now();
        std::hint::black_box(stft.power(&samples));
        Ok(started.elapsed().as_secs_f64())
    }))
}
