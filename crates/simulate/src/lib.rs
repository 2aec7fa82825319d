//! Scenes from impulse responses, and a made-up device and voices for trying things out.

mod made_up;
mod rehearse;
mod stage;

pub use made_up::{scatterer, synthesize_voice};
pub use rehearse::{TRIALS, rehearse};
pub use stage::{Echo, Noise, Scene, Stage, Walker};
