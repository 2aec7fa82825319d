//! Microphones whose responses were measured.

use super::bins::compressed;
use super::templates::{Hypothesis, hertz};
use crate::RATE;
use crate::device::{Colouring, Device, Direct};
use crate::grid::Grid;
use dsp::{Complex32, Spectra};
use ndarray::{Array2, Array3, Axis};
use speech::direct_path::BINS;
use speech::frames::WINDOW;
use std::f32::consts::TAU;

/// Degrees between hypotheses, at most. At a head, 4 kHz turns by a quarter of a radian in half of that.
const STEP: f32 = 3.4;
/// Samples by which one direction's response may lag its neighbour's.
const REACH: usize = 48;

#[derive(Clone)]
pub struct Measured {
    /// Directions × microphones × taps, at `RATE`, with no room. A direction's microphones share one clock.
    pub taps: Array3<f32>,
    /// They were cut out of a room's responses.
    pub from_room: bool,
    /// Nothing is known of what was played, so they show only how the microphones differ.
    pub relative: bool,
}

impl Measured {
    fn spectra(&self, direction: usize) -> Vec<Vec<Complex32>> {
        let taps = self.taps.index_axis(Axis(0), direction);
        taps.rows().into_iter().map(|taps| dsp::spectrum(&taps.to_vec(), WINDOW)).collect()
    }

    /// For each ring of the device, its directions and more between them.
    pub(super) fn hypotheses(&self, device: &Device) -> Vec<Vec<Hypothesis>> {
        let ring = |ring: Vec<usize>| {
            let grid = Grid::new(&device.only(&ring).angles);
            let mut hypotheses = Vec::new();
            for (place, &direction) in ring.iter().enumerate() {
                let (here, there) = (self.spectra(direction), self.spectra(ring[grid.next[place]]));
                let (elevation, gap) = (device.elevations.get(direction).copied().unwrap_or(0.0), grid.gap(place));
                let lags: Vec<f32> = here.iter().zip(&there).map(|(here, there)| lag(here, there)).collect();
                let steps = (gap / STEP).ceil().max(1.0);
                for share in (0..steps as usize).map(|step| step as f32 / steps) {
                    let responses =
                        (0..lags.len()).map(|own| between(&here[own], &there[own], lags[own], share)).collect();
                    hypotheses.push(Hypothesis { angle: grid.angles[place] + share * gap, elevation, responses });
                }
            }
            hypotheses
        };
        device.rings().into_iter().map(ring).collect()
    }

    /// One microphone, as a device of its own.
    pub(super) fn alone(&self, microphone: usize, device: &Device) -> Device {
        let taps = self.taps.index_axis(Axis(1), microphone).to_owned();
        let freqs: Vec<f32> = (0..=BINS).map(hertz).collect();
        let mut magnitudes = Array2::zeros((taps.nrows(), freqs.len()));
        for (mut row, taps) in magnitudes.rows_mut().into_iter().zip(taps.rows()) {
            row.iter_mut().zip(dsp::spectrum(&taps.to_vec(), WINDOW)).for_each(|(out, value)| *out = value.norm());
        }
        Device {
            angles: device.angles.clone(),
            elevations: device.elevations.clone(),
            responses: Spectra { freqs, magnitudes }.limited(device.responses.band()),
            colouring: Colouring::Known,
            direct: Some(Direct { taps, from_room: self.from_room }),
            array: None,
        }
    }
}

/// Samples by which `there` lags.
fn lag(here: &[Complex32], there: &[Complex32]) -> f32 {
    let cross = there.iter().zip(here).map(|(a, b)| a * b.conj());
    dsp::lag(&cross.map(|value| value / (value.norm().sqrt() + 1e-20)).collect::<Vec<_>>(), REACH).0
}

/// Two responses are blended once they are moved to the same time, or they would make a comb filter.
fn between(here: &[Complex32], there: &[Complex32], lag: f32, share: f32) -> Vec<Complex32> {
    let blend = |bin: usize| {
        let turn = TAU * hertz(bin) * lag / RATE as f32;
        let value =
            (here[bin] * (1.0 - share) + there[bin] * Complex32::cis(turn) * share) * Complex32::cis(-turn * share);
        compressed(value)
    };
    (0..BINS).map(blend).collect()
}
