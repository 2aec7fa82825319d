//! A calibration, as the solvers take it.

use crate::array::Array;
use dsp::Spectra;
use kernels::ranked;
use ndarray::{Array2, Axis};

/// Directions within this many degrees of a ring's lowest belong to that ring.
const RING_HEIGHT: f32 = 2.6;

/// What is known of the filter that all of a calibration's responses share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Colouring {
    /// Measured against the played signal.
    Known,
    /// Measured with no reference, so the played signal's own smooth spectrum is in it.
    Smooth,
    /// Divided by one direction or by the mean.
    Unknown,
}

/// The body's own responses, which hold for a talker who stands anywhere.
#[derive(Clone)]
pub struct Direct {
    /// Directions × taps, at `RATE`.
    pub taps: Array2<f32>,
    /// They were cut out of a room's responses, and so are a little wrong, and hold the loudspeaker too.
    pub from_room: bool,
}

#[derive(Clone)]
pub struct Device {
    /// The azimuth of each direction.
    pub angles: Vec<f32>,
    /// The same for the elevation, or empty for one height.
    pub elevations: Vec<f32>,
    /// A row for each direction, with the room if there was one.
    pub responses: Spectra,
    pub colouring: Colouring,
    /// A calibration that holds magnitudes alone has none.
    pub direct: Option<Direct>,
    /// With several microphones. All else here is of the first.
    pub array: Option<Array>,
}

impl Device {
    /// The two directions beside a place, in the ring nearest to its height, each with its share. `None` outside the arcs.
    pub fn neighbours(&self, angle: f32, elevation: Option<f32>) -> Option<[(usize, f32); 2]> {
        let placed = self.rings().into_iter().filter_map(|ring| {
            let grid = crate::Grid::new(&ring.iter().map(|&direction| self.angles[direction]).collect::<Vec<_>>());
            let point = grid.place(angle)?;
            let off = elevation.zip(self.elevations.get(ring[0])).map_or(0.0, |(own, ring)| (own - ring).abs());
            Some((
                off,
                [(ring[point.direction], 1.0 - point.fraction), (ring[grid.next[point.direction]], point.fraction)],
            ))
        });
        placed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pair)| pair)
    }

    pub(crate) fn rings(&self) -> Vec<Vec<usize>> {
        if self.elevations.is_empty() { vec![(0..self.angles.len()).collect()] } else { rings(&self.elevations) }
    }

    /// As if only the directions of this ring had been measured, with one microphone.
    pub(crate) fn only(&self, ring: &[usize]) -> Self {
        Self {
            angles: ring.iter().map(|&direction| self.angles[direction]).collect(),
            elevations: Vec::new(),
            responses: self.responses.rows(ring),
            colouring: self.colouring,
            direct: self.direct.as_ref().map(|direct| Direct { taps: direct.taps.select(Axis(0), ring), ..*direct }),
            array: None,
        }
    }
}

/// The directions of each height, lowest first.
pub fn rings(elevations: &[f32]) -> Vec<Vec<usize>> {
    let mut rings: Vec<Vec<usize>> = Vec::new();
    for direction in ranked(elevations).into_iter().rev() {
        match rings.last_mut() {
            Some(ring) if elevations[direction] - elevations[ring[0]] <= RING_HEIGHT => ring.push(direction),
            _ => rings.push(vec![direction]),
        }
    }
    rings.iter_mut().for_each(|ring| ring.sort_unstable());
    rings
}
