//! What a calibration knows of a device: its directions, its responses and its microphones.
//!
//! A [`Device`] is made by `calibrate` or read by `engine`, and is what `localize` prepares a solver from. Its [`Grid`]
//! gives the azimuths between the calibrated ones. [`body`] holds the direct-path responses without the room, and
//! [`ripple`] the room's fine structure. A [`Geometry`] stands in for measured responses where the microphones are
//! bare. [`analysis`] says how well the directions differ.
//!
//! That a body's spectral cues give direction to one microphone is from El Badawy and Dokmanić, "Direction of Arrival
//! with One Microphone, a few LEGOs, and Non-Negative Matrix Factorization", 2018.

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
