//! What speech says of the filter that coloured it, and when it is spoken. Knows no directions.

mod listener;
pub mod picker;
mod segment;

pub use listener::{Attention, Case, ECHO_SHARES, Estimate, Listener, Listeners, frames, speech_presence};
pub use segment::{Activity, SpeechDetector};

/// The sample rate at which the listener works.
pub const RATE: u32 = 16_000;
