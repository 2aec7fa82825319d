//! Aligning a take with the signal that was played: in delay, and in the rate of their clocks.

use crate::spoiled::{self, Spoiled};
use dsp::{Deconvolved, deconvolve};

/// A response whose peak is this many times its root mean square is real. Unrelated signals reach about 6.
pub(crate) const RELATED: f32 = 12.0;
/// Seconds of each signal that are searched for their alignment.
pub(crate) const ALIGNED_SECONDS: usize = 60;
/// Samples by which the clocks may drift apart over a take before it is resampled.
const HARMLESS_SLIP: f64 = 0.03;

/// For steady noise, both signals are cut to the longest stretch without a fault. A sweep has no part to spare, so its
/// fault is only reported.
pub(crate) fn mended(played: Vec<f32>, recorded: Vec<f32>, rate: u32) -> (Vec<f32>, Vec<f32>, Option<Spoiled>) {
    let start = |samples: &[f32]| samples.len().min(ALIGNED_SECONDS * rate as usize);
    let relation = deconvolve(&played[..start(&played)], &recorded[..start(&recorded)], rate as usize);
    let (sent, heard) = overlap(&played, &recorded, relation.delay, 0);
    if relation.prominence < RELATED {
        return (played, recorded, None);
    }
    let dropout = spoiled::has_dropout(sent, heard, rate).then_some(Spoiled::Dropout);
    let is_doubtful = dropout.is_some() || dsp::energy(&relation.rest) > 0.003 * dsp::energy(&recorded);
    match (is_doubtful && spoiled::is_steady(sent, rate)).then(|| spoiled::sound_stretch(sent, heard, rate)).flatten() {
        Some((fault, stretch)) => {
            (sent[stretch.start..sent.len().min(stretch.end)].to_vec(), heard[stretch].to_vec(), Some(fault))
        }
        None => (played, recorded, dropout),
    }
}

/// The played signal on the recording's clock, the deconvolution of the two, and the clock drift if it can be measured.
pub(crate) fn related(mut played: Vec<f32>, recorded: &[f32], rate: u32) -> (Vec<f32>, Deconvolved, Option<f64>) {
    let start = |samples: &'_ [f32]| samples.len().min(ALIGNED_SECONDS * rate as usize);
    let relate = |played: &[f32]| deconvolve(&played[..start(played)], &recorded[..start(recorded)], rate as usize);
    let mut relation = relate(&played);
    // Drift smears the response's peak, which a plain correlation then shows better.
    let delay = if relation.prominence < RELATED {
        dsp::delay(&played[..start(&played)], &recorded[..start(recorded)])
    } else {
        relation.delay
    };
    let (sent, heard) = overlap(&played, recorded, delay, 0);
    let drift = dsp::drift(sent, heard);
    if let Some(drift) = drift.filter(|drift| drift.abs() * played.len() as f64 > HARMLESS_SLIP) {
        played = dsp::stretched(&played, drift);
        relation = relate(&played);
    }
    (played, relation, drift)
}

/// The stretch that both hold, and up to `tail` samples of the recording after it, for the reverberation.
pub(crate) fn overlap<'a>(played: &'a [f32], recorded: &'a [f32], delay: isize, tail: usize) -> (&'a [f32], &'a [f32]) {
    // The delay is that of the response's peak, and the response starts a little before.
    let lead = tail / 64;
    let (played, recorded) = match usize::try_from(delay) {
        Ok(late) => (played, &recorded[late.saturating_sub(lead).min(recorded.len())..]),
        Err(_) => (&played[delay.unsigned_abs().min(played.len() - 1)..], recorded),
    };
    (&played[..played.len().min(recorded.len())], &recorded[..recorded.len().min(played.len() + tail)])
}
