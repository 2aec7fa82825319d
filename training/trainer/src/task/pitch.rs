//! A clean talker's usual pitch, by a cosine comb on the root of the magnitudes (Camacho and Harris, "A sawtooth
//! waveform inspired pitch estimator", 2008).

use crate::loss::WIDTH;
use dsp::Complex32;
use ndarray::Array2;
use std::f32::consts::TAU;
use std::sync::LazyLock;

/// Up to 1.25 kHz.
const BINS: usize = 40;
const LOWEST: f32 = 70.0;
const STEPS_AN_OCTAVE: f32 = 24.0;
const CANDIDATES: usize = 64;

/// Bins × candidates.
static COMBS: LazyLock<Array2<f32>> = LazyLock::new(|| {
    Array2::from_shape_fn((BINS, CANDIDATES), |(bin, candidate)| {
        let harmonic = bin as f32 * 31.25 / (LOWEST * (candidate as f32 / STEPS_AN_OCTAVE).exp2());
        if harmonic < 0.25 {
            0.0
        } else {
            (TAU * harmonic).cos() / (bin as f32).sqrt() * if harmonic < 0.75 { 0.5 } else { 1.0 }
        }
    })
});

/// In octaves above 70 Hz: the median over the frames, each weighted by its energy and its harmonicity.
pub(super) fn usual_pitch(spectrum: &[Complex32]) -> f32 {
    let roots = Array2::from_shape_fn((spectrum.len() / WIDTH, BINS), |(frame, bin)| {
        spectrum[frame * WIDTH + bin].norm_sqr().sqrt().sqrt()
    });
    let mut votes = [0.0; CANDIDATES];
    for scores in kernels::product(&roots, &COMBS).rows() {
        let best = (0..CANDIDATES).max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0);
        votes[best] += scores[best].max(0.0).powi(2);
    }
    let (half, mut sum) = (votes.iter().sum::<f32>() / 2.0, 0.0);
    let is_past = |vote: &f32| {
        sum += vote;
        sum >= half
    };
    votes.iter().position(is_past).unwrap_or(0) as f32 / STEPS_AN_OCTAVE
}
