//! The default solver for one microphone. It makes the NMF's group constraint hard, and scores each hypothesis in three
//! ways: by the response estimator's output, by the fine structure of a long response, and by the misfit of an NMF with
//! only that hypothesis' groups. `docs/method.md` has the whole method.

mod band;
mod beam;
mod clip;
mod comparison;
mod counting;
mod evidence;
mod fine_structure;
mod fit;
mod fitted;
mod likelihood_map;
mod masked;
mod own_noise;
mod prepared;
mod regression;
mod scores;
mod several;
mod single;
mod solver;
mod spans;
mod stream;
mod summary;
mod templates;

pub use evidence::{MISMATCH_PRIOR, mismatch_probability};
pub use prepared::Search;
pub use regression::RegressionInputs;
pub(crate) use solver::SURELY_SPEECH;
pub use summary::Member;
