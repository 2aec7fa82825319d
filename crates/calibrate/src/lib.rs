//! Measuring a device: from noise, sweeps, impulse responses or speech.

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
