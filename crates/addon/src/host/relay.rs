//! Hands the penalized solver's problems to JavaScript, which has them solved on a GPU by the training addon.

use crate::convert::{Matrix, ToJs, ToRust};
use localize::ExternalSolver;
use napi::Status;
use napi::threadsafe_function::{ThreadsafeFunction, ThreadsafeFunctionCallMode};
use napi_derive::napi;
use ndarray::Array2;
use nmf::{GuardCounts, Solution};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;
use support::Error;

/// How soon a wait notices that its job was cancelled.
const POLL: Duration = Duration::from_millis(50);

#[napi(object)]
pub struct Solved {
    pub activations: Matrix,
    pub group_norms: Vec<f64>,
    pub losses: Vec<f64>,
    pub converged: bool,
    pub model_floored: f64,
    pub ratio_capped: f64,
}

#[napi]
pub struct Reply(Sender<Result<Solution, String>>);

#[napi(object, object_from_js = false)]
pub struct Problem {
    pub data: Matrix,
    pub atoms: Matrix,
    pub allowed: Vec<bool>,
    pub reply: Reply,
}

#[napi]
impl Reply {
    #[napi]
    pub fn fail(&self, cause: String) {
        let _ = self.0.send(Err(cause));
    }

    #[napi(catch_unwind)]
    pub fn give(&self, solved: Solved) {
        let Solved { activations, group_norms, losses, converged, model_floored, ratio_capped } = solved;
        let guards = GuardCounts { model_floored: model_floored as u64, ratio_capped: ratio_capped as u64 };
        let finite = activations.to_rust().ok().filter(|all: &Array2<f32>| all.iter().all(|x| x.is_finite()));
        let group_norms = group_norms.into_iter().map(|norm| norm as f32).collect();
        let solution = finite.map(|activations| Solution { activations, group_norms, losses, converged, guards });
        let _ = self.0.send(solution.ok_or("it overflowed".into()));
    }
}

/// Weak, so that a solver that is kept does not keep the process alive.
pub type Relay = ThreadsafeFunction<Problem, (), Problem, Status, false, true>;

pub fn relayed(relay: Relay) -> ExternalSolver {
    Arc::new(move |data, atoms, allowed, progress| {
        let (sender, receiver) = channel();
        let [data, atoms] = [data.to_owned().to_js(), atoms.to_owned().to_js()];
        let problem = Problem { data, atoms, allowed: allowed.to_vec(), reply: Reply(sender) };
        relay.call(problem, ThreadsafeFunctionCallMode::NonBlocking);
        let outcome = loop {
            progress.check()?;
            match receiver.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                outcome => break outcome.unwrap_or(Err("it gave no answer".into())),
            }
        };
        outcome.map_err(|cause| Error::Unusable(format!("could not be solved on the GPU: {cause}")))
    })
}
