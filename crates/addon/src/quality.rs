//! Judging speech with no reference, block by block. In each `push`, `last` ends the stream.

use crate::job::{Job, Promised, Shared, failure, require, shared};
use crate::networks::read_file;
use crate::settings::rate;
use crate::streams::block;
use measures::ActiveLevelMeter;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use speech_models::quality::{Scale, Segment};
use speech_models::{Model, Output};

#[napi]
pub struct QualityModels {
    quality: Model,
    rating: Option<(Model, Scale)>,
}

/// A model of ratings works beside the shipped one, which tells it where the speech is.
#[napi(ts_return_type = "Promise<QualityModels>", catch_unwind)]
pub fn read_quality_models(job: &Job, shipped_path: String, own_path: Option<String>) -> Promised<QualityModels> {
    job.run(move |_| {
        let read = |path: &str| {
            read_file(path, |file| {
                let model = Model::read(file, "quality")?;
                let scale = (model.design.output == Output::Rating).then(|| file.described("scale")).transpose()?;
                Ok((model, scale))
            })
        };
        match read(own_path.as_ref().unwrap_or(&shipped_path))? {
            (quality, None) => Ok(QualityModels { quality, rating: None }),
            (rating, Some(scale)) => match read(&shipped_path)? {
                (quality, None) => Ok(QualityModels { quality, rating: Some((rating, scale)) }),
                _ => Err(failure(format!("{shipped_path} does not estimate STOI"))),
            },
        }
    })
}

#[napi(object)]
pub struct Estimated {
    pub start: f64,
    pub end: f64,
    pub stoi: f64,
    pub si_sdr: f64,
    pub speech_seconds: f64,
    pub mos: Option<f64>,
}

impl From<Segment> for Estimated {
    fn from(Segment { span: [start, end], stoi, si_sdr, speech_seconds, rating }: Segment) -> Self {
        let [stoi, si_sdr, speech_seconds] = [stoi, si_sdr, speech_seconds].map(f64::from);
        Self { start, end, stoi, si_sdr, speech_seconds, mos: rating.map(f64::from) }
    }
}

/// The new segments; and with `last`, the level of the whole, if it has one.
#[napi(object)]
pub struct QualityUpdate {
    pub segments: Vec<Estimated>,
    pub active_level: Option<f64>,
    pub activity: Option<f64>,
}

#[napi]
pub struct QualityEstimator(Shared<(speech_models::quality::QualityEstimator, ActiveLevelMeter)>);

#[napi]
impl QualityEstimator {
    #[napi(constructor, catch_unwind)]
    pub fn new(models: &QualityModels, sample_rate: u32, stride: f64) -> Result<Self> {
        require((0.1..=1e6).contains(&stride), "stride must be 0.1 s or more")?;
        let estimator = speech_models::quality::QualityEstimator::new(
            models.quality.clone(),
            models.rating.clone(),
            rate(sample_rate)?,
            stride,
        );
        Ok(Self(shared((estimator, ActiveLevelMeter::new(sample_rate)))))
    }

    #[napi(ts_return_type = "Promise<Judged>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<QualityUpdate>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.0, move |(estimator, meter), _| {
            meter.push(&samples);
            let (active_level, activity) =
                last.then(|| meter.measure()).flatten().map(|own| (own.level, own.activity)).unzip();
            Ok(QualityUpdate {
                segments: estimator.push(&samples, last).into_iter().map(Estimated::from).collect(),
                active_level,
                activity,
            })
        }))
    }
}
