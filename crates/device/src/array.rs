//! What a calibration knows of several microphones.

use crate::geometry::Geometry;
use dsp::Complex32;
use ndarray::{Array2, Array3, Axis};

/// Two microphones are in phase at low frequencies if they are within so many metres. Measured ones are if, at the
/// second figure in cycles a sample (300 Hz), the cosine of their phase difference is over the third from every direction.
const CLOSE: f32 = 0.15;
const LOW: f32 = 300.0 / 16_000.0;
const IN_PHASE: f32 = 0.6;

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

    /// For each two microphones, whether they are in phase at low frequencies.
    pub fn close_pairs(&self) -> Array2<bool> {
        let shape = [self.channels.len(); 2];
        match &self.microphones {
            Microphones::Geometry(geometry) => Array2::from_shape_fn(shape, |(a, b)| geometry.between(a, b) <= CLOSE),
            Microphones::Measured(Measured { taps, .. }) => {
                let turns: Vec<_> =
                    (0..taps.dim().2).map(|tap| Complex32::cis(std::f32::consts::TAU * LOW * tap as f32)).collect();
                let lows = taps
                    .map_axis(Axis(2), |taps| taps.iter().zip(&turns).map(|(tap, turn)| turn * tap).sum::<Complex32>());
                let is_in_phase = |cross: Complex32| cross.re > IN_PHASE * cross.norm();
                Array2::from_shape_fn(shape, |(a, b)| {
                    lows.rows().into_iter().all(|row| is_in_phase(row[a] * row[b].conj()))
                })
            }
        }
    }

    /// Whether level differences can be used. The gains of bare microphones are unknown, so only their phases count.
    pub fn knows_levels(&self) -> bool {
        matches!(self.microphones, Microphones::Measured(_))
    }
}
