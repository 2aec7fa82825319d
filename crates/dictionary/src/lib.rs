//! Speech dictionaries: the observations that one is learned from, and how well one reconstructs a recording.
//!
//! An [`Analysis`] fixes the STFT and the band, and turns each recording into rows for `nmf::learn`. [`reconstruct`]
//! fits a recording with the learned atoms, and measures what is left.
//!
//! A dictionary of many talkers as a model of any talker is from Sun and Mysore, "Universal speech models for speaker
//! independent single channel source separation", 2013. The phase is recovered as in Griffin and Lim (1984).

mod analysis;
mod reconstruct;
mod training;

pub use analysis::Analysis;
pub use reconstruct::{Rebuild, Reconstruction, reconstruct};
