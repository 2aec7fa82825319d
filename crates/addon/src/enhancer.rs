//! Cleaning speech, block by block. In each `push`, `last` ends the stream.

use crate::arrays::Columns;
use crate::input::{AudioSource, Fault, Input};
use crate::job::{Job, Promised, Shared, about, failure, require, shared};
use crate::localizer::Solver;
use crate::microphones::MOST_MICROPHONES;
use crate::settings::rate;
use crate::stored::read_network;
use crate::streams::{block, channels_of};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

#[napi(string_enum = "lowercase")]
pub enum Cleaning {
    Nmf,
    Rnnoise,
    Combined,
}

#[napi]
pub struct Enhancer(Shared<enhance::Enhancer>);

#[napi(ts_return_type = "Promise<Enhancer>", catch_unwind)]
pub fn prepare_enhancer(
    job: &Job,
    #[napi(ts_arg_type = "`${Cleaning}`")] method: Cleaning,
    sample_rate: u32,
    dictionary: Columns,
    gains_path: String,
    noise: Option<AudioSource>,
) -> Result<Promised<Enhancer>> {
    let (sample_rate, dictionary, noise) = (rate(sample_rate)?, dictionary.spectra()?, noise.map(Input::from));
    Ok(job.run(move |_| {
        let method = match method {
            Cleaning::Nmf => enhance::Method::Nmf,
            Cleaning::Rnnoise => enhance::Method::Rnnoise,
            Cleaning::Combined => {
                enhance::Method::Combined(Box::new(read_network(&gains_path, enhance::GainNetwork::new)?))
            }
        };
        let stft = enhance::transform(sample_rate);
        let sample = |input: &Input| {
            let (recording, _) = input.recording(sample_rate)?;
            recording.require_sound(stft.size()).map(|()| recording.audio.into_channel(0)).map_err(about(&input.name))
        };
        let noise = noise.as_ref().map(sample).transpose()?.unwrap_or_default();
        let model = enhance::SpeechModel::new(&dictionary, sample_rate, noise)
            .ok_or_else(|| failure("The dictionary must start at 200 Hz or lower to clean speech"))?;
        Ok(Enhancer(shared(enhance::Enhancer::new(method, sample_rate, model))))
    }))
}

#[napi]
impl Enhancer {
    #[napi(ts_return_type = "Promise<Float32Array>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Float32Array>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.0, move |enhancer, _| Ok(enhancer.push(&samples, last).into())))
    }
}

#[napi]
pub struct ArrayEnhancer {
    inner: Shared<enhance::ArrayEnhancer>,
    microphones: usize,
}

#[napi(object)]
pub struct Cleaned {
    pub samples: Float32Array,
    /// The microphones that have been left out so far.
    pub faults: Vec<Fault>,
}

#[napi(object)]
pub struct Beaming {
    pub microphones: u32,
    pub sample_rate: u32,
    pub gains_path: String,
    /// Without one, the beam is delay-and-sum.
    pub post_filter_path: Option<String>,
    pub second_pass: bool,
    pub angle: Option<f64>,
}

/// The beam is aimed if there are both a solver and an angle.
#[napi(ts_return_type = "Promise<ArrayEnhancer>", catch_unwind)]
pub fn prepare_array_enhancer(job: &Job, beaming: Beaming, solver: Option<&Solver>) -> Result<Promised<ArrayEnhancer>> {
    let Beaming { microphones, sample_rate, gains_path, post_filter_path, second_pass, angle } = beaming;
    let (microphones, sample_rate) = (microphones as usize, rate(sample_rate)?);
    require(
        (2..=MOST_MICROPHONES).contains(&microphones),
        &format!("A beam takes 2 to {MOST_MICROPHONES} channels, not {microphones}"),
    )?;
    let aim = solver
        .zip(angle)
        .and_then(|(solver, angle)| solver.device.target_and_rivals(angle as f32))
        .map(|own| enhance::Aim::new(&own));
    require(
        aim.as_ref().is_none_or(|aim| aim.microphones() == microphones),
        "The calibration is of other microphones",
    )?;
    Ok(job.run(move |_| {
        let beam = match post_filter_path {
            Some(path) => enhance::Beam::Mvdr(Box::new(read_network(&path, enhance::PostFilter::new)?)),
            None => enhance::Beam::DelayAndSum,
        };
        let denoiser = read_network(&gains_path, enhance::GainNetwork::new)?;
        let enhancer = enhance::ArrayEnhancer::new(microphones, sample_rate, denoiser, beam, aim);
        Ok(ArrayEnhancer {
            inner: shared(if second_pass { enhancer.with_second_pass() } else { enhancer }),
            microphones,
        })
    }))
}

#[napi]
impl ArrayEnhancer {
    #[napi(ts_return_type = "Promise<Cleaned>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Cleaned>> {
        let (samples, microphones) = (block(&samples)?, self.microphones);
        Ok(job.step(&self.inner, move |enhancer, progress| {
            let samples = enhancer.push(&channels_of(samples, microphones)?, last, progress).map_err(failure)?.into();
            Ok(Cleaned { samples, faults: Fault::all(enhancer.faults()) })
        }))
    }
}
