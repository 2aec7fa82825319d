//! The steering vectors that are tried: computed from a geometry, or interpolated between measured responses.

use super::bins::compressed;
use super::templates::{Hypothesis, hertz};
use device::{Array, Device, Geometry, Grid, Measured, Microphones};
use dsp::Complex32;
use ndarray::Axis;
use speech::RATE;
use speech::direct_path::BINS;
use speech::frames::WINDOW;
use std::f32::consts::TAU;

/// An array wider than this many metres is in the talker's near field, so several distances are tried.
const CURVED: f32 = 0.2;
const DISTANCES: [f32; 3] = [0.9, Geometry::DISTANCE, 5.0];
/// With more microphones than this, the templates for several distances would be too large.
const FEW: usize = 16;
/// The most degrees between hypotheses. At a head, the phase at 4 kHz turns by a quarter of a radian in half of that.
const STEP: f32 = 3.4;
/// Samples by which one direction's response may lag its neighbour's.
const REACH: usize = 48;

/// A ring of hypotheses for each elevation and distance.
pub(super) fn rings(array: &Array, device: &Device) -> Vec<Vec<Hypothesis>> {
    match &array.microphones {
        Microphones::Geometry(geometry) => of_geometry(geometry),
        Microphones::Measured(measured) => of_measured(measured, device),
    }
}

/// A ring for each elevation that is tried. A wider array has narrower beams, and so needs more rings and more
/// azimuths.
fn of_geometry(geometry: &Geometry) -> Vec<Vec<Hypothesis>> {
    let width = geometry.width();

    let elevations: &[f32] = match (geometry.is_flat(), width < 0.12) {
        // A linear array cannot tell elevation from azimuth.
        (true, _) if geometry.is_line() => &[Geometry::USUAL_ELEVATION],
        (true, true) => &[12.0, 40.0, 64.0],
        (true, false) => &[5.0, 24.0, 36.0, 46.0, 56.0, 66.0],
        (false, true) => &[-35.0, -15.0, 5.0, 25.0, 45.0, 65.0],
        (false, false) => &[-35.0, -22.0, -9.0, 4.0, 17.0, 30.0, 43.0, 56.0, 69.0],
    };
    let angles = geometry.angles_every(if width > 0.3 {
        2.0
    } else if width > 0.12 || geometry.is_line() {
        3.0
    } else {
        Geometry::STEP
    });
    let distances: &[f32] =
        if width > CURVED && geometry.microphones() <= FEW { &DISTANCES } else { &[Geometry::DISTANCE] };
    let ring = |elevation: f32, distance: f32| {
        angles
            .iter()
            .map(|&angle| Hypothesis::delayed(angle, elevation, &geometry.delays(angle, elevation, distance)))
            .collect()
    };
    elevations.iter().flat_map(|&elevation| distances.iter().map(move |&distance| ring(elevation, distance))).collect()
}

fn spectra(measured: &Measured, direction: usize) -> Vec<Vec<Complex32>> {
    let taps = measured.taps.index_axis(Axis(0), direction);
    taps.rows().into_iter().map(|taps| dsp::spectrum(&taps.to_vec(), WINDOW)).collect()
}

/// For each ring of the device, its directions and more between them.
fn of_measured(measured: &Measured, device: &Device) -> Vec<Vec<Hypothesis>> {
    let ring = |ring: Vec<usize>| {
        let grid = Grid::new(&device.only(&ring).angles);
        let mut hypotheses = Vec::new();
        for (position, &direction) in ring.iter().enumerate() {
            let (here, there) = (spectra(measured, direction), spectra(measured, ring[grid.next[position]]));
            let (elevation, gap) = (device.elevations.get(direction).copied().unwrap_or(0.0), grid.gap(position));
            let lags: Vec<f32> = here.iter().zip(&there).map(|(here, there)| lag(here, there)).collect();
            let steps = (gap / STEP).ceil().max(1.0);
            for share in (0..steps as usize).map(|step| step as f32 / steps) {
                let responses = (0..lags.len())
                    .map(|microphone| between(&here[microphone], &there[microphone], lags[microphone], share))
                    .collect();
                hypotheses.push(Hypothesis { angle: grid.angles[position] + share * gap, elevation, responses });
            }
        }
        hypotheses
    };
    device.rings().into_iter().map(ring).collect()
}

/// Samples by which `there` lags.
fn lag(here: &[Complex32], there: &[Complex32]) -> f32 {
    let cross = there.iter().zip(here).map(|(a, b)| a * b.conj());
    dsp::lag(&cross.map(|value| value / (value.norm().sqrt() + 1e-20)).collect::<Vec<_>>(), REACH).0
}

/// Two responses are aligned in time before they are interpolated, or they would make a comb filter.
fn between(here: &[Complex32], there: &[Complex32], lag: f32, share: f32) -> Vec<Complex32> {
    let blend = |bin: usize| {
        let turn = TAU * hertz(bin) * lag / RATE as f32;
        let value =
            (here[bin] * (1.0 - share) + there[bin] * Complex32::cis(turn) * share) * Complex32::cis(-turn * share);
        compressed(value)
    };
    (0..BINS).map(blend).collect()
}
