//! One less the correlation of third-octave envelopes: STOI without its clipping (Kolbæk, Tan and Jensen, 2018).

use super::WIDTH;
use std::ops::Range;

const BANDS: usize = 15;
/// Frames in a stretch (384 ms), and from one stretch to the next.
const STRETCH: usize = 24;
const STEP: usize = 4;
/// Stretches whose speech has less than this share of the mean power are pauses.
const PAUSE: f32 = 0.01;

fn bins(band: usize) -> Range<usize> {
    let edge = |band: usize| (150.0 * 2f32.powf((band as f32 - 0.5) / 3.0) / 31.25).round() as usize;
    edge(band)..edge(band + 1)
}

/// With no mean and a length of 1; and the length that it had.
fn standardized(values: &[f32]) -> ([f32; STRETCH], f32) {
    let mean = values.iter().sum::<f32>() / STRETCH as f32;
    let length = (values.iter().map(|value| (value - mean).powi(2)).sum::<f32>() + 1e-4).sqrt();
    (std::array::from_fn(|at| (values[at] - mean) / length), length)
}

/// The loss between two power spectrograms.
pub(super) fn unlikeness(ours: &[f32], theirs: &[f32]) -> (f32, Vec<f32>) {
    let (frames, mut gradients, mut total) = (ours.len() / WIDTH, vec![0.0; ours.len()], 0.0);
    let is_spoken =
        |start: &usize| kernels::sum(&theirs[start * WIDTH..][..STRETCH * WIDTH]) > PAUSE * (STRETCH * WIDTH) as f32;
    let starts: Vec<usize> = (0..(frames + 1).saturating_sub(STRETCH)).step_by(STEP).filter(is_spoken).collect();
    let count = (BANDS * starts.len()).max(1) as f32;
    for bins in (0..BANDS).map(bins) {
        let envelope = |powers: &[f32]| -> Vec<f32> {
            powers.chunks_exact(WIDTH).map(|frame| frame[bins.clone()].iter().sum::<f32>().sqrt()).collect()
        };
        let (ours, theirs, mut upstream) = (envelope(ours), envelope(theirs), vec![0.0; frames]);
        for &start in &starts {
            let ((shape, length), (other, _)) =
                (standardized(&ours[start..][..STRETCH]), standardized(&theirs[start..][..STRETCH]));
            let likeness = kernels::dot(&shape, &other);
            total += 1.0 - likeness;
            (0..STRETCH).for_each(|at| upstream[start + at] -= (other[at] - likeness * shape[at]) / length);
        }
        for (frame, gradients) in gradients.chunks_exact_mut(WIDTH).enumerate() {
            gradients[bins.clone()].fill(upstream[frame] / (2.0 * ours[frame] * count));
        }
    }
    (total / count, gradients)
}
