//! A calibration, as the solvers take it.

use crate::array::{Array, Microphones};
use crate::grid::{Grid, distance};
use dsp::Spectra;
use kernels::ranked;
use ndarray::{Array2, Array3, Axis};
use speech::RATE;

/// Directions within this many degrees of a ring's lowest belong to that ring.
const RING_THICKNESS: f32 = 2.6;

/// An upper ring's azimuth joins the grid if the rings below have none within this many degrees.
const UNCOVERED: f32 = 8.0;

/// Degrees from a target at which an interfering direction begins. Half way there, the two are equally likely.
const RIVALS: f32 = 30.0;

/// What is known of the filter that all of a calibration's responses share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SharedResponse {
    /// Measured against the played signal.
    Known,
    /// Measured with no reference, so the played signal's own smooth spectrum is in it.
    Smooth,
    /// Divided by one direction or by the mean.
    Unknown,
}

/// The body's direct-path impulse responses, which hold for a talker at any position.
#[derive(Clone)]
pub struct Direct {
    /// Directions × taps, at `RATE`.
    pub taps: Array2<f32>,
    /// Whether they were cut out of room impulse responses, and so are slightly wrong and include the loudspeaker's
    /// response.
    pub from_room: bool,
}

#[derive(Clone)]
pub struct Device {
    /// The azimuth of each direction, in degrees.
    pub angles: Vec<f32>,
    /// The elevation of each direction, in degrees. Empty if all have the same.
    pub elevations: Vec<f32>,
    /// Magnitude responses, with the room if there was one: directions × bins.
    pub responses: Spectra,
    pub shared_response: SharedResponse,
    /// `None` for a calibration that holds only magnitudes.
    pub direct: Option<Direct>,
    /// Set if there are several microphones. The other fields then describe the first.
    pub array: Option<Array>,
}

impl Device {
    /// The two directions on either side of an azimuth, each with its weight, in the ring nearest to the elevation.
    /// `None` outside the calibrated arcs.
    pub fn neighbours(&self, angle: f32, elevation: Option<f32>) -> Option<[(usize, f32); 2]> {
        let placed = self.rings().into_iter().filter_map(|ring| {
            let grid = Grid::new(&ring.iter().map(|&direction| self.angles[direction]).collect::<Vec<_>>());
            let point = grid.locate(angle)?;
            let off = elevation.zip(self.elevations.get(ring[0])).map_or(0.0, |(wanted, ring)| (wanted - ring).abs());
            Some((
                off,
                [(ring[point.direction], 1.0 - point.fraction), (ring[grid.next[point.direction]], point.fraction)],
            ))
        });
        placed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pair)| pair)
    }

    pub fn rings(&self) -> Vec<Vec<usize>> {
        if self.elevations.is_empty() { vec![(0..self.angles.len()).collect()] } else { rings(&self.elevations) }
    }

    /// The device as if only this ring had been measured, with one microphone.
    pub fn only(&self, ring: &[usize]) -> Self {
        Self {
            angles: ring.iter().map(|&direction| self.angles[direction]).collect(),
            elevations: Vec::new(),
            responses: self.responses.rows(ring),
            shared_response: self.shared_response,
            direct: self.direct.as_ref().map(|direct| Direct { taps: direct.taps.select(Axis(0), ring), ..*direct }),
            array: None,
        }
    }
}

/// The indices of the directions at each elevation, lowest first.
pub fn rings(elevations: &[f32]) -> Vec<Vec<usize>> {
    let mut rings: Vec<Vec<usize>> = Vec::new();
    for direction in ranked(elevations).into_iter().rev() {
        match rings.last_mut() {
            Some(ring) if elevations[direction] - elevations[ring[0]] <= RING_THICKNESS => ring.push(direction),
            _ => rings.push(vec![direction]),
        }
    }
    rings.iter_mut().for_each(|ring| ring.sort_unstable());
    rings
}

impl Device {
    /// The azimuths among which answers are sought, and how many of them belong to the lowest ring.
    pub fn grid(&self) -> (Grid, usize) {
        let rings = self.rings();
        let mut angles: Vec<f32> = rings[0].iter().map(|&direction| self.angles[direction]).collect();
        for angle in rings[1..].iter().flatten().map(|&direction| self.angles[direction]) {
            if angles.iter().all(|&known| distance(known, angle) > UNCOVERED) {
                angles.push(angle);
            }
        }
        (Grid::new(&angles), rings[0].len())
    }

    /// The `array_responses` of a target azimuth, followed by those of interfering directions all round.
    pub fn target_and_rivals(&self, angle: f32) -> Option<Array3<f32>> {
        let around = self.angles.iter().copied().step_by(self.angles.len().div_ceil(72));
        let directions = [angle].into_iter().chain(around.filter(|&other| distance(other, angle) >= RIVALS));
        self.array_responses(&directions.map(|angle| (angle, None)).collect::<Vec<_>>())
    }

    /// Impulse responses at `RATE`: `directions` × microphones × taps. A direction is an azimuth and an optional
    /// elevation, and a measured array gives its nearest one. `None` for one microphone.
    pub fn array_responses(&self, directions: &[(f32, Option<f32>)]) -> Option<Array3<f32>> {
        Some(match &self.array.as_ref()?.microphones {
            Microphones::Geometry(geometry) => {
                geometry.responses(&directions.iter().map(|direction| direction.0).collect::<Vec<_>>(), RATE)
            }
            Microphones::Measured(measured) => {
                let nearest = |&(angle, elevation): &(f32, Option<f32>)| {
                    let up =
                        |index: usize| elevation.zip(self.elevations.get(index)).map_or(0.0, |(a, b)| (a - b).abs());
                    let off = |index: usize| distance(self.angles[index], angle) + up(index);
                    (0..self.angles.len()).min_by(|&a, &b| off(a).total_cmp(&off(b))).unwrap_or(0)
                };
                measured.taps.select(ndarray::Axis(0), &directions.iter().map(nearest).collect::<Vec<_>>())
            }
        })
    }
}
