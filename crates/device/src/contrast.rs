//! How much a device's directions differ, at the frequency resolution of the response estimator.

use crate::analysis::distances;
use crate::grid::distance;
use dsp::{Band, DECIBELS_A_NEPER, Spectra};
use kernels::{centred, logarithm};
use ndarray::{Array2, Axis};
use speech::frames::{BINS, at_estimator_resolution, frequency};

/// Degrees within which two directions of a smooth body are as alike as two recordings of one.
const NEIGHBOURS: f32 = 16.0;

/// The typical difference of a direction from the mean one, in dB.
pub fn contrast(responses: &Spectra, band: Band) -> f32 {
    DECIBELS_A_NEPER * shapes(responses, band).var_axis(Axis(0), 0.0).mean().unwrap_or(0.0).sqrt()
}

/// Each direction's log magnitude response less its mean, at the response estimator's resolution.
fn shapes(responses: &Spectra, band: Band) -> Array2<f32> {
    centred(logarithm(at_estimator_resolution(responses)).slice_axis(Axis(1), estimator_bins(band).into()).to_owned())
}

fn estimator_bins(band: Band) -> std::ops::Range<usize> {
    band.bins(&(0..BINS).map(frequency).collect::<Vec<_>>())
}

/// The band that holds nine tenths of the differences between directions.
pub fn useful_band(responses: &Spectra) -> Band {
    let bins = estimator_bins(responses.band());
    let mut spread =
        logarithm(at_estimator_resolution(responses)).slice_axis(Axis(1), bins.clone().into()).var_axis(Axis(0), 0.0);
    spread.accumulate_axis_inplace(Axis(0), |before, sum| *sum += before);
    let reaches = |share: f32| {
        Some(frequency(bins.start + spread.iter().position(|&sum| sum > share * spread[spread.len() - 1])?))
    };
    reaches(0.05)
        .zip(reaches(0.95))
        .map(|(low, high)| Band { low, high })
        .filter(|band| band.high > band.low)
        .unwrap_or(responses.band())
}

/// Pairs that are far closer than directions usually are to their nearest other.
pub fn duplicates(responses: &Spectra, angles: &[f32], band: Band) -> Vec<(usize, usize)> {
    let distances = distances(&shapes(responses, band));
    let count = distances.nrows();
    let mut nearest: Vec<f32> = (0..count)
        .map(|a| (0..count).filter(|&b| b != a).map(|b| distances[(a, b)]).fold(f32::MAX, f32::min))
        .collect();
    nearest.sort_by(f32::total_cmp);
    let threshold = (0.12 * nearest[count / 2]).max(0.02);
    let pairs = (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b)));
    pairs.filter(|&(a, b)| distances[(a, b)] < threshold && distance(angles[a], angles[b]) > NEIGHBOURS).collect()
}
