//! The body's direct-path responses, without the room. They hold for a talker at any position.

mod blend;
mod smooth;

pub use smooth::direct_from_magnitudes;

use crate::device::{Device, Direct};
use blend::PhasedRing;
use dsp::{Complex32, Spectra};
use ndarray::{Array2, Axis};
use smooth::{SIZE, loudspeaker_gains};
use speech::RATE;
use speech::frames::at_estimator_resolution;

/// The directions that were measured at about one elevation.
#[derive(Clone)]
pub struct Ring {
    pub angles: Vec<f32>,
    pub elevation: f32,
    /// Power responses: directions × the response estimator's bins.
    pub power: Array2<f32>,
}

fn elevation_of(device: &Device, ring: &[usize]) -> f32 {
    ring.iter().filter_map(|&direction| device.elevations.get(direction)).sum::<f32>() / ring.len() as f32
}

/// `responses` has a row of magnitudes for each direction of the device.
pub fn rings_of(device: &Device, responses: &Spectra) -> Vec<Ring> {
    let power = at_estimator_resolution(responses);
    let ring = |ring: Vec<usize>| Ring {
        angles: ring.iter().map(|&direction| device.angles[direction]).collect(),
        elevation: elevation_of(device, &ring),
        power: power.select(Axis(0), &ring),
    };
    device.rings().into_iter().map(ring).collect()
}

/// Each ring at unit power, since the loudspeaker may have been nearer or louder for one of them.
fn transforms(device: &Device, direct: &Direct) -> Vec<Vec<Complex32>> {
    let mut spectra = vec![Vec::new(); device.angles.len()];
    for ring in device.rings() {
        let mut taps = direct.taps.select(Axis(0), &ring);
        dsp::normalize(kernels::flat_mut(&mut taps));
        ring.iter()
            .zip(taps.rows())
            .for_each(|(&direction, taps)| spectra[direction] = dsp::spectrum(&taps.to_vec(), SIZE));
    }
    spectra
}

fn magnitudes<'a>(spectra: impl Iterator<Item = &'a Vec<Complex32>>, gains: &[f32]) -> Spectra {
    let values: Vec<f32> = spectra
        .flat_map(|spectrum| spectrum.iter().zip(gains).map(|(value, gain)| gain * value.norm_sqr().sqrt()))
        .collect();
    Spectra {
        freqs: (0..gains.len()).map(|bin| (bin * RATE as usize) as f32 / SIZE as f32).collect(),
        magnitudes: Array2::from_shape_vec((values.len() / gains.len(), gains.len()), values).expect("whole rows"),
    }
}

pub struct Body {
    /// A row for each direction of the device.
    pub responses: Spectra,
    /// With further directions and rings between the measured ones.
    pub refined: Vec<Ring>,
    pub from_room: bool,
}

impl Body {
    /// `None` if the calibration holds only magnitudes without reverberation, which can be used as they are.
    pub fn new(device: &Device, rippled: bool) -> Option<Self> {
        let guessed = (device.direct.is_none() && rippled).then(|| direct_from_magnitudes(&device.responses));
        let direct = device.direct.as_ref().or(guessed.as_ref())?;
        let (spectra, mut gains) = (transforms(device, direct), vec![1.0; SIZE / 2 + 1]);
        if direct.from_room {
            gains = loudspeaker_gains(&magnitudes(spectra.iter(), &gains), device.responses.band());
        }
        let ring = |ring: Vec<usize>| PhasedRing {
            angles: ring.iter().map(|&direction| device.angles[direction]).collect(),
            elevation: elevation_of(device, &ring),
            spectra: ring.iter().map(|&direction| spectra[direction].clone()).collect(),
        };
        let rings =
            blend::between_elevations(device.rings().into_iter().map(ring).map(blend::between_angles).collect());
        let power = at_estimator_resolution(&magnitudes(rings.iter().flat_map(|ring| &ring.spectra), &gains));
        let mut rest = power.view();
        let refined = rings.into_iter().map(|PhasedRing { angles, elevation, .. }| {
            let rows;
            (rows, rest) = rest.split_at(Axis(0), angles.len());
            Ring { angles, elevation, power: rows.to_owned() }
        });
        Some(Self {
            refined: refined.collect(),
            responses: magnitudes(spectra.iter(), &gains),
            from_room: direct.from_room,
        })
    }
}
