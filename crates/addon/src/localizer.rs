//! The two solvers.

use crate::arrays::{Calibration, Columns, Matrix, Range, doubles, singles};
use crate::input::{AudioSource, Input, Reading};
use crate::job::{Job, Promised, about, failure, guarded, require};
use crate::settings::{self, Penalties, Transform};
use crate::stored::read_network;
use dsp::Spectra;
use localize::{Answer, Count, Device, Penalized, RATE, Recording, Search};
use napi::bindgen_prelude::Either;
use napi::{Error, Result};
use napi_derive::napi;
use nmf::Progress;
use rayon::prelude::*;
use std::sync::Arc;

#[napi]
pub struct Listeners {
    pub(crate) inner: speech::Listeners,
}

#[napi]
impl Listeners {
    #[napi(constructor, catch_unwind)]
    pub fn new(exact: String, room: String) -> Result<Self> {
        let read = |path: &str| read_network(path, speech::Listener::new).map(Arc::new);
        Ok(Self { inner: speech::Listeners { exact: read(&exact)?, room: read(&room)? } })
    }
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
}

/// How often each guard of the penalized solver acted.
#[napi(object)]
pub struct Guards {
    pub transfer_epsilon: f64,
    pub reconstruction_epsilon: f64,
    pub gradient_clip_max: f64,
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
            at_spot: answer.at_spot,
            reading,
            ..Self::default()
        }
    }
}

/// Each clip on its own: one that fails leaves the others whole.
fn batch(
    job: &Job,
    requests: Vec<Request>,
    solve: impl Fn(&Input, Count, &Progress) -> Result<Outcome> + Send + Sync + 'static,
) -> Result<Promised<Vec<Outcome>>> {
    let checked = |request: Request| Ok((settings::count(request.sources, request.auto)?, Input::from(request.source)));
    let requests: Vec<(Count, Input)> = requests.into_iter().map(checked).collect::<Result<_>>()?;
    Ok(job.run(move |progress| {
        let one = |(count, input): &(Count, Input)| {
            let outcome = guarded(&input.name, || solve(input, *count, progress));
            progress.advance().map_err(failure)?;
            Ok(outcome.unwrap_or_else(|error| Outcome { error: Some(error.reason.clone()), ..Outcome::default() }))
        };
        requests.par_iter().with_max_len(1).map(one).collect()
    }))
}

#[napi]
pub struct SearchSolver {
    pub(crate) search: Arc<Search>,
    pub(crate) device: Arc<Device>,
}

#[napi(ts_return_type = "Promise<SearchSolver>", catch_unwind)]
pub fn prepare_search(job: &Job, listeners: &Listeners, model: Model, band: Range) -> Result<Promised<SearchSolver>> {
    let ((device, dictionary, weights), listeners, name) = (model.parts()?, listeners.inner.clone(), model.name);
    Ok(job.run(move |_| {
        let search =
            Search::new(listeners, &device, &dictionary, band.band(), weights.as_ref()).map_err(about(&name))?;
        Ok(SearchSolver { search: Arc::new(search), device: Arc::new(device) })
    }))
}

#[napi]
impl SearchSolver {
    #[napi(ts_return_type = "Promise<Outcome[]>", catch_unwind)]
    pub fn localize(
        &self,
        job: &Job,
        requests: Vec<Request>,
        steady: bool,
        scores: bool,
    ) -> Result<Promised<Vec<Outcome>>> {
        let search = self.search.clone();
        batch(job, requests, move |input, count, progress| {
            let (recording, reading) = input.recording(RATE)?;
            let answer =
                search.localize(&recording, count, settings::signal(steady), progress).map_err(about(&input.name))?;
            Ok(Outcome::of(&answer, reading, scores))
        })
    }

    #[napi(getter)]
    pub fn band(&self) -> Range {
        Range::of(self.search.band())
    }
}

#[napi]
pub struct PenalizedSolver {
    solver: Arc<Penalized>,
    stft: dsp::Stft,
}

#[napi(ts_return_type = "Promise<PenalizedSolver>", catch_unwind)]
pub fn prepare_penalized(
    job: &Job,
    model: Model,
    transform: Transform,
    penalties: Penalties,
) -> Result<Promised<PenalizedSolver>> {
    let ((device, dictionary, weights), settings, name) =
        (model.parts()?, penalties.settings(transform.analysis()?)?, model.name);
    Ok(job.run(move |_| {
        let stft = settings.stft.clone();
        Ok(PenalizedSolver {
            solver: Arc::new(Penalized::new(&device, &dictionary, settings, weights.as_ref()).map_err(about(&name))?),
            stft,
        })
    }))
}

#[napi(object)]
pub struct Factors {
    pub sources: Vec<Direction>,
    /// (Directions · atoms) × frames.
    pub activations: Matrix,
    pub group_norms: Vec<f64>,
    pub losses: Vec<f64>,
    pub converged: bool,
    pub guards: Guards,
}

fn guards(solver: &Penalized, counts: nmf::GuardCounts) -> Guards {
    Guards {
        transfer_epsilon: solver.transfer_floored as f64,
        reconstruction_epsilon: counts.model_floored as f64,
        gradient_clip_max: counts.ratio_capped as f64,
    }
}

fn read(solver: &Penalized, stft: &dsp::Stft, input: &Input) -> Result<(Recording, Reading)> {
    let (recording, reading) = input.recording(solver.sample_rate())?;
    settings::check_spectrogram(&input.name, stft, recording.samples.len()).map(|()| (recording, reading))
}

#[napi]
impl PenalizedSolver {
    #[napi(ts_return_type = "Promise<Outcome[]>", catch_unwind)]
    pub fn localize(&self, job: &Job, requests: Vec<Request>, scores: bool) -> Result<Promised<Vec<Outcome>>> {
        let (solver, stft) = (self.solver.clone(), self.stft.clone());
        batch(job, requests, move |input, count, progress| {
            let (recording, reading) = read(&solver, &stft, input)?;
            let answer = solver.localize(&recording, count, progress).map_err(about(&input.name))?;
            Ok(Outcome {
                guards: answer.guards.map(|counts| guards(&solver, counts)),
                ..Outcome::of(&answer, reading, scores)
            })
        })
    }

    /// Of audio, or of magnitudes (bins × frames). With `only`, just those angles' groups are used.
    #[napi(ts_return_type = "Promise<Factors>", catch_unwind)]
    pub fn factorize(
        &self,
        job: &Job,
        data: Either<AudioSource, Matrix>,
        sources: u32,
        auto: bool,
        only: Option<Vec<f64>>,
    ) -> Result<Promised<Factors>> {
        let (solver, stft, count) = (self.solver.clone(), self.stft.clone(), settings::count(sources, auto)?);
        let only = only.filter(|angles| !angles.is_empty()).map(|angles| singles(&angles)).transpose()?;
        let data = match data {
            Either::A(source) => Either::A(Input::from(source)),
            Either::B(matrix) => {
                Either::B(matrix.magnitudes().map_err(|error| failure(format!("The spectrogram {}", error.reason)))?)
            }
        };
        Ok(job.run(move |progress| {
            let (name, spectrogram) = match data {
                Either::A(input) => (
                    input.name.clone(),
                    solver.spectrogram(&read(&solver, &stft, &input)?.0).map_err(about(&input.name))?,
                ),
                Either::B(matrix) => {
                    let (bins, band) = (solver.freqs.len(), solver.band());
                    require(
                        matrix.nrows() == bins,
                        &format!(
                            "The spectrogram has {} bins, but the model has {bins}, from {} to {} Hz at nFft {}",
                            matrix.nrows(),
                            band.low,
                            band.high,
                            stft.size()
                        ),
                    )?;
                    ("The spectrogram".into(), matrix)
                }
            };
            let solution = solver.factorize(spectrogram.view(), only.as_deref(), progress).map_err(about(&name))?;
            Ok(Factors {
                sources: solver
                    .rank(&solution.group_norms, count)
                    .map_err(about(&name))?
                    .sources
                    .iter()
                    .map(Direction::from)
                    .collect(),
                activations: Matrix::of(&solution.activations),
                group_norms: doubles(&solution.group_norms),
                guards: guards(&solver, solution.guards),
                losses: solution.losses,
                converged: solution.converged,
            })
        }))
    }

    #[napi(getter)]
    pub fn band(&self) -> Range {
        Range::of(self.solver.band())
    }
}
