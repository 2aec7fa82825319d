//! The message between hearing and following.

use localize::Detections;
use speech::voice::Embedding;

/// What the solver and the speaker embedding make of the latest samples.
#[derive(Clone)]
pub struct Step {
    pub seconds: f32,
    /// Digital silence, which is no pause to hold a talker through.
    pub muted: bool,
    pub detections: Detections,
    pub voice: Embedding,
}
