//! Impulse responses, and scenes from them.

use crate::calibration::MicrophoneArray;
use crate::convert::{Matrix, ToJs, ToRust, objects};
use crate::failure::Result;
use crate::input::AudioSource;
use crate::job::{Job, Promise};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use std::sync::Arc;

objects! {
    to_js: ImpulseResponses = engine::ImpulseResponses => {
        pub angles: Vec<f64>,
        /// One for each angle, if a range was asked for.
        pub elevations: Option<Vec<f64>>,
        pub sample_rate: u32,
        /// Taps × (directions × channels).
        pub taps: Matrix,
        pub channels: u32,
        /// Degrees by which a ring that was taken for level strays from that.
        pub tilt: Option<f64>,
    }
    to_rust: SceneTalker = engine::SceneTalker => {
        pub speech: AudioSource,
        pub angle: f64,
        /// Degrees a second.
        pub speed: f64,
    }
    to_rust: ScenePlan = engine::ScenePlan => {
        pub length: u32,
        pub talkers: Vec<SceneTalker>,
        pub snr: f64,
        /// Without one, the noise is the microphone's own, and white.
        pub noise: Option<AudioSource>,
        /// Without one, `noise` is diffuse.
        pub noise_angle: Option<f64>,
        /// 0 for no reverberation.
        pub rt60: f64,
        pub direct_to_reverb: f64,
        pub seed: u32,
    }
}

/// `range` is of elevations, in degrees.
#[cfg(not(target_family = "wasm"))]
#[napi(catch_unwind)]
pub fn read_sofa(
    job: &Job,
    path: String,
    receiver: Option<u32>,
    range: Option<crate::convert::Range>,
) -> Promise<ImpulseResponses> {
    use support::{About, guarded};
    let read = move |source| {
        engine::ImpulseResponses::from_sofa(&source, receiver.to_rust()?, range.map(|range| (range.low, range.high)))
    };
    job.run(move |_, _| guarded(&path, || read(crate::host::open(&path).about(&path)?).about(&path)))
}

#[napi(catch_unwind)]
pub fn geometry_responses(array: MicrophoneArray, angles: Vec<f64>, sample_rate: u32) -> Result<ImpulseResponses> {
    Ok(engine::ImpulseResponses::of_geometry(&array.to_rust()?, &angles, sample_rate)?.to_js())
}

/// Columns of one length from the chosen channels of recordings of any, padded with zeros.
#[napi(catch_unwind)]
pub fn stack_audio(job: &Job, sources: Vec<AudioSource>, sample_rate: u32) -> Result<Promise<Matrix>> {
    let inputs: Vec<_> = sources.to_rust()?;
    Ok(job.run(move |models, _| engine::ImpulseResponses::stack(&inputs, sample_rate, models)))
}

#[napi(catch_unwind)]
pub fn transpose(matrix: Matrix) -> Result<Matrix> {
    Ok(matrix.to_rust()?.reversed_axes().to_js())
}

/// Impulse responses, taps × directions at 16 kHz, of a made-up body.
#[napi(catch_unwind)]
pub fn scatterer(angles: Vec<f64>, seed: u32) -> Result<Matrix> {
    Ok(engine::SceneRenderer::made_up_body(&angles, seed)?.to_js())
}

/// The synthesised voices that ship, at 16 kHz.
#[napi(catch_unwind)]
pub fn shipped_voices(job: &Job) -> Promise<Vec<Float32Array>> {
    job.run(|models, _| models.voices())
}

#[napi]
pub struct Stage(Arc<engine::SceneRenderer>);

#[napi]
impl Stage {
    /// `taps` is taps × (directions × channels), at the rate of the scenes.
    #[napi(constructor, catch_unwind)]
    pub fn new(angles: Vec<f64>, taps: Matrix, sample_rate: u32, channels: u32) -> Result<Self> {
        Ok(Self(Arc::new(engine::SceneRenderer::new(&angles, &taps.to_rust()?, sample_rate, channels as usize)?)))
    }

    /// The mixture, interleaved. Then, at the first microphone, the same with no noise, and each talker alone.
    #[napi(catch_unwind)]
    pub fn render(&self, job: &Job, plan: ScenePlan) -> Result<Promise<Vec<Float32Array>>> {
        let (renderer, plan) = (self.0.clone(), plan.to_rust()?);
        Ok(job.run(move |models, _| renderer.render(&plan, models)))
    }

    /// White noise as played, and as picked up from `angle`.
    #[napi(ts_return_type = "Promise<[Float32Array, Float32Array]>", catch_unwind)]
    pub fn calibration_pair(&self, job: &Job, angle: f64, length: u32, seed: u32) -> Promise<Vec<Float32Array>> {
        let renderer = self.0.clone();
        job.run(move |_, _| renderer.calibration_pair(angle as f32, length as usize, seed).map(Vec::from))
    }
}
