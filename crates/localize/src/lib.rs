//! Directions from one microphone or several: calibration, the solvers and tracking.

pub mod analysis;
mod array;
mod body;
pub mod calibrate;
mod device;
pub mod dictionary;
mod grid;
mod penalized;
mod recording;
mod search;
mod solver;
mod solvers;
mod track;

pub use array::{Array, ArraySearch, Geometry, Measured, Microphones};
pub use device::{Colouring, Device, Direct, rings};
pub use grid::{Grid, TOLERANCE, distance};
pub use penalized::{Elsewhere, Penalized, PenalizedSettings};
pub use recording::{Answer, Count, Guards, Recording, Signal, Source};
pub use search::Search;
pub use solver::{Finding, Follower, Solver, peaks};
pub use solvers::{Setup, prepare};
pub use speech::RATE;
pub use support::{Error, Result, unusable};
pub use track::{Line, Talker, Tracker};
