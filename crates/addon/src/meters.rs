//! Measures of speech: against a reference, with none, its loudness, and where it is. In each `push`, `last` ends the stream.

use crate::convert::{ToRust, objects};
use crate::denoiser::Network;
use crate::failure::Result;
use crate::input::{AudioSource, Reading};
use crate::job::{Job, Promise, Shared, shared};
use engine::{check_block, check_rate};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

objects! {
    to_js: Scored = engine::Scores => {
        pub si_sdr: f64,
        pub snr: f64,
        pub segmental_snr: f64,
        pub stoi: Option<f64>,
        pub estoi: Option<f64>,
        pub log_spectral_distance: f64,
        pub lufs: Option<f64>,
        /// Samples by which the estimate is late, if it plainly is.
        pub lag: Option<f64>,
        pub sample_rate: u32,
        /// Of the reference, then of the estimate.
        pub readings: Vec<Reading>,
    }
    to_js: Estimated = speech_models::quality::Segment => {
        pub start: f64,
        pub end: f64,
        pub stoi: f64,
        pub si_sdr: f64,
        pub speech_seconds: f64,
        pub mos: Option<f64>,
    }
    /// The new segments; and with `last`, the level of the whole, if it has one.
    to_js: QualityUpdate = engine::QualityUpdate => {
        pub segments: Vec<Estimated>,
        pub active_level: Option<f64>,
        pub activity: Option<f64>,
    }
    to_js: Activity = speech::Activity => {
        #[napi(ts_type = "[number, number][]")]
        pub speech: Vec<Vec<f64>>,
        #[napi(ts_type = "[number, number][]")]
        pub pauses: Vec<Vec<f64>>,
        pub snr: Option<f64>,
    }
}

#[napi(catch_unwind)]
pub fn score(job: &Job, reference: AudioSource, estimate: AudioSource) -> Result<Promise<Scored>> {
    let (reference, estimate) = (reference.to_rust()?, estimate.to_rust()?);
    Ok(job.run(move |models, progress| engine::score(&reference, &estimate, models, progress)))
}

#[napi]
pub struct QualityMeter(Shared<engine::QualityMeter>);

#[napi]
impl QualityMeter {
    #[napi(constructor, catch_unwind)]
    pub fn new(shipped: &Network, sample_rate: u32, stride: f64, trained: Option<&Network>) -> Result<Self> {
        let trained = trained.map(|network| &network.inner);
        Ok(Self(shared(engine::QualityMeter::new(&shipped.inner, trained, sample_rate, stride)?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<QualityUpdate> {
        let samples = samples.to_vec();
        job.step(&self.0, move |meter, _| meter.push(&samples, last))
    }
}

#[napi]
pub struct LoudnessMeter(Shared<measures::LoudnessMeter>);

#[napi]
impl LoudnessMeter {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32, channels: u32) -> Result<Self> {
        Ok(Self(shared(measures::LoudnessMeter::new(check_rate(sample_rate)?, channels.clamp(1, 256) as usize))))
    }

    /// With `last`, the loudness in LUFS, if there is enough sound to measure.
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, gain: f64, last: bool) -> Promise<Option<f64>> {
        let samples: Vec<f32> = samples.iter().map(|sample| sample * gain as f32).collect();
        job.step(&self.0, move |meter, _| {
            check_block(&samples).map(|()| meter.push(&samples))?;
            Ok(last.then(|| meter.lufs()).flatten())
        })
    }
}

#[napi]
pub struct SpeechDetector(Shared<speech::SpeechDetector>);

#[napi]
impl SpeechDetector {
    #[napi(constructor, catch_unwind)]
    pub fn new(job: &Job, sample_rate: u32) -> Result<Self> {
        Ok(Self(shared(job.models.speech_detector(sample_rate)?)))
    }

    /// With `last`, what was found.
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Option<Activity>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |detector, _| {
            check_block(&samples).map(|()| detector.push(&samples, last))?;
            Ok(last.then(|| detector.activity()))
        })
    }
}
