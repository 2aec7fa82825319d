//! Diarization: who spoke when, and from where, in a whole recording.
//!
//! Push the recording into a [`Listener`], which runs the tracker over it and keeps its evidence, and then ask for the
//! [`Diarization`]. The speech is cut into short segments, a beam search gives each to a person by its direction and its
//! voice, and a small network then decides for each person and frame whether they speak. With no calibration, the voices
//! alone decide. `docs/diarization.md` has the method and its sources.

mod clip;
mod clustering;
mod clusters;
mod diarization;
mod evidence;
mod features;
mod listener;
mod paths;
mod people;
mod resegment;
mod segments;

pub use diarization::{Diarization, Speaker, Turn, Warnings};
pub use listener::{Listener, check_length};
pub use paths::Position;
pub use people::MOST_PEOPLE;

/// The stages by themselves, for `crates/engine/examples/fit_diarizer`.
#[doc(hidden)]
pub mod stages {
    pub use crate::clustering::{Label, Settings, cluster};
    pub use crate::clusters::{Cluster, clusters};
    pub use crate::evidence::Evidence;
    pub use crate::features::{FEATURES, Features};
    pub use crate::people::MOST_CLUSTERS;
    pub use crate::segments::{Segment, segments};
}
