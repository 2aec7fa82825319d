//! Directions from one microphone: calibration, the two solvers, tracking and separation.

pub mod analysis;
mod body;
pub mod calibrate;
mod device;
pub mod dictionary;
mod error;
mod grid;
mod listener;
mod penalized;
mod recording;
mod search;
mod segment;
mod separate;
pub mod simulate;
mod spectra;
mod track;

pub use device::{Colouring, Device, Direct, rings};
pub use error::{Error, Result};
pub use grid::{Grid, TOLERANCE, distance};
pub use listener::{Listener, Listeners};
pub use penalized::{Penalized, PenalizedSettings};
pub use recording::{Answer, Count, Recording, Source};
pub use search::{Search, Signal};
pub use segment::{Activity, SpeechDetector};
pub use separate::Separator;
pub use spectra::{Band, Spectra};
pub use track::{Line, Talker, Tracker};

/// The sample rate at which the search solver, tracking and separation work.
pub const RATE: u32 = 16_000;
