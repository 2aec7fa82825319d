//! Directions from one microphone or several.

mod answer;
mod array;
mod peaks;
mod penalized;
mod search;
mod setup;
mod solver;
mod solvers;

pub use answer::{Answer, Count, Guards, Placement, Signal, Source};
pub use array::{ArraySearch, Observation, Votes, prominence};
pub use peaks::peaks;
pub use penalized::{ExternalSolver, Penalized, PenalizedSettings};
pub use search::{Evidence, MISMATCH_PRIOR, Member, Recent, RegressionInputs, Search, mismatch_probability};
pub use setup::Setup;
pub use solver::{Finding, Solver, narrowed};
pub use solvers::prepare;
