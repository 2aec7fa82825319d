//! Tracking and separating a stream. In each `push`, `last` ends the stream, and several channels are interleaved.

use crate::calibration::Direction;
use crate::convert::{Range, ToRust, objects};
use crate::denoiser::Network;
use crate::failure::Result;
use crate::input::Fault;
use crate::job::{Job, Promise, Shared, shared};
use crate::localizer::{Solver, Source};
use crate::settings::Count;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;

objects! {
    to_rust: TrackerOptions = engine::TrackerOptions => {
        pub name: String,
        pub sample_rate: u32,
        pub interval: f64,
        pub sources: Count,
        #[napi(ts_type = "'speech' | 'noise' | 'any'")]
        pub signal: String,
    }
    to_js: Talker = engine::Talker => {
        pub id: u32,
        pub source: Source,
        pub speaking: bool,
    }
    to_js: Line = engine::Line => {
        pub start: f64,
        pub end: f64,
        pub talkers: Vec<Talker>,
        pub scores: Float32Array,
    }
    /// The new lines, and what is known of the stream after them.
    to_js: Tracked = engine::Tracked => {
        pub lines: Vec<Line>,
        pub narrowed: Option<Range>,
        pub unfit: bool,
        pub other_sound: bool,
        pub faults: Vec<Fault>,
    }
}

#[napi]
pub struct Tracker(Shared<engine::Tracker>);

#[napi]
impl Tracker {
    #[napi(constructor, catch_unwind)]
    pub fn new(solver: &Solver, options: TrackerOptions) -> Result<Self> {
        Ok(Self(shared(engine::Tracker::new(&solver.0, options.to_rust()?)?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Tracked> {
        let samples = samples.to_vec();
        job.step(&self.0, move |tracker, progress| tracker.push(&samples, last, progress))
    }
}

#[napi]
pub struct Separator(Shared<engine::Separator>);

#[napi]
impl Separator {
    #[napi(constructor, catch_unwind)]
    pub fn new(
        solver: &Solver,
        network: &Network,
        name: String,
        talkers: Vec<Direction>,
        placement: String,
        rate: u32,
    ) -> Result<Self> {
        let talkers: Vec<_> = talkers.to_rust()?;
        Ok(Self(shared(engine::Separator::with_network(
            &solver.0,
            Some(&network.inner),
            &name,
            &talkers,
            placement.to_rust()?,
            rate,
        )?)))
    }

    /// The microphones that have been left out so far.
    #[napi(catch_unwind)]
    pub fn faults(&self, job: &Job) -> Promise<Vec<Fault>> {
        job.step(&self.0, |separator, _| Ok(separator.faults().to_vec()))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Vec<Float32Array>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |separator, progress| separator.push(&samples, last, progress))
    }
}

#[napi]
pub struct BlindSeparator(Shared<engine::BlindSeparator>);

#[napi]
impl BlindSeparator {
    #[napi(constructor, catch_unwind)]
    pub fn new(network: &Network, rate: u32) -> Result<Self> {
        Ok(Self(shared(engine::BlindSeparator::new(&network.inner, rate)?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Vec<Float32Array>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |separator, progress| separator.push(&samples, last, progress))
    }
}
