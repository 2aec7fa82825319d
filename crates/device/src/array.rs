//! What a calibration knows of several microphones.

use crate::geometry::Geometry;
use ndarray::Array3;

#[derive(Clone)]
pub struct Measured {
    /// Directions × microphones × taps, at `RATE`, with no room. A direction's microphones share one clock.
    pub taps: Array3<f32>,
    /// They were cut out of a room's responses.
    pub from_room: bool,
    /// Nothing is known of what was played, so they show only how the microphones differ.
    pub relative: bool,
}

#[derive(Clone)]
pub enum Microphones {
    Geometry(Geometry),
    Measured(Measured),
}

#[derive(Clone)]
pub struct Array {
    pub microphones: Microphones,
    /// The number that users know each microphone by: its channel in their recordings.
    pub channels: Vec<usize>,
}

impl Array {
    /// What is left of an answer's confidence, for what the microphones cannot hear.
    pub fn reliability(&self, angle: f32) -> f32 {
        if let Microphones::Geometry(geometry) = &self.microphones { geometry.reliability(angle) } else { 1.0 }
    }

    /// The gains of bare microphones are not known, so only their phases count.
    pub fn knows_levels(&self) -> bool {
        matches!(self.microphones, Microphones::Measured(_))
    }
}
