//! DOA from several microphones. The direct-path mask selects the time-frequency bins in which a talker's direct sound
//! dominates, and these vote for the steering vectors that they resemble. Steering vectors are computed or measured, so
//! one solver serves both.

mod background;
mod bins;
mod case;
mod decide;
mod detect;
mod elevation;
mod fit;
mod heard;
mod hypotheses;
mod noise;
mod observation;
mod onsets;
mod prepared;
mod resolution;
mod solver;
mod spectral_cues;
mod templates;
mod votes;
mod weights;

pub use prepared::ArraySearch;
