//! Who spoke when, and a track for each. In each `push`, `last` ends the stream, and several channels are interleaved.

use crate::convert::{Range, ToRust, objects};
use crate::denoiser::Network;
use crate::failure::Result;
use crate::input::Fault;
use crate::job::{Job, Promise, Shared, shared};
use crate::localizer::{Solver, Source};
use crate::tracker::{Tracked, TrackerOptions};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use support::unusable;

objects! {
    to_rust: DiarizerOptions = engine::DiarizerOptions => {
        pub name: String,
        pub sample_rate: u32,
        pub people: Option<u32>,
        pub seconds: Option<f64>,
    }
    to_js: Speaker = engine::Speaker => {
        pub id: u32,
        pub source: Option<Source>,
        pub seconds: f64,
    }
    to_js: Position = engine::Position => {
        pub angle: f64,
        pub elevation: Option<f64>,
        pub velocity: f64,
    }
    to_js: Turn = engine::Turn => {
        pub id: u32,
        pub start: f64,
        pub end: f64,
        pub position: Option<Position>,
    }
    to_js: Warnings = engine::Warnings => {
        pub narrowed: Option<Range>,
        pub unfit: bool,
        pub crowded: bool,
        pub faults: Vec<Fault>,
    }
    to_js: Diarization = engine::Diarization => {
        pub seconds: f64,
        pub speakers: Vec<Speaker>,
        pub turns: Vec<Turn>,
        #[napi(ts_type = "'anywhere' | 'calibratedSpot'")]
        pub placement: String,
        pub warnings: Warnings,
    }
    to_js: Voice = engine::Voice => {
        pub id: u32,
        pub source: Source,
        pub samples: Float32Array,
    }
    to_js: Stretch = engine::Stretch => {
        pub start: f64,
        pub end: f64,
        pub voices: Vec<Voice>,
    }
    to_js: Separated = engine::Separated => {
        pub stretches: Vec<Stretch>,
        pub tracked: Tracked,
    }
}

#[napi]
pub struct Diarizer(Shared<(engine::Diarizer, Option<engine::Diarization>)>);

#[napi]
impl Diarizer {
    /// With no solver, it goes by the voices alone.
    #[napi(constructor, catch_unwind)]
    pub fn new(job: &Job, solver: Option<&Solver>, options: DiarizerOptions) -> Result<Self> {
        Ok(Self(shared((
            engine::Diarizer::new(solver.map(|solver| &solver.0), &job.models, options.to_rust()?)?,
            None,
        ))))
    }

    /// Gives the answer after the last block.
    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Option<Diarization>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |(diarizer, found), progress| {
            diarizer.push(&samples, progress)?;
            *found = last.then(|| diarizer.finish(progress)).transpose()?;
            Ok(found.clone())
        })
    }
}

#[napi]
pub struct PeopleSeparator(Shared<engine::PeopleSeparator>);

#[napi]
impl PeopleSeparator {
    /// For the people that a diarizer has found.
    #[napi(constructor, catch_unwind)]
    pub fn new(
        solver: Option<&Solver>,
        network: &Network,
        name: String,
        diarizer: &Diarizer,
        keeps_pauses: bool,
        rate: u32,
    ) -> Result<Self> {
        let found = diarizer.0.try_lock().ok().and_then(|state| state.1.clone());
        let found = found.map_or_else(|| unusable("The diarizer has not finished"), Ok)?;
        Ok(Self(shared(match solver {
            Some(solver) => engine::PeopleSeparator::with_network(
                &solver.0,
                Some(&network.inner),
                &name,
                &found,
                keeps_pauses,
                rate,
            )?,
            None => engine::PeopleSeparator::by_voices(&network.inner, &found, keeps_pauses, rate)?,
        })))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Vec<Float32Array>> {
        let samples = samples.to_vec();
        job.step(&self.0, move |separator, progress| separator.push(&samples, last, progress))
    }
}

#[napi]
pub struct LiveSeparator(Shared<engine::LiveSeparator>);

#[napi]
impl LiveSeparator {
    #[napi(constructor, catch_unwind)]
    pub fn new(solver: &Solver, options: TrackerOptions) -> Result<Self> {
        Ok(Self(shared(engine::LiveSeparator::new(&solver.0, options.to_rust()?)?)))
    }

    #[napi(catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Promise<Separated> {
        let samples = samples.to_vec();
        job.step(&self.0, move |separator, progress| separator.push(&samples, last, progress))
    }
}
