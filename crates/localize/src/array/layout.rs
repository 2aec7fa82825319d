//! What a calibration knows of several microphones.

use super::geometry::{DISTANCE, Geometry, SPEED_OF_SOUND};
use super::measured::Measured;
use super::templates::Hypothesis;
use crate::RATE;
use crate::device::Device;
use crate::grid::distance;
use ndarray::Array3;
use std::f32::consts::PI;

/// Taps to either side of a computed pulse.
const PULSE: f32 = 24.0;
/// Degrees from a target at which another direction begins. Half way there, the two are equally likely.
const RIVALS: f32 = 30.0;

#[derive(Clone)]
pub enum Microphones {
    Placed(Geometry),
    Measured(Measured),
}

#[derive(Clone)]
pub struct Array {
    pub microphones: Microphones,
    /// The number that users know each microphone by: its channel in their recordings.
    pub channels: Vec<usize>,
}

impl Array {
    pub(super) fn hypotheses(&self, device: &Device) -> Vec<Vec<Hypothesis>> {
        match &self.microphones {
            Microphones::Placed(geometry) => geometry.hypotheses(),
            Microphones::Measured(measured) => measured.hypotheses(device),
        }
    }

    /// What is left of an answer's confidence, for what the microphones cannot hear.
    pub(super) fn trust(&self, angle: f32) -> f32 {
        if let Microphones::Placed(geometry) = &self.microphones { geometry.trust(angle) } else { 1.0 }
    }

    /// The gains of bare microphones are not known, so only their phases count.
    pub(super) fn knows_levels(&self) -> bool {
        matches!(self.microphones, Microphones::Measured(_))
    }
}

impl Geometry {
    /// Directions × microphones × taps, for talkers at the array's height: each a windowed sinc.
    pub fn responses(&self, angles: &[f32], sample_rate: u32) -> Array3<f32> {
        let lead = PULSE + (self.width() / SPEED_OF_SOUND * sample_rate as f32).ceil();
        let delays: Vec<Vec<f32>> = angles.iter().map(|&angle| self.delays(angle, 0.0, DISTANCE)).collect();
        Array3::from_shape_fn(
            (angles.len(), self.microphones(), 2 * lead as usize + 1),
            |(direction, microphone, tap)| match tap as f32 - lead - delays[direction][microphone] * sample_rate as f32
            {
                off if off.abs() >= PULSE => 0.0,
                off if off.abs() < 1e-4 => 1.0,
                off => (PI * off).sin() / (PI * off) * (0.5 * PI * off / PULSE).cos().powi(2),
            },
        )
    }
}

impl Device {
    /// The `array_responses` of an angle, and then of directions all round that are not it.
    pub fn target_and_rivals(&self, angle: f32) -> Option<Array3<f32>> {
        let around = self.angles.iter().copied().step_by(self.angles.len().div_ceil(72));
        let places = [angle].into_iter().chain(around.filter(|&other| distance(other, angle) >= RIVALS));
        self.array_responses(&places.map(|angle| (angle, None)).collect::<Vec<_>>())
    }

    /// Directions × microphones × taps, at `RATE`, for each of `places`: an angle, and perhaps an elevation.
    /// A measured array gives its nearest direction's. `None` for one microphone.
    pub fn array_responses(&self, places: &[(f32, Option<f32>)]) -> Option<Array3<f32>> {
        Some(match &self.array.as_ref()?.microphones {
            Microphones::Placed(geometry) => {
                geometry.responses(&places.iter().map(|place| place.0).collect::<Vec<_>>(), RATE)
            }
            Microphones::Measured(measured) => {
                let nearest = |&(angle, elevation): &(f32, Option<f32>)| {
                    let up = |own: usize| elevation.zip(self.elevations.get(own)).map_or(0.0, |(a, b)| (a - b).abs());
                    let off = |own: usize| distance(self.angles[own], angle) + up(own);
                    (0..self.angles.len()).min_by(|&a, &b| off(a).total_cmp(&off(b))).unwrap_or(0)
                };
                measured.taps.select(ndarray::Axis(0), &places.iter().map(nearest).collect::<Vec<_>>())
            }
        })
    }
}
