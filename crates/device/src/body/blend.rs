//! Interpolation between measured responses. A body of a hand's width turns its phases slowly enough for a step of 10°,
//! while its notches come and go within one: on `lego1`, interpolating complex spectra errs by 0.7 dB, and
//! interpolating decibels by 1.2.

use super::smooth::SIZE;
use crate::grid::{Grid, distance};
use dsp::Complex32;
use kernels::ranked;
use std::f32::consts::TAU;
use std::ops::RangeInclusive;

/// The least and the largest gap, in degrees, that gets an interpolated response in its middle.
const HALVED: RangeInclusive<f32> = 6.0..=21.0;
/// Samples by which two takes' onsets may have been misjudged.
const MISALIGNED: usize = 8;

/// A `Ring` with its complex spectra, which interpolate far better than magnitudes.
#[derive(Clone)]
pub(super) struct PhasedRing {
    pub angles: Vec<f32>,
    pub elevation: f32,
    pub spectra: Vec<Vec<Complex32>>,
}

/// A weighted sum, with each take first moved in time to fit the first one: no two takes share a clock.
fn blend(parts: &[(&Vec<Complex32>, f32)]) -> Vec<Complex32> {
    let (mut sum, mut aligned) = (vec![Complex32::ZERO; SIZE / 2 + 1], Vec::<Vec<Complex32>>::new());
    for (index, &(spectrum, weight)) in parts.iter().enumerate() {
        let mut spectrum = spectrum.clone();
        // The third response is the first one's neighbour, and the fourth the second's.
        if index > 0 {
            let anchor = &aligned[index / 3];
            let cross: Vec<_> = spectrum.iter().zip(anchor).map(|(value, anchor)| value * anchor.conj()).collect();
            let (step, mut turn) = (Complex32::cis(TAU * dsp::lag(&cross, MISALIGNED).0 / SIZE as f32), Complex32::ONE);
            for value in &mut spectrum {
                *value *= turn;
                turn *= step;
            }
        }
        sum.iter_mut().zip(&spectrum).for_each(|(sum, value)| *sum += value * weight);
        aligned.push(spectrum);
    }
    sum
}

/// The response half way from the first to the second, by the polynomial through them and their neighbours.
fn midway(
    pair: [&Vec<Complex32>; 2],
    before: Option<&Vec<Complex32>>,
    after: Option<&Vec<Complex32>>,
) -> Vec<Complex32> {
    let [here, there] = pair;
    match (before, after) {
        (Some(before), Some(after)) => blend(&[(here, 0.5625), (there, 0.5625), (before, -0.0625), (after, -0.0625)]),
        (Some(before), None) => blend(&[(here, 0.75), (there, 0.375), (before, -0.125)]),
        (None, Some(after)) => blend(&[(there, 0.75), (here, 0.375), (after, -0.125)]),
        (None, None) => blend(&[(here, 0.5), (there, 0.5)]),
    }
}

fn is_like(gap: f32, other: f32) -> bool {
    (gap - other).abs() < 0.2 * gap
}

pub(super) fn between_angles(mut ring: PhasedRing) -> PhasedRing {
    let grid = Grid::new(&ring.angles);
    for (here, before) in grid.previous().into_iter().enumerate() {
        let (there, gap) = (grid.next[here], grid.gap(here));
        if HALVED.contains(&gap) {
            let before = (before != here && is_like(gap, grid.gap(before))).then(|| &ring.spectra[before]);
            let after = is_like(gap, grid.gap(there)).then(|| &ring.spectra[grid.next[there]]);
            let middle = midway([&ring.spectra[here], &ring.spectra[there]], before, after);
            ring.spectra.push(middle);
            ring.angles.push(grid.angles[here] + gap / 2.0);
        }
    }
    // In order round the circle, so that neighbours lie side by side.
    let order = ranked(&ring.angles.iter().map(|angle| -angle.rem_euclid(360.0)).collect::<Vec<_>>());
    PhasedRing {
        angles: order.iter().map(|&at| ring.angles[at]).collect(),
        spectra: order.iter().map(|&at| std::mem::take(&mut ring.spectra[at])).collect(),
        elevation: ring.elevation,
    }
}

pub(super) fn between_elevations(rings: Vec<PhasedRing>) -> Vec<PhasedRing> {
    let gap = |below: usize| -> Option<f32> {
        let (low, high) = (rings.get(below)?, rings.get(below + 1)?);
        let matched = low.angles.len() == high.angles.len()
            && low.angles.iter().zip(&high.angles).all(|(&a, &b)| distance(a, b) < 1.0);
        Some(high.elevation - low.elevation).filter(|gap| matched && HALVED.contains(gap))
    };
    let above = |low: usize| {
        let step = gap(low)?;
        let goes_on = |below: usize| gap(below).is_some_and(|other| is_like(step, other));
        let (downwards, upwards) = (low > 0 && goes_on(low - 1), goes_on(low + 1));
        let spectrum = |direction: usize| {
            let at = |ring: usize| &rings[ring].spectra[direction];
            midway([at(low), at(low + 1)], downwards.then(|| at(low - 1)), upwards.then(|| at(low + 2)))
        };
        let PhasedRing { angles, elevation, .. } = &rings[low];
        let spectra = (0..angles.len()).map(spectrum).collect();
        Some(PhasedRing { angles: angles.clone(), elevation: elevation + step / 2.0, spectra })
    };
    let added: Vec<PhasedRing> = (0..rings.len()).filter_map(above).collect();
    rings.into_iter().chain(added).collect()
}
