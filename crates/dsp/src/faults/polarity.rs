//! Finds channels of the opposite polarity. Close microphones are in phase around 250 Hz, wherever a sound comes from.

use crate::Window;
use kernels::{dot, sum, wide};

/// Seconds between the samples of a low-pass filter, whose differences peak at about 200 Hz.
const STEP: f32 = 0.002;
/// The fewest steps, and the least share of the power that must be in that band.
const FEWEST: usize = 100;
const LEAST_SHARE: f32 = 0.02;
/// The mean correlation with its neighbours under which a channel is inverted. Half of it will do among more than three,
/// of which two may be.
const OPPOSED: f32 = -0.5;

/// `None` if it has too little there.
fn lows(samples: &[f32], window: &[f32]) -> Option<Vec<f32>> {
    let mut means = Vec::with_capacity(2 * samples.len() / window.len());
    let power = wide!({
        for part in samples.windows(window.len()).step_by(window.len() / 2) {
            means.push(dot(part, window));
        }
        dot(samples, samples) / samples.len() as f32 - (sum(samples) / samples.len() as f32).powi(2)
    });
    let lows: Vec<f32> = means.windows(2).map(|pair| 2.0 * (pair[1] - pair[0]) / window.len() as f32).collect();
    (lows.len() >= FEWEST && dot(&lows, &lows) / lows.len() as f32 > LEAST_SHARE * power).then_some(lows)
}

/// Of the `live` channels. `are_close` says whether two must be in phase. Of a pair, the later one is named.
pub fn inverted(
    channels: &[impl AsRef<[f32]>],
    sample_rate: u32,
    live: &[usize],
    are_close: impl Fn(usize, usize) -> bool,
) -> Vec<usize> {
    let window = Window::Hann.samples(2 * (STEP * sample_rate as f32) as usize);
    let Some(lows) = live.iter().map(|&channel| lows(channels[channel].as_ref(), &window)).collect::<Option<Vec<_>>>()
    else {
        return Vec::new();
    };
    let least = if live.len() > 3 { OPPOSED / 2.0 } else { OPPOSED };
    let lengths: Vec<f32> = lows.iter().map(|low| dot(low, low).sqrt() + 1e-15).collect();
    let mut signs = vec![1.0; live.len()];
    for _ in 0..live.len() / 2 {
        let agreement = |a: usize| {
            // A few neighbours are enough, and keep the work linear.
            let close =
                (1..live.len()).map(|step| (a + step) % live.len()).filter(|&b| are_close(live[a], live[b])).take(7);
            let each: Vec<f32> =
                close.map(|b| signs[a] * signs[b] * dot(&lows[a], &lows[b]) / lengths[a] / lengths[b]).collect();
            sum(&each) / each.len().max(1) as f32 - 1e-4 * a as f32
        };
        match (0..live.len()).map(|at| (at, agreement(at))).min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((worst, agreement)) if agreement < least => signs[worst] *= -1.0,
            _ => break,
        }
    }
    live.iter().zip(signs).filter(|(_, sign)| *sign < 0.0).map(|(&channel, _)| channel).collect()
}
