//! Which frequencies of a recording can be used.

use crate::listener::frames::{BINS, Usable, as_heard, frequency};
use crate::spectra::{Band, Spectra, mean_row};
use ndarray::Array2;

/// A fall of this many nepers (22 dB) that never recovers is a codec's or a resampler's filter, not a voice.
const CLIFF: f32 = 5.0;
/// Bins that the fall may take, and bins of level ground before it.
const SLOPE: usize = 6;
const PLATEAU: usize = 8;
/// No cliff is looked for below 2.5 kHz, where a vowel's own spectrum can fall as steeply.
const LOWEST_CLIFF: usize = 40;

pub(super) fn allowed_by(weights: Option<&Spectra>) -> Usable {
    let power = weights.map(as_heard);
    std::array::from_fn(|bin| f32::from(power.as_ref().is_none_or(|power| power[(0, bin)] > 1e-3)))
}

pub(super) fn usable(band: Band, allowed: &Usable) -> Usable {
    std::array::from_fn(|bin| f32::from(band.holds(frequency(bin))) * allowed[bin])
}

/// Narrows the band of a recording that was low-passed, whatever its sample rate says.
pub(super) fn below_cliff(band: Band, frames: &Array2<f32>, responses: &Array2<f32>) -> Band {
    let level = (mean_row(frames) / mean_row(responses)).ln().to_vec();
    let top = (0..BINS).rfind(|&bin| band.holds(frequency(bin))).unwrap_or(0);
    let is_cliff = |edge: usize| {
        let before = level[edge - PLATEAU..edge].iter().copied().fold(f32::MAX, f32::min);
        band.holds(frequency(edge - PLATEAU)) && level[edge + SLOPE..=top].iter().all(|&after| after < before - CLIFF)
    };
    match (LOWEST_CLIFF..top.saturating_sub(SLOPE + 1)).find(|&edge| is_cliff(edge)) {
        Some(edge) => Band { high: frequency(edge), ..band },
        None => band,
    }
}
