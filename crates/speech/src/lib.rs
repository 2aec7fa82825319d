//! What speech says of the filter that coloured it, and when it is spoken. Knows no directions.

pub mod direct_path;
mod estimator;
mod networks;
mod segment;

pub use estimator::{Attention, Estimate, MismatchFeatures, REVERB_SHARES, ResponseEstimator, frames, speech_presence};
pub use networks::Networks;
pub use segment::{Activity, SpeechDetector};

/// The sample rate at which the listener works.
pub const RATE: u32 = 16_000;
