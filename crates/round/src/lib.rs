//! A calibration in one take: the signal that is played while the device is turned, and the steps in a recording of it.
//! Users keep their signals and takes, so the header, the sweeps and their timing must never change within a version.

mod cues;
mod find;
mod header;
mod judge;
mod plan;
mod responses;
mod sweep;

pub use cues::{PLAYED_RATE, piece};
pub use header::{HEADER_SECONDS, read_header};
pub use judge::{Fault, Heard, Step, hear};
pub use plan::Plan;
pub use sweep::HIGHEST_MEASURED;
