//! The penalized solver's activations, for the toolkit's classes.

use crate::arrays::{Matrix, doubles, singles};
use crate::input::{AudioSource, Input};
use crate::job::{Job, Promised, about, failure, require};
use crate::localizer::{Direction, Guards, Solver};
use crate::settings;
use localize::{Answer, Penalized, Solver as _};
use napi::Result;
use napi::bindgen_prelude::Either;
use napi_derive::napi;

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

/// Of audio, or of magnitudes (bins × frames). With `only`, just those angles' groups are used.
#[napi(ts_return_type = "Promise<Factors>", catch_unwind)]
pub fn factorize(
    job: &Job,
    solver: &Solver,
    data: Either<AudioSource, Matrix>,
    sources: u32,
    auto: bool,
    only: Option<Vec<f64>>,
) -> Result<Promised<Factors>> {
    let (solver, count) = (solver.of_kind::<Penalized>()?, settings::count(sources, auto)?);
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
                solver.spectrogram(&input.recording(solver.sample_rate())?.0).map_err(about(&input.name))?,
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
                        solver.window()
                    ),
                )?;
                ("The spectrogram".into(), matrix)
            }
        };
        let solution = solver.factorize(spectrogram.view(), only.as_deref(), progress).map_err(about(&name))?;
        let strengths = Answer { scores: solution.group_norms.clone(), ..Answer::default() };
        Ok(Factors {
            sources: localize::peaks(solver.grid(), strengths, count)
                .map_err(about(&name))?
                .sources
                .iter()
                .map(Direction::from)
                .collect(),
            activations: Matrix::of(&solution.activations),
            group_norms: doubles(&solution.group_norms),
            guards: solver.guards(solution.guards).into(),
            losses: solution.losses,
            converged: solution.converged,
        })
    }))
}
