//! Directions over time, from a stream, with an id for each talker.
//!
//! A [`Tracker`] takes any solver of `localize`. Push samples into it in chunks of any size, and it returns a [`Line`]
//! for each interval, with the [`Talker`]s that are speaking. One talker is followed by a filter that keeps a posterior
//! from line to line. For several, the latest seconds are localized afresh.
//!
//! The filter for one microphone is Bayesian online change-point detection (Adams and MacKay, 2007).

mod array;
mod belief;
mod follower;
mod one_microphone;
mod roster;
mod runs;
mod tracker;

pub use roster::Talker;
pub use tracker::{Line, Tracker};
