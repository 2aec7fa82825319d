//! Measures a device's responses from noise, sweeps, impulse responses or speech, and tests the result.
//!
//! [`what_was_played`] says which kind the takes are. A [`Direction`] collects the takes from one direction,
//! [`responses`] joins all directions, and [`direct`] separates the body from the room. [`one_take`] makes the signal
//! that is played while the device is turned, and finds its steps in a recording. [`self_test`] predicts the accuracy
//! with simulated talkers. `engine::Calibrator` puts these together.
//!
//! Magnitudes are ratios of averaged spectra (Welch, 1967), and impulse responses come from regularised deconvolution
//! (Kirkeby et al., 1998).

mod align;
mod array;
mod arrival;
mod direct;
mod direction;
mod energy;
mod from_speech;
mod measure;
pub mod one_take;
mod played;
mod responses;
pub mod self_test;
mod sound;
mod spoiled;

pub use array::{ArrayDirection, array_responses};
pub use direct::Room;
pub use direction::{Direction, Responses};
pub use measure::{Measurement, Take};
pub use played::{Played, what_was_played};
pub use responses::{direct, responses, shows_a_room};
pub use sound::{Sound, is_impulse_response};
pub use spoiled::Spoiled;
