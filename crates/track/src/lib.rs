//! Tracking.

mod array;
mod belief;
mod follower;
mod one_microphone;
mod roster;
mod runs;
mod tracker;

pub use roster::Talker;
pub use tracker::{Line, Tracker};
