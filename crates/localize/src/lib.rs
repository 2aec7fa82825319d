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
pub use array::{ArraySearch, Heard, Votes, prominence};
pub use peaks::peaks;
pub use penalized::{Elsewhere, Penalized, PenalizedSettings};
pub use search::{DOUBT_PRIOR, Recent, Search, Testimony, chance_of_no_fit};
pub use setup::Setup;
pub use solver::{Finding, Solver, narrowed};
pub use solvers::prepare;
