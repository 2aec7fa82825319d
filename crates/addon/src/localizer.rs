//! Preparing a solver, asking it, and testing it.

use crate::calibrate::Room;
use crate::calibration::Calibration;
use crate::convert::{Matrix, Range, ToRust, objects, plain};
use crate::failure::Result;
use crate::host::{Relay, relayed};
use crate::input::{AudioSource, Fault, Reading};
use crate::job::{Job, Promise};
use crate::settings::{Count, SolverOptions};
use calibrate::self_test;
use engine::{FactorInput, Localizer, Notes};
use napi::bindgen_prelude::{Either, Float32Array};
use napi_derive::napi;
use rayon::prelude::*;
use support::About;

#[napi]
pub type Clip = (AudioSource, Count);

/// Audio, or magnitudes (bins × frames).
#[napi]
pub type Data = Either<AudioSource, Matrix>;

#[napi(object)]
pub struct Source {
    pub angle: f64,
    pub elevation: Option<f64>,
    pub confidence: f64,
    pub speech: Option<bool>,
}

/// How often each guard of the penalized solver acted.
#[napi(object)]
pub struct Guards {
    pub transfer_epsilon: f64,
    pub reconstruction_epsilon: f64,
    pub gradient_clip_max: f64,
}

/// An answer, or the error that stands in for it.
#[napi(object)]
#[derive(Default)]
pub struct Outcome {
    pub answer: Option<Answer>,
    pub reading: Reading,
    pub error: Option<String>,
}

fn rounded(value: f32) -> f64 {
    (f64::from(value) * 1e3).round() / 1e3
}

plain! {
    to_js: engine::Source => Source = |engine::Source { angle, elevation, confidence, speech }| Source {
        speech,
        angle: rounded(angle),
        elevation: elevation.map(rounded),
        confidence: rounded(confidence),
    };
    to_js: localize::Guards => Guards = |localize::Guards { transfer_floored, counts }| Guards {
        transfer_epsilon: transfer_floored as f64,
        reconstruction_epsilon: counts.model_floored as f64,
        gradient_clip_max: counts.ratio_capped as f64,
    };
    to_js: support::Result<(engine::Answer, Notes)> => Outcome = |outcome| match outcome {
        Ok((answer, notes)) => Outcome { answer: Some(answer.to_js()), reading: notes.to_js(), error: None },
        Err(error) => Outcome { error: Some(error.to_string()), ..Outcome::default() },
    };
    to_js: Localizer => Solver = Solver;
}

objects! {
    to_js: Answer = engine::Answer => {
        pub sources: Vec<Source>,
        /// Empty unless they were asked for.
        pub scores: Vec<f64>,
        pub narrowed: Option<Range>,
        pub steady: bool,
        pub unfit: bool,
        #[napi(ts_type = "'anywhere' | 'calibratedSpot'")]
        pub placement: String,
        pub guards: Option<Guards>,
        pub faults: Vec<Fault>,
    }
    to_js: Factors = engine::Factors => {
        pub sources: Vec<Source>,
        /// (Directions × atoms) × frames.
        pub activations: Matrix,
        pub group_norms: Vec<f64>,
        pub losses: Vec<f64>,
        pub converged: bool,
        pub guards: Guards,
    }
    to_js: Assessment = self_test::Assessment => {
        pub useful_band: Range,
        pub contrast: f64,
        /// Pairs of indices.
        #[napi(ts_type = "[number, number][]")]
        pub duplicates: Vec<Vec<u32>>,
        pub expected_accuracy: f64,
        pub in_room: bool,
        pub at_angles_only: bool,
        #[napi(ts_type = "[degrees: number, accuracy: number]")]
        pub other_elevation: Option<Vec<f64>>,
        #[napi(ts_type = "[truth: number, answer: number][]")]
        pub misses: Vec<Vec<f64>>,
    }
    to_js: Rehearsal = self_test::Rehearsal => {
        pub trials: u32,
        #[napi(ts_type = "[truth: number, answer: number][]")]
        pub misses: Vec<Vec<f64>>,
        /// Of the first microphone, in dB.
        pub contrast: f64,
    }
}

#[napi]
pub struct Solver(pub(crate) Localizer);

#[napi(catch_unwind)]
pub fn prepare_solver(
    job: &Job,
    calibration: Calibration,
    options: SolverOptions,
    #[napi(ts_arg_type = "(problem: Problem) => void")] relay: Option<Relay>,
) -> Result<Promise<Solver>> {
    let (calibration, options) =
        (calibration.to_rust().about(&options.name)?, options.to_rust().about("The dictionary")?);
    Ok(job.run(move |models, _| Localizer::with_external_solver(&calibration, models, options, relay.map(relayed))))
}

#[napi]
impl Solver {
    /// Each clip on its own: one that fails leaves the others whole. `signal` is `speech`, `noise` or `any`.
    #[napi(catch_unwind)]
    pub fn localize(&self, job: &Job, clips: Vec<Clip>, signal: String, scores: bool) -> Result<Promise<Vec<Outcome>>> {
        let convert = |(source, count): Clip| Ok((source.to_rust()?, count.to_rust()?));
        let requests = clips.into_iter().map(convert).collect::<Result<Vec<_>>>()?;
        let (localizer, signal) = (self.0.clone(), signal.to_rust()?);
        Ok(job.run(move |_, progress| {
            let one = |(input, count): &(engine::Input, _)| {
                let mut outcome = localizer.localize(input, *count, signal, progress);
                outcome.iter_mut().filter(|_| !scores).for_each(|(answer, _)| answer.scores.clear());
                Ok(progress.advance().map(|()| outcome)?)
            };
            requests.par_iter().with_max_len(1).map(one).collect::<support::Result<Vec<_>>>()
        }))
    }

    /// If `only` lists angles, just their groups are used.
    #[napi(catch_unwind)]
    pub fn factorize(&self, job: &Job, data: Data, count: Count, only: Vec<f64>) -> Result<Promise<Factors>> {
        let data = match data {
            Either::A(source) => FactorInput::Audio(source.to_rust()?),
            Either::B(matrix) => FactorInput::Spectrogram(matrix.to_rust().about("The spectrogram")?),
        };
        let (localizer, count) = (self.0.clone(), count.to_rust()?);
        Ok(job.run(move |_, progress| localizer.factorize(data, count, &only, progress)))
    }

    #[napi(catch_unwind)]
    pub fn assess(&self, job: &Job, voices: Vec<Float32Array>, room: Option<Room>) -> Result<Promise<Assessment>> {
        let (localizer, voices, room): (_, Vec<_>, _) = (self.0.clone(), voices.to_rust()?, room.to_rust()?);
        Ok(job.run(move |_, progress| localizer.assess(room, &voices, progress)))
    }

    #[napi(catch_unwind)]
    pub fn rehearse(&self, job: &Job) -> Result<Promise<Rehearsal>> {
        let localizer = self.0.clone();
        Ok(job.run(move |_, progress| localizer.rehearse(progress)))
    }
}
