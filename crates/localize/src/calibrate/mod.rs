//! Measuring a device: from noise, sweeps, impulse responses or speech.

mod align;
mod array;
mod arrival;
mod assess;
mod direct;
mod direction;
mod energy;
mod measure;
mod played;
mod responses;
mod sound;
mod speech;
mod spoiled;
mod talkers;

pub use array::{ArrayDirection, array_responses};
pub use assess::{Assessment, assess};
pub use direct::Room;
pub use direction::{Direction, Responses};
pub use measure::{Measurement, Take};
pub use played::{Played, what_was_played};
pub use responses::{direct, responses, shows_a_room};
pub use sound::{Sound, is_impulse_response};
pub use spoiled::Spoiled;
