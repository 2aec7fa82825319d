//! Separates talkers by their directions and their voices. The outputs are aligned with the first microphone.
//!
//! Make a [`Splitter`] from a device. One microphone gets soft masks from a sparse NMF, which a network refines, and
//! an array gets the multichannel Wiener filter of `spatial_mixture`. A [`Separator`] applies it throughout, to talkers
//! at fixed directions. [`ByPerson`] is guided by turns, and applies it only where they overlap. [`Blind`] needs neither
//! a device nor turns.
//!
//! The NMF's model is that of El Badawy and Dokmanić (2018), under the Kullback-Leibler divergence.

mod blind;
mod block;
mod by_person;
mod fixed;
mod masks;
mod spatial;
mod splitter;
mod voices;

pub use blind::Blind;
pub use by_person::{ByPerson, Pace, Tracks, Turn};
pub use fixed::Separator;
pub use splitter::Splitter;
