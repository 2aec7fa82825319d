//! Smoothing over frequency, which separates the body's response from the room's and from the loudspeaker's.

use crate::device::Direct;
use dsp::{Band, Spectra};
use kernels::{logarithm, mean_row};
use ndarray::Array2;
use speech::RATE;

/// The FFT size of a direct-path response, which leaves room to delay it.
pub(super) const SIZE: usize = 512;

/// The bin spacing, in hertz, of the Hann window whose smoothing removes a room's fine structure and leaves most of a
/// body's.
const BLUR: f32 = 125.0;
/// The share of the mean direction's power that is subtracted as reverberation, and the share of a bin's power that
/// must remain.
const REVERB_SHARE: f32 = 0.3;
const KEPT: f32 = 0.25;

/// Estimates the direct-path magnitudes from reverberant ones. Smoothing their power keeps only pairs of arrivals that
/// are close in time, which leaves the direct sound's power plus reverberation that all directions share.
pub fn direct_from_magnitudes(responses: &Spectra) -> Direct {
    let freqs: Vec<f32> = (0..=SIZE / 2).map(|bin| (bin * RATE as usize) as f32 / SIZE as f32).collect();
    let power = responses.unit_peak().power_at(&freqs, BLUR);
    let reverb = mean_row(&power) * REVERB_SHARE;
    let mut taps = Array2::zeros((power.nrows(), SIZE / 2));
    for (mut taps, power) in taps.rows_mut().into_iter().zip(power.rows()) {
        let magnitudes: Vec<f32> =
            power.iter().zip(&reverb).map(|(all, reverb)| (all - reverb).max(KEPT * all).sqrt()).collect();
        taps.assign(&ndarray::aview1(&dsp::minimum_phase(&magnitudes)[..SIZE / 2]));
    }
    Direct { taps, from_room: true }
}

/// The width, as a share of the frequency, over which a loudspeaker's peaks and dips are smooth.
const LOUDSPEAKER_WIDTH: f32 = 0.08;
/// The share of that smooth common response, in decibels, that is attributed to the loudspeaker. The rest is the
/// body's.
const LOUDSPEAKER_SHARE: f32 = 0.7;

/// A gain for each bin that undoes the loudspeaker's frequency response, estimated from what all directions share
/// within `band`.
pub(crate) fn loudspeaker_gains(responses: &Spectra, band: Band) -> Vec<f32> {
    let common = logarithm(mean_row(&responses.magnitudes.pow2()).insert_axis(ndarray::Axis(0)) + 1e-12);
    let floor = common.iter().copied().fold(f32::MIN, f32::max) - 6.0;
    let gain = |&centre: &f32| {
        let (mut sum, mut weights) = (0.0, 1e-20);
        for (&frequency, log) in responses.freqs.iter().zip(&common).filter(|(frequency, _)| band.holds(**frequency)) {
            let weight =
                kernels::exp((-0.5 * ((frequency - centre) / (LOUDSPEAKER_WIDTH * centre + 30.0)).powi(2)).max(-30.0));
            (sum, weights) = (sum + weight * log.max(floor), weights + weight);
        }
        (-0.5 * LOUDSPEAKER_SHARE * sum / weights).exp()
    };
    responses.freqs.iter().map(gain).collect()
}
