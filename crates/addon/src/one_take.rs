//! The signal for a calibration in one take, and the steps in such a take.

use crate::convert::{ToRust, names, objects, plain};
use crate::failure::Result;
use crate::input::{AudioSource, Reading};
use crate::job::{Job, Promise};
use calibrate::one_take;
use engine::Plan;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use support::require;

names! { one_take::Fault { "missing" => Missing, "disturbed" => Disturbed, "late" => Late, "unturned" => Unturned } }

objects! {
    to_js: FoundStep = one_take::Step => {
        /// Interleaved, if the take has several channels.
        pub response: Option<Float32Array>,
        #[napi(ts_type = "'missing' | 'disturbed' | 'late' | 'unturned'")]
        pub fault: Option<String>,
    }
    to_js: FoundSteps = engine::FoundSteps => {
        /// Empty if the take holds none.
        pub steps: Vec<FoundStep>,
        pub sample_rate: u32,
        pub reading: Reading,
        /// Parts in a million.
        pub drift: f64,
        pub snr: f64,
        /// No step differs from the one before.
        pub still: bool,
    }
}

#[napi(object)]
pub struct PlannedStep {
    pub angle: f64,
    pub start: f64,
    pub end: f64,
    /// How many send the user to this step.
    pub chimes: u32,
}

#[napi]
pub struct SignalPlan(Plan);

plain! { to_js: Plan => SignalPlan = SignalPlan; }

#[napi]
impl SignalPlan {
    #[napi(constructor, catch_unwind)]
    pub fn new(first: f64, last: f64, step: f64, turn_seconds: f64) -> Result<Self> {
        Ok(Self(Plan::new(first, last, step, turn_seconds).or_else(support::unusable)?))
    }

    #[napi(getter)]
    pub fn steps(&self) -> Vec<PlannedStep> {
        let Self(plan) = self;
        let planned = |at| PlannedStep {
            angle: plan.angle(at),
            start: plan.start(at),
            end: plan.end(at),
            chimes: plan.chimes(at) as u32,
        };
        (0..plan.steps()).map(planned).collect()
    }

    #[napi(getter)]
    pub fn seconds(&self) -> f64 {
        self.0.seconds()
    }

    #[napi(getter)]
    pub fn sample_rate(&self) -> u32 {
        one_take::PLAYED_RATE
    }

    /// Piece 0 is the intro, and each further one a step with its chime.
    #[napi(catch_unwind)]
    pub fn piece(&self, job: &Job, piece: u32) -> Promise<Float32Array> {
        let (plan, piece) = (self.0, piece as usize);
        job.run(move |_, _| {
            require(piece <= plan.steps(), "The signal has no such piece").map(|()| one_take::piece(&plan, piece))
        })
    }

    #[napi(catch_unwind)]
    pub fn find_steps(&self, job: &Job, take: AudioSource) -> Result<Promise<FoundSteps>> {
        let (plan, take) = (self.0, take.to_rust()?);
        Ok(job.run(move |models, progress| engine::find_steps(&take, &plan, models, progress)))
    }
}

/// The plan that a file spells out, or `null` if it is another sound.
#[napi(catch_unwind)]
pub fn read_signal_plan(job: &Job, signal: AudioSource) -> Result<Promise<Option<SignalPlan>>> {
    let signal = signal.to_rust()?;
    Ok(job.run(move |models, _| engine::read_plan(&signal, models)))
}
