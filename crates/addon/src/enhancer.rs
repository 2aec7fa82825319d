//! Cleaning speech, block by block. In each `push`, `last` ends the stream.

use crate::arrays::Columns;
use crate::input::{AudioSource, Fault, Input};
use crate::job::{Job, Promised, Shared, about, failure, require, shared};
use crate::localizer::Solver;
use crate::microphones::MOST_MICROPHONES;
use crate::networks::Network;
use crate::settings::rate;
use crate::streams::{block, channels_of};
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use speech_models::Gate;

/// The output is the mean of those that are set, and of the denoiser if there is one.
#[napi(object)]
pub struct Cleaning {
    pub dictionary: Option<Columns>,
    /// For the dictionary's method.
    pub noise: Option<AudioSource>,
    pub rnnoise: bool,
}

#[napi]
pub struct Enhancer(Shared<enhance::Enhancer>);

#[napi(ts_return_type = "Promise<Enhancer>", catch_unwind)]
pub fn prepare_enhancer(
    job: &Job,
    cleaning: Cleaning,
    sample_rate: u32,
    denoiser: Option<&Network>,
) -> Result<Promised<Enhancer>> {
    let model = denoiser.map(|own| own.model_for("denoise")).transpose()?;
    let Cleaning { dictionary, noise, rnnoise } = cleaning;
    let (sample_rate, noise) = (rate(sample_rate)?, noise.map(Input::from));
    let dictionary = dictionary.map(|own| own.spectra()).transpose()?;
    Ok(job.run(move |_| {
        let mut methods = Vec::from_iter(rnnoise.then_some(enhance::Method::Rnnoise));
        methods.extend(model.map(enhance::Method::Network));
        if let Some(dictionary) = dictionary {
            let least = enhance::transform(sample_rate).size();
            let sample = |input: &Input| {
                let (recording, _) = input.recording(sample_rate)?;
                recording.require_sound(least).map(|()| recording.audio.into_channel(0)).map_err(about(&input.name))
            };
            let noise = noise.as_ref().map(sample).transpose()?.unwrap_or_default();
            let model = enhance::SpeechModel::new(&dictionary, sample_rate, noise)
                .ok_or_else(|| failure("The dictionary must start at 200 Hz or lower to clean speech"))?;
            methods.push(enhance::Method::Nmf(model));
        }
        Ok(Enhancer(shared(enhance::Enhancer::new(methods, sample_rate))))
    }))
}

/// `limit` is in dB.
fn dry_mix(sample_rate: u32, limit: f64, gate: Option<&Network>) -> Result<enhance::DryMix> {
    require(limit >= 0.0, "The limit must be 0 dB or more")?;
    let (sample_rate, gate) = (rate(sample_rate)?, gate.map(|own| own.model_for("gate")).transpose()?);
    Ok(enhance::DryMix::new(gate.map(|model| Gate::new(model, sample_rate)), limit as f32))
}

#[napi]
pub struct DryMix(Shared<enhance::DryMix>);

#[napi]
impl DryMix {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32, limit: f64, gate: Option<&Network>) -> Result<Self> {
        dry_mix(sample_rate, limit, gate).map(shared).map(Self)
    }

    #[napi(ts_return_type = "Promise<Float32Array>", catch_unwind)]
    pub fn push(
        &self,
        job: &Job,
        input: Float32Array,
        cleaned: Float32Array,
        last: bool,
    ) -> Result<Promised<Float32Array>> {
        let (input, cleaned) = (block(&input)?, block(&cleaned)?);
        Ok(job.step(&self.0, move |dry_mix, _| Ok(dry_mix.push(&input, &cleaned, last).into())))
    }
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
    pub delay_and_sum: bool,
    pub limit: f64,
    pub second_pass: bool,
    pub angle: Option<f64>,
}

/// The beam is aimed if there are both a solver and an angle.
#[napi(ts_return_type = "Promise<ArrayEnhancer>", catch_unwind)]
pub fn prepare_array_enhancer(
    job: &Job,
    beaming: Beaming,
    denoiser: &Network,
    gate: Option<&Network>,
    solver: Option<&Solver>,
) -> Result<Promised<ArrayEnhancer>> {
    let Beaming { microphones, sample_rate, delay_and_sum, limit, second_pass, angle } = beaming;
    let (microphones, sample_rate) = (microphones as usize, rate(sample_rate)?);
    require(
        (2..=MOST_MICROPHONES).contains(&microphones),
        &format!("A beam takes 2 to {MOST_MICROPHONES} channels, not {microphones}"),
    )?;
    let aim = solver
        .zip(angle)
        .and_then(|(solver, angle)| solver.device.target_and_rivals(angle as f32))
        .map(|own| enhance::Target::new(&own));
    require(
        aim.as_ref().is_none_or(|aim| aim.microphones() == microphones),
        "The calibration is of other microphones",
    )?;
    let (model, dry_mix) = (denoiser.model_for("denoise")?, dry_mix(sample_rate, limit, gate)?);
    let model_path = denoiser.path.clone();
    Ok(job.run(move |_| {
        let beam = if delay_and_sum { enhance::Beam::DelayAndSum } else { enhance::Beam::Mvdr };
        let enhancer = enhance::ArrayEnhancer::new(microphones, sample_rate, model.clone(), beam, aim, dry_mix)
            .ok_or_else(|| failure(format!("{model_path} works on the waveform, so it cannot drive a beam")))?;
        Ok(ArrayEnhancer {
            inner: shared(if second_pass { enhancer.with_second_pass(model) } else { enhancer }),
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
