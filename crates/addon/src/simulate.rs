//! Scenes.

use crate::arrays::{self, Matrix, singles};
use crate::input::{AudioSource, Input, inputs};
use crate::job::{Job, Promised, about, failure, require};
use crate::settings::rate;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use ndarray::Axis;
use rayon::prelude::*;
use simulate::{Noise, Reverb, Scene, Talker};
use std::sync::Arc;

const LONGEST_SCENE: u32 = 1 << 24;

#[napi(object)]
pub struct Cast {
    pub speech: AudioSource,
    pub angle: f64,
    /// Degrees a second.
    pub speed: f64,
}

#[napi(object)]
pub struct ScenePlan {
    pub length: u32,
    pub talkers: Vec<Cast>,
    pub snr: f64,
    /// Without one, the noise is the microphone's own, and white.
    pub noise: Option<AudioSource>,
    /// Without one, `noise` comes from all sides.
    pub noise_angle: Option<f64>,
    /// 0 for no echo.
    pub rt60: f64,
    pub direct_to_echo: f64,
    pub seed: u32,
}

#[napi]
pub struct Stage {
    stage: Arc<simulate::Stage>,
    sample_rate: u32,
    channels: u32,
}

fn check_length(length: u32, channels: u32) -> Result<usize> {
    let most = LONGEST_SCENE / channels.div_ceil(4);
    require((1..=most).contains(&length), &format!("A scene has 1 to {most} samples")).map(|()| length as usize)
}

fn interleaved(audio: dsp::Audio) -> Float32Array {
    audio.into_interleaved().into()
}

#[napi]
impl Stage {
    /// `taps` is taps × (directions × channels), at the rate of the scenes.
    #[napi(constructor, catch_unwind)]
    pub fn new(angles: Vec<f64>, taps: Matrix, sample_rate: u32, channels: u32) -> Result<Self> {
        formats::audio::check_format(sample_rate, channels as usize).map_err(failure)?;
        let responses = taps.responses(channels as usize)?;
        let stage = simulate::Stage::new(&arrays::angles(&angles, responses.dim().0)?, responses, rate(sample_rate)?);
        Ok(Self { stage: Arc::new(stage), sample_rate, channels })
    }

    /// The mixture, interleaved. Then, at the first microphone, the same with no noise, and each talker alone.
    #[napi(ts_return_type = "Promise<Float32Array[]>", catch_unwind)]
    pub fn render(&self, job: &Job, plan: ScenePlan) -> Result<Promised<Vec<Float32Array>>> {
        let (stage, sample_rate, length) =
            (self.stage.clone(), self.sample_rate, check_length(plan.length, self.channels)?);
        require(
            (1..=8).contains(&plan.talkers.len()) && (0.0..=10.0).contains(&plan.rt60),
            "A scene has 1 to 8 talkers, and an RT60 of 0 to 10 s",
        )?;
        require(plan.snr.abs() <= 200.0 && plan.direct_to_echo.abs() <= 200.0, "A ratio is at most 200 dB")?;
        let places: Vec<Vec<f32>> =
            plan.talkers.iter().map(|cast| singles(&[cast.angle, cast.speed])).collect::<Result<_>>()?;
        let (voices, noise) =
            (inputs(plan.talkers.into_iter().map(|cast| cast.speech).collect()), plan.noise.map(Input::from));
        Ok(job.run(move |_| {
            let sound = |input: &Input| {
                let (recording, _) = input.recording(sample_rate)?;
                recording.require_sound(0).map(|()| recording.audio.into_channel(0)).map_err(about(&input.name))
            };
            let talker = |(voice, place): (&Input, &Vec<f32>)| {
                Ok(Talker { speech: sound(voice)?, angle: place[0], speed: place[1] })
            };
            let scene = Scene {
                length,
                talkers: voices.iter().zip(&places).map(talker).collect::<Result<_>>()?,
                snr: plan.snr as f32,
                noise: noise
                    .as_ref()
                    .map(sound)
                    .transpose()?
                    .map(|samples| Noise { samples, angle: plan.noise_angle.map(|angle| angle as f32) }),
                reverb: (plan.rt60 > 0.0)
                    .then_some(Reverb { rt60: plan.rt60 as f32, direct_to_echo: plan.direct_to_echo as f32 }),
            };
            Ok(stage.render(&scene, plan.seed.into()).into_iter().map(interleaved).collect())
        }))
    }

    /// White noise as played, and as picked up from `angle`.
    #[napi(ts_return_type = "Promise<[Float32Array, Float32Array]>", catch_unwind)]
    pub fn calibration_pair(
        &self,
        job: &Job,
        angle: f64,
        length: u32,
        seed: u32,
    ) -> Result<Promised<Vec<Float32Array>>> {
        let (stage, length) = (self.stage.clone(), check_length(length, self.channels)?);
        Ok(job.run(move |_| Ok(stage.calibration_pair(angle as f32, length, seed.into()).map(interleaved).into())))
    }
}

/// Impulse responses, taps × directions at 16 kHz, of a made-up body.
#[napi(catch_unwind)]
pub fn scatterer(angles: Vec<f64>, seed: u32) -> Result<Matrix> {
    Ok(Matrix::of(&simulate::scatterer(&arrays::angles(&angles, angles.len())?, seed.into()).t()))
}

/// `count` voices at 16 kHz, from their sketches one under another: frames × 257 levels in dB.
#[napi(ts_return_type = "Promise<Float32Array[]>", catch_unwind)]
pub fn synthesize_voices(job: &Job, sketches: Matrix, count: u32) -> Result<Promised<Vec<Float32Array>>> {
    let sketches = sketches.finite()?;
    let frames = sketches.nrows().checked_div(count as usize).filter(|&frames| frames > 1 && sketches.ncols() == 257);
    let frames = frames.ok_or_else(|| failure("A sketch has 257 bins and at least two frames"))?;
    Ok(job.run(move |_| {
        let each: Vec<_> = sketches.axis_chunks_iter(Axis(0), frames).take(count as usize).collect();
        Ok(each
            .into_par_iter()
            .enumerate()
            .map(|(seed, sketch)| simulate::synthesize_voice(sketch, seed as u64).into())
            .collect())
    }))
}

/// Columns of one length from the chosen channels of arrays of any, padded with zeros.
#[napi(ts_return_type = "Promise<Matrix>", catch_unwind)]
pub fn stack_audio(job: &Job, sources: Vec<AudioSource>, sample_rate: u32) -> Result<Promised<Matrix>> {
    let (inputs, sample_rate) = (inputs(sources), rate(sample_rate)?);
    Ok(job.run(move |_| {
        let mut columns: Vec<Vec<f32>> = Vec::new();
        for (audio, _) in inputs.iter().map(Input::whole).collect::<Result<Vec<_>>>()? {
            columns.extend(audio.channels().iter().map(|own| dsp::resample(own, audio.sample_rate, sample_rate)));
        }
        let rows = columns.iter().map(Vec::len).max().unwrap_or(0);
        require(rows * columns.len() <= formats::limits::STORED_NUMBERS, "The impulse responses are too long")?;
        Ok(Matrix::of(&ndarray::Array2::from_shape_fn((rows, columns.len()), |(row, column)| {
            columns[column].get(row).copied().unwrap_or(0.0)
        })))
    }))
}

#[napi(catch_unwind)]
pub fn transpose(matrix: Matrix) -> Result<Matrix> {
    Ok(Matrix::of(&matrix.finite()?.t()))
}
