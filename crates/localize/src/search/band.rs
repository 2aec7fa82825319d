//! Which frequencies of a recording can be used.

use dsp::{Band, Spectra};
use kernels::{logarithm, mean_row};
use ndarray::{Array1, Array2, s};
use speech::frames::{BINS, Usable, at_estimator_resolution, frequency};

/// A fall of this many nepers (22 dB) that never recovers is the cut-off of a codec or a resampler, and not a voice.
const CLIFF: f32 = 5.0;
/// The number of bins that the fall may take, and of level bins before it.
const SLOPE: usize = 10;
const PLATEAU: usize = 8;
/// The number of bins before the middle of the fall that the filter already attenuates.
const SHOULDER: usize = 3;
/// More frames give a steadier spectrum, and cost time in every clip.
const SAMPLED_FRAMES: usize = 64;
/// No cut-off is looked for below 2.5 kHz, where a vowel's own spectrum can fall as steeply.
const LOWEST_CLIFF: usize = 40;
/// The voice moves the apparent cut-off by a few bins, so one within this share of such a rate's Nyquist frequency is
/// taken to be that.
const USUAL_RATES: [u32; 3] = [8000, 11_025, 12_000];
const SNAP: f32 = 0.065;

pub(super) fn allowed_by(weights: Option<&Spectra>) -> Usable {
    let power = weights.map(at_estimator_resolution);
    std::array::from_fn(|bin| f32::from(power.as_ref().is_none_or(|power| power[(0, bin)] > 1e-3)))
}

pub(super) fn usable(band: Band, allowed: &Usable) -> Usable {
    std::array::from_fn(|bin| f32::from(band.holds(frequency(bin))) * allowed[bin])
}

/// Each bin's mean log power over the device's. In a mean of logarithms the pauses count too, so a voice's own falls
/// end at the background, while a filter takes the background with it.
pub(super) fn of_recording(power: &Array2<f32>, diffuse: &Array1<f32>) -> Vec<f32> {
    let some = power.slice(s![..;power.nrows().div_ceil(SAMPLED_FRAMES), ..]).as_standard_layout().into_owned();
    let level = mean_row(&logarithm(some));
    // Where the device is deaf, the microphone's own noise must not pass for the passband before a cut-off.
    let usual = diffuse.sum() / BINS as f32;
    level.iter().zip(diffuse).map(|(level, diffuse)| level - (diffuse + usual).ln()).collect()
}

pub(super) fn of_calibration(responses: &Spectra) -> Vec<f32> {
    mean_row(&at_estimator_resolution(responses)).ln().to_vec()
}

/// Ends the band where a low-pass filter sets in, whatever the sample rate says. `level` is in nepers, for each bin.
pub(super) fn below_cliff(band: Band, level: &[f32]) -> Band {
    let top = (0..BINS).rfind(|&bin| band.holds(frequency(bin))).unwrap_or(0);
    let plateau = |edge: usize| level[edge - PLATEAU..edge].iter().sum::<f32>() / PLATEAU as f32;
    let is_cliff = |edge: usize| {
        band.holds(frequency(edge - PLATEAU))
            && level[top.min(edge + SLOPE)..=top].iter().all(|&after| after < plateau(edge) - CLIFF)
    };
    let Some(edge) = (LOWEST_CLIFF..top).find(|&edge| is_cliff(edge)) else { return band };
    let steep = (edge..=top).rfind(|&bin| level[bin] > plateau(edge) - CLIFF / 2.0).unwrap_or(edge);
    let high = frequency(steep - SHOULDER);
    let mut usual = USUAL_RATES.into_iter().map(|rate| Band::of_rate(rate, speech::RATE).high);
    Band { high: usual.find(|usual| (high / usual - 1.0).abs() < SNAP).unwrap_or(high).min(band.high), ..band }
}
