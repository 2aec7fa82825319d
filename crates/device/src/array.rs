//! What a calibration knows of several microphones.

use crate::geometry::Geometry;
use ndarray::Array3;

#[derive(Clone)]
pub struct Measured {
    /// The direct-path impulse responses at `RATE`: directions × microphones × taps. The microphones of one direction
    /// share a clock.
    pub taps: Array3<f32>,
    /// Whether they were cut out of room impulse responses.
    pub from_room: bool,
    /// Whether they are relative transfer functions: the played signal is unknown, so only the differences between
    /// microphones hold.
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
    /// A factor from 0 to 1 on every confidence, for the directions that the geometry cannot resolve.
    pub fn reliability(&self, angle: f32) -> f32 {
        if let Microphones::Geometry(geometry) = &self.microphones { geometry.reliability(angle) } else { 1.0 }
    }

    /// Whether level differences can be used. The gains of bare microphones are unknown, so only their phases count.
    pub fn knows_levels(&self) -> bool {
        matches!(self.microphones, Microphones::Measured(_))
    }
}
