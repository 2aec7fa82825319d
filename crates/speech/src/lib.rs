//! The localizer's networks, which tell from speech alone how it was filtered and when it is spoken. They know no
//! directions.
//!
//! [`Networks`] reads them from bytes. The [`ResponseEstimator`] gives the frequency response that a recording passed
//! through, with its error covariance, and holds the mismatch detector. [`direct_path`] masks the time-frequency bins
//! of an array that the direct sound dominates. The [`SpeechDetector`] detects voice activity in long recordings,
//! and the [`SoundClassifier`] tells speech from other sounds.
//!
//! The networks are ours: `scripts/training` defines and trains them, and `docs/method.md` describes them.

mod bands;
mod classifier;
pub mod direct_path;
mod estimator;
mod networks;
mod segment;
pub mod voice;

pub use classifier::SoundClassifier;
pub use estimator::{
    Attention, CalibrationErrors, Estimate, Fit, MismatchFeatures, ResponseEstimator, Stream, Verdict, frames,
    speech_presence,
};
pub use networks::Networks;
pub use segment::{Activity, SpeechDetector};

/// The sample rate at which these networks work.
pub const RATE: u32 = 16_000;
