//! A device.

pub mod analysis;
mod array;
pub mod body;
mod contrast;
mod device;
mod geometry;
mod grid;
pub mod ripple;

pub use array::{Array, Measured, Microphones};
pub use contrast::{contrast, duplicates, useful_band};
pub use device::{Device, Direct, SharedResponse, rings};
pub use geometry::{Geometry, MOST_MICROPHONES, check_microphones};
pub use grid::{Grid, Point, TOLERANCE, distance, turn};
