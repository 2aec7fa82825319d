//! The default solver. It makes the group constraint hard, and weighs three witnesses for each hypothesis: the
//! listener's estimate of the response, the fine structure of a long response, and the misfit of an NMF with only
//! that hypothesis' groups. `docs/method.md` tells the whole story.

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
mod prepared;
mod recent;
mod regression;
mod several;
mod single;
mod solver;
mod spans;
mod summary;
mod templates;

pub use evidence::{Evidence, MISMATCH_PRIOR, mismatch_probability};
pub use prepared::Search;
pub use recent::Recent;
pub use regression::RegressionInputs;
pub(crate) use solver::SURELY_SPEECH;
pub use summary::Member;
