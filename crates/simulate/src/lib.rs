//! Simulated recordings, for evaluating a calibration and for trying things out.
//!
//! A [`Stage`] holds a device's impulse responses, and renders a [`Scene`] of [`Talker`]s, [`Reverb`] and [`Noise`]
//! through them. [`scatterer`] makes up a device, and [`synthesize_voice`] a voice.
//!
//! Reverberation is an exponentially decaying diffuse field (Polack, 1993).

mod made_up;
mod scene;

pub use made_up::{scatterer, synthesize_voice};
pub use scene::{Noise, Reverb, Scene, Stage, Talker};
