//! DOA from several microphones. The direct-path mask selects the time-frequency bins in which a talker's direct sound
//! dominates, and these vote for the steering vectors that they resemble. Steering vectors are computed or measured, so
//! one solver serves both.

mod bins;
mod decide;
mod detect;
mod fit;
mod hypotheses;
mod observation;
mod prepared;
mod solver;
mod spectral_cues;
mod templates;
mod votes;

pub use prepared::ArraySearch;
