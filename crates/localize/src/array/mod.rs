//! Directions from several microphones. The picker finds the cells in which a talker's direct sound leads, and those
//! vote for the templates that they resemble. Templates are computed or measured, so one solver serves both.

mod bins;
mod decide;
mod fit;
mod hypotheses;
mod observation;
mod prepared;
mod solver;
mod spectral_cues;
mod templates;
mod votes;

pub use observation::Observation;
pub use prepared::ArraySearch;
pub use votes::{Votes, prominence};
