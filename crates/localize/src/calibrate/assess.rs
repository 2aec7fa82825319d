//! Whether a calibration is any good.

use crate::RATE;
use crate::analysis::distances;
use crate::device::Device;
use crate::error::Result;
use crate::grid::{TOLERANCE, distance};
use crate::listener::frames::{BINS, as_heard, frequency};
use crate::recording::{Count, Recording};
use crate::search::{Search, Signal};
use crate::simulate::add_at_snr;
use crate::spectra::{Band, DECIBELS_A_NEPER, Spectra, centred, logarithm};
use ndarray::{Array2, Axis};
use nmf::Progress;
use rayon::prelude::*;

const TRIALS: usize = 216;
const TRIAL_SNR: f32 = 30.0;

pub struct Assessment {
    pub useful_band: Band,
    /// The typical difference of a direction from the mean one, in dB.
    pub contrast: f32,
    /// Pairs of directions that are as alike as two recordings of one.
    pub duplicates: Vec<(usize, usize)>,
    /// Per cent of simulated talkers found within the tolerance.
    pub expected_accuracy: f32,
    /// Each simulated talker that was missed: its angle, and the answer.
    pub misses: Vec<(f32, f32)>,
}

/// Plays `voices` through each response, in a quiet room, and localizes them.
pub fn assess(device: &Device, search: &Search, voices: &[Vec<f32>], progress: &Progress) -> Result<Assessment> {
    let shapes = shapes(&device.responses, search.band());
    let freqs = &super::fine_freqs(RATE);
    let magnitudes = device.responses.unit_peak().power_at(freqs, 0.0).sqrt();
    let trial = |index: usize| -> Result<(f32, f32)> {
        let direction = index * device.angles.len() / TRIALS;
        let mut clip = dsp::convolve(
            &voices[index % voices.len()],
            &dsp::linear_phase(nmf::kernel::flat(&magnitudes.row(direction))),
        );
        let noise = dsp::white_noise(clip.len(), &mut fastrand::Rng::with_seed(index as u64));
        add_at_snr(&mut clip, &noise, TRIAL_SNR);
        let answer =
            search.localize(&Recording::new(&clip, RATE, RATE), Count::Exactly(1), Signal::Speech, progress)?;
        Ok((device.angles[direction], answer.sources[0].angle))
    };
    let mut misses: Vec<(f32, f32)> = (0..TRIALS).into_par_iter().map(trial).collect::<Result<_>>()?;
    misses.retain(|&(truth, answer)| distance(truth, answer) > TOLERANCE);
    Ok(Assessment {
        useful_band: useful_band(&device.responses),
        contrast: DECIBELS_A_NEPER * shapes.var_axis(Axis(0), 0.0).mean().unwrap_or(0.0).sqrt(),
        duplicates: duplicates(&distances(&shapes)),
        expected_accuracy: 100.0 * (1.0 - misses.len() as f32 / TRIALS as f32),
        misses,
    })
}

/// Each direction's log response less its level, as the listener resolves it.
fn shapes(responses: &Spectra, band: Band) -> Array2<f32> {
    centred(logarithm(as_heard(responses)).slice_axis(Axis(1), heard_bins(band).into()).to_owned())
}

fn heard_bins(band: Band) -> std::ops::Range<usize> {
    band.bins(&(0..BINS).map(frequency).collect::<Vec<_>>())
}

/// The band that holds nine tenths of the differences between directions.
pub fn useful_band(responses: &Spectra) -> Band {
    let bins = heard_bins(responses.band());
    let mut spread = logarithm(as_heard(responses)).slice_axis(Axis(1), bins.clone().into()).var_axis(Axis(0), 0.0);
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
fn duplicates(distances: &Array2<f32>) -> Vec<(usize, usize)> {
    let count = distances.nrows();
    let mut nearest: Vec<f32> = (0..count)
        .map(|a| (0..count).filter(|&b| b != a).map(|b| distances[(a, b)]).fold(f32::MAX, f32::min))
        .collect();
    nearest.sort_by(f32::total_cmp);
    let threshold = (0.12 * nearest[count / 2]).max(0.02);
    (0..count).flat_map(|a| (a + 1..count).map(move |b| (a, b))).filter(|&pair| distances[pair] < threshold).collect()
}
