//! Scenes from impulse responses, and a made-up device and voices for trying things out.

mod made_up;
mod scene;

pub use made_up::{scatterer, synthesize_voice};
pub use scene::{Noise, Reverb, Scene, Stage, Talker};
