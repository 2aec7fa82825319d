//! Preparing a solver, and asking it.

use crate::arrays::{Calibration, Columns, Range, doubles};
use crate::input::{AudioSource, Fault, Input, Reading, require_memory};
use crate::job::{Job, Promised, about, failure, guarded};
use crate::relay::{Relay, relayed};
use crate::settings::{self, Penalties, Transform};
use device::Device;
use dsp::Spectra;
use localize::{Answer, Count, Setup};
use napi::{Error, Result};
use napi_derive::napi;
use rayon::prelude::*;
use std::any::Any;
use std::sync::{Arc, OnceLock};

/// What a solver needs for each sample of a recording.
const WORKING_BYTES: usize = 16;

#[napi]
pub struct Networks {
    pub(crate) inner: speech::Networks,
}

#[napi]
impl Networks {
    /// The first that are made also choose the channel of every recording.
    #[napi(constructor, catch_unwind)]
    pub fn new(folder: String) -> Self {
        Self { inner: SHIPPED.get_or_init(|| speech::Networks::in_folder(&folder)).clone() }
    }
}

static SHIPPED: OnceLock<speech::Networks> = OnceLock::new();

pub fn speech_probability(samples: &[f32], sample_rate: u32) -> f32 {
    SHIPPED.get().map_or(0.0, |networks| networks.speech_probability(samples, sample_rate))
}

#[napi(object)]
pub struct Model {
    /// Of the calibration. Errors start with it.
    pub name: String,
    pub calibration: Calibration,
    pub dictionary: Columns,
    /// One column.
    pub weights: Option<Columns>,
}

impl Model {
    fn parts(&self) -> Result<(Device, Spectra, Option<Spectra>)> {
        let named = |name: &str, error: Error| failure(format!("{name} {}", error.reason));
        Ok((
            self.calibration.device().map_err(|error| named(&self.name, error))?,
            self.dictionary.spectra().map_err(|error| named("The dictionary", error))?,
            self.weights
                .as_ref()
                .map(Columns::spectra)
                .transpose()
                .map_err(|error| named("The list of frequency weights", error))?,
        ))
    }
}

#[napi(object)]
pub struct Request {
    pub source: AudioSource,
    /// How many; or at most how many, with `auto`.
    pub sources: u32,
    pub auto: bool,
}

#[napi(object)]
pub struct Direction {
    pub angle: f64,
    pub elevation: Option<f64>,
    pub confidence: f64,
}

impl From<&localize::Source> for Direction {
    fn from(source: &localize::Source) -> Self {
        let rounded = |value: f32| (f64::from(value) * 1e3).round() / 1e3;
        Self {
            angle: rounded(source.angle),
            elevation: source.elevation.map(rounded),
            confidence: rounded(source.confidence),
        }
    }
}

#[napi(object)]
#[derive(Default)]
pub struct Outcome {
    pub error: Option<String>,
    pub sources: Vec<Direction>,
    pub scores: Option<Vec<f64>>,
    pub narrowed: Option<Range>,
    pub steady: bool,
    pub unfit: bool,
    pub at_spot: bool,
    pub reading: Reading,
    pub guards: Option<Guards>,
    pub faults: Vec<Fault>,
}

/// How often each guard of the penalized solver acted.
#[napi(object)]
pub struct Guards {
    pub transfer_epsilon: f64,
    pub reconstruction_epsilon: f64,
    pub gradient_clip_max: f64,
}

impl From<localize::Guards> for Guards {
    fn from(guards: localize::Guards) -> Self {
        Self {
            transfer_epsilon: guards.transfer_floored as f64,
            reconstruction_epsilon: guards.counts.model_floored as f64,
            gradient_clip_max: guards.counts.ratio_capped as f64,
        }
    }
}

impl Outcome {
    fn of(answer: &Answer, reading: Reading, scores: bool) -> Self {
        let (sources, scores) =
            (answer.sources.iter().map(Direction::from).collect(), scores.then(|| doubles(&answer.scores)));
        Self {
            sources,
            scores,
            narrowed: answer.narrowed.map(Range::of),
            steady: answer.steady,
            unfit: answer.unfit,
            at_spot: answer.placement == localize::Placement::CalibratedSpot,
            reading,
            guards: answer.guards.map(Guards::from),
            faults: Fault::all(&answer.faults),
            error: None,
        }
    }
}

#[napi]
pub struct Solver {
    pub(crate) inner: Arc<dyn localize::Solver>,
    pub(crate) device: Arc<Device>,
}

#[napi(object)]
pub struct PenalizedSettings {
    pub transform: Transform,
    pub penalties: Penalties,
}

#[napi(ts_return_type = "Promise<Solver>", catch_unwind)]
pub fn prepare_solver(
    job: &Job,
    networks: &Networks,
    name: String,
    model: Model,
    band: Range,
    penalized: Option<PenalizedSettings>,
    #[napi(ts_arg_type = "(problem: Problem) => void")] relay: Option<Relay>,
) -> Result<Promised<Solver>> {
    let (device, dictionary, weights) = model.parts()?;
    let external_solver = relay.map(relayed);
    let penalized =
        penalized.map(|own| own.penalties.settings(own.transform.analysis()?, external_solver)).transpose()?;
    let setup = Setup { device, dictionary, band: band.band(), weights, networks: networks.inner.clone(), penalized };
    let calibration = model.name;
    Ok(job.run(move |_| {
        let inner = localize::prepare(&name, &setup).map_err(about(&calibration))?;
        Ok(Solver { inner, device: Arc::new(setup.device) })
    }))
}

#[napi]
impl Solver {
    /// Each clip on its own: one that fails leaves the others whole.
    #[napi(ts_return_type = "Promise<Outcome[]>", catch_unwind)]
    pub fn localize(
        &self,
        job: &Job,
        requests: Vec<Request>,
        steady: bool,
        scores: bool,
    ) -> Result<Promised<Vec<Outcome>>> {
        let checked =
            |request: Request| Ok((settings::count(request.sources, request.auto)?, Input::from(request.source)));
        let requests: Vec<(Count, Input)> = requests.into_iter().map(checked).collect::<Result<_>>()?;
        let (solver, signal) = (self.inner.clone(), settings::signal(steady));
        Ok(job.run(move |progress| {
            let one = |(count, input): &(Count, Input)| {
                let outcome = guarded(&input.name, || {
                    let (recording, reading) = input.recording(solver.sample_rate())?;
                    let recording = recording.condensed();
                    require_memory(&input.name, WORKING_BYTES * recording.audio.frames())?;
                    let answer = solver.localize(&recording, *count, signal, progress).map_err(about(&input.name))?;
                    Ok(Outcome::of(&answer, reading, scores))
                });
                progress.advance().map_err(failure)?;
                Ok(outcome.unwrap_or_else(|error| Outcome { error: Some(error.reason.clone()), ..Outcome::default() }))
            };
            requests.par_iter().with_max_len(1).map(one).collect()
        }))
    }

    /// For what only one solver can do.
    pub(crate) fn of_kind<Kind: localize::Solver>(&self) -> Result<Arc<Kind>> {
        (self.inner.clone() as Arc<dyn Any + Send + Sync>).downcast().map_err(|_| failure("That needs another solver"))
    }
}
