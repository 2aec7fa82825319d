//! Views of a device's responses, and measures of how well its directions differ.

use dsp::{DECIBELS_A_NEPER, Spectra};
use kernels::{centred, logarithm, mean_row, product, transposed};
use ndarray::{Array2, Axis, Zip, s};

#[derive(Clone, Copy)]
pub enum Normalization {
    /// The largest value becomes 1.
    Global,
    /// Each frequency's largest value becomes 1.
    PerFrequency,
    /// Divided by the mean direction.
    Mean,
    /// Divided by this direction.
    Reference(usize),
}

pub fn normalize(responses: &Spectra, how: Normalization) -> Array2<f32> {
    let magnitudes = responses.unit_peak().magnitudes.mapv_into(|h| h.max(1e-9));
    match how {
        Normalization::Global => magnitudes,
        Normalization::PerFrequency => &magnitudes / &magnitudes.fold_axis(Axis(0), 0.0, |top, &h| h.max(*top)),
        Normalization::Mean => &magnitudes / &mean_row(&magnitudes),
        Normalization::Reference(direction) => &magnitudes / &magnitudes.row(direction),
    }
}

/// Multiplies each direction's difference in dB from the mean direction by `factor`.
pub fn stretch_contrast(responses: &Spectra, factor: f32) -> Array2<f32> {
    let logs = responses.magnitudes.mapv(|h| h.max(1e-30).ln());
    let mean = mean_row(&logs);
    ((logs - &mean) * factor + &mean).mapv_into(|log| log.clamp(-60.0, 60.0).exp())
}

/// Whether the responses were divided by one of them or by their mean, which leaves some such row flat.
pub fn is_relative(responses: &Spectra) -> bool {
    let magnitudes = responses.unit_peak().magnitudes;
    let is_flat = |row: ndarray::ArrayView1<f32>| row.std(0.0) < 1e-3 * row.mean().unwrap_or(0.0);
    let summaries = [
        mean_row(&magnitudes),
        mean_row(&magnitudes.ln()).exp(),
        magnitudes.fold_axis(Axis(0), 0.0, |top, &h| h.max(*top)),
    ];
    magnitudes.rows().into_iter().any(is_flat) || summaries.iter().any(|row| is_flat(row.view()))
}

pub struct Separability {
    /// Pearson's correlation between the magnitude responses: directions × directions.
    pub correlations: Array2<f32>,
    /// The mean and the largest correlation between two different directions.
    pub mean_correlation: f32,
    pub max_correlation: f32,
    /// The ratio of the largest to the smallest singular value of `H`.
    pub condition_number: f64,
    /// For each frequency, the loudest direction over the faintest, in dB.
    pub range_per_frequency: Vec<f32>,
}

pub fn separability(responses: &Spectra) -> Separability {
    let magnitudes = responses.unit_peak().magnitudes.mapv_into(|h| h.max(1e-9));
    let mut shapes = centred(magnitudes.clone());
    shapes /= &(shapes.pow2().sum_axis(Axis(1)).sqrt() + 1e-20).insert_axis(Axis(1));
    let correlations = product(&shapes, &transposed(&shapes)).mapv_into(|r| r.clamp(-1.0, 1.0));
    let others: Vec<f32> = correlations.indexed_iter().filter(|((a, b), _)| a != b).map(|(_, &r)| r).collect();
    let range = |bin: ndarray::ArrayView1<f32>| {
        20.0 * (bin.fold(0.0, |top, &h| h.max(top)) / bin.fold(f32::MAX, |low, &h| h.min(low))).log10()
    };
    Separability {
        mean_correlation: others.iter().sum::<f32>() / others.len() as f32,
        max_correlation: others.iter().copied().fold(-1.0, f32::max),
        correlations,
        condition_number: condition_number(magnitudes.mapv(f64::from)),
        range_per_frequency: magnitudes.columns().into_iter().map(range).collect(),
    }
}

/// By one-sided Jacobi rotations, which leave the singular values as the rows' lengths (Hestenes, 1958).
fn condition_number(matrix: Array2<f64>) -> f64 {
    let mut rows =
        if matrix.nrows() > matrix.ncols() { matrix.t() } else { matrix.view() }.as_standard_layout().into_owned();
    for _ in 0..30 {
        let mut rotated = false;
        for (i, j) in (0..rows.nrows()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            let (a, b) = rows.multi_slice_mut((s![i, ..], s![j, ..]));
            let (aa, bb, ab) = (a.dot(&a), b.dot(&b), a.dot(&b));
            if ab.abs() > 1e-7 * (aa * bb).sqrt() + 1e-24 {
                let (sin, cos) = (0.5 * (2.0 * ab / (aa - bb)).atan()).sin_cos();
                Zip::from(a).and(b).for_each(|a, b| (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a));
                rotated = true;
            }
        }
        if !rotated {
            break;
        }
    }
    let lengths = rows.pow2().sum_axis(Axis(1)).sqrt();
    let largest = lengths.fold(0.0, |top, &length| length.max(top));
    largest / lengths.fold(largest, |low, &length| length.min(low)).max(1e-16 * largest)
}

/// The root mean square difference, in dB, of each pair of log power spectra.
pub(crate) fn distances(shapes: &Array2<f32>) -> Array2<f32> {
    let apart =
        |(a, b): (usize, usize)| shapes.row(a).iter().zip(shapes.row(b)).map(|(a, b)| (a - b) * (a - b)).sum::<f32>();
    Array2::from_shape_fn((shapes.nrows(), shapes.nrows()), |pair| {
        DECIBELS_A_NEPER * (apart(pair) / shapes.ncols() as f32).sqrt()
    })
}

/// `count` directions whose closest pair is far apart, and that pair's distance in dB. Each direction is tried as the
/// start of a farthest-point traversal (Gonzalez, 1985).
pub fn best_subset(responses: &Spectra, count: usize) -> (Vec<usize>, f32) {
    let distances = distances(&centred(logarithm(
        responses.unit_peak().magnitudes.pow2().as_standard_layout().into_owned() + 1e-18,
    )));
    let traverse = |start: usize| {
        let (mut chosen, mut gaps, mut closest) = (vec![start], distances.row(start).to_vec(), f32::MAX);
        while chosen.len() < count {
            gaps[chosen[chosen.len() - 1]] = -1.0;
            let next = (0..gaps.len()).fold(0, |best, other| if gaps[other] > gaps[best] { other } else { best });
            closest = closest.min(gaps[next]);
            gaps.iter_mut().zip(distances.row(next)).for_each(|(gap, &distance)| *gap = gap.min(distance));
            chosen.push(next);
        }
        chosen.sort_unstable();
        (chosen, closest)
    };
    (0..distances.nrows()).map(traverse).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}
