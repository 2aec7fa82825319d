//! Losses on spectrograms.

use super::{Compared, WIDTH};
use dsp::Complex32;
use kernels::{exp, flat, ln, product, transposed, wide};
use ndarray::{Array2, ArrayView2};

/// Braun and Tashev, "A consolidated view of loss functions for supervised deep learning-based speech enhancement", 2021.
pub(super) const COMPRESSION: f32 = 0.3;
/// A bin this far (60 dB) under the mean is as good as silent.
const FLOOR: f32 = 1e-6;
const MELS: usize = 40;

/// A weight, and the gradient that the weighted term is added to.
type Into<'a> = (f32, &'a mut [Complex32]);

fn raised(spectrum: &[Complex32], power: f32) -> Vec<f32> {
    let mut values = vec![0.0; spectrum.len()];
    wide!(
        values
            .iter_mut()
            .zip(spectrum)
            .for_each(|(output, value)| *output = exp(power / 2.0 * ln(value.norm_sqr() + FLOOR)))
    );
    values
}

/// A loss on the magnitudes to a power. `loss` gives its gradient with respect to the estimate's.
pub(super) fn of_magnitudes(
    Compared { clean, estimate, .. }: &Compared,
    power: f32,
    loss: impl Fn(&[f32], &[f32]) -> (f32, Vec<f32>),
    (weight, gradients): Into,
) -> f32 {
    let ours = raised(&estimate.spectrum, power);
    let (value, upstream) = loss(&ours, &raised(&clean.spectrum, power));
    wide!(for (((gradient, value), output), upstream) in
        gradients.iter_mut().zip(&estimate.spectrum).zip(ours).zip(upstream)
    {
        *gradient += value * (weight * upstream * power * output / (value.norm_sqr() + FLOOR));
    });
    value
}

/// Triangles that are even on the mel scale of HTK, each with a sum of 1.
fn mel_filters() -> Array2<f32> {
    let mel = |bin: usize| (1.0 + bin as f32 * 31.25 / 700.0).ln();
    let place = |bin: usize| mel(bin) / mel(WIDTH - 1) * (MELS + 1) as f32;
    let filters =
        Array2::from_shape_fn((WIDTH, MELS), |(bin, band)| (1.0 - (place(bin) - (band + 1) as f32).abs()).max(0.0));
    &filters / &filters.sum_axis(ndarray::Axis(0))
}

pub(super) fn on_mels(
    ours: &[f32],
    theirs: &[f32],
    loss: impl Fn(&[f32], &[f32]) -> (f32, Vec<f32>),
) -> (f32, Vec<f32>) {
    let times = |rows: &[f32], matrix: &Array2<f32>| {
        product(
            &ArrayView2::from_shape((rows.len() / matrix.nrows(), matrix.nrows()), rows).expect("whole frames"),
            matrix,
        )
    };
    let filters = mel_filters();
    let (value, upstream) = loss(flat(&times(ours, &filters)), flat(&times(theirs, &filters)));
    (value, flat(&times(&upstream, &transposed(&filters))).to_vec())
}

/// The squared error of compressed magnitudes that keep their phases.
pub(super) fn complex(Compared { clean, estimate, .. }: &Compared, (weight, gradients): Into) -> f32 {
    let [mut ours, theirs] = [estimate, clean].map(|signal| raised(&signal.spectrum, COMPRESSION - 1.0));
    let count = ours.len() as f32;
    let all = gradients.iter_mut().zip(&estimate.spectrum).zip(&clean.spectrum).zip(&mut ours).zip(theirs);
    wide!(for ((((gradient, value), wanted), scale), their_scale) in all {
        let error = value * *scale - wanted * their_scale;
        let radial = (error.re * value.re + error.im * value.im) / (value.norm_sqr() + FLOOR);
        *gradient += (error + value * (radial * (COMPRESSION - 1.0))) * (2.0 * weight * *scale / count);
        *scale = error.norm_sqr();
    });
    kernels::sum(&ours) / count
}
