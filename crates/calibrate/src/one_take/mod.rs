//! A calibration in one take: the signal that is played while the device is turned, and the steps in a recording of it.
//! Users keep their signals and takes, so the header, the sweeps and their timing must never change within a version.

mod find;
mod header;
mod plan;
mod responses;
mod signal;
mod steps;
mod sweep;

pub use header::{HEADER_SECONDS, read_header};
pub use plan::Plan;
pub use signal::{PLAYED_RATE, piece};
pub use steps::{Fault, Step, Steps, find_steps};
pub use sweep::HIGHEST_MEASURED;
