//! A clip as a few mean spectra, which steadies the NMF and cuts its work thirtyfold.

use kernels::{flat, logarithm, mean_row, product, ranked, sum, transposed};
use ndarray::{Array1, Array2, ArrayView2, Axis};

/// Frames are compared in so many bands. More would group them by pitch, not by shape.
const SHAPE_BANDS: usize = 16;
/// The iterations of k-means. More tighten the clusters a little, and cost time in every clip.
const ROUNDS: usize = 6;
/// The share of frames, from the quietest, that stands for the noise.
const QUIET_SHARE: f32 = 0.12;

pub struct Clusters {
    /// Clusters × bins, quietest first.
    pub means: Array2<f32>,
    pub sizes: Vec<f32>,
    pub noise: Array1<f32>,
}

impl Clusters {
    /// K-means (Lloyd, 1982) on the coarse log spectra of `power`, frames × bins.
    pub fn new(power: ArrayView2<f32>, count: usize) -> Self {
        let (frames, bins) = power.dim();
        let bands = SHAPE_BANDS.min(bins);
        let shapes = logarithm(Array2::from_shape_fn((frames, bands), |(frame, band)| {
            sum(&flat(&power)[frame * bins..][band * bins / bands..(band + 1) * bins / bands])
        }));
        let order = ranked(flat(&-shapes.sum_axis(Axis(1))));
        let seeds: Vec<usize> = (0..count).map(|seed| order[seed * (frames - 1) / (count - 1)]).collect();
        let mut centres = shapes.select(Axis(0), &seeds);
        let (mut members, mut sizes) = (Array2::zeros((0, 0)), Vec::new());
        for _ in 0..ROUNDS {
            (members, sizes) = memberships(&shapes, &centres);
            centres = product(&members, &shapes);
        }
        let quiet = mean_row(&power.select(Axis(0), &order[..(QUIET_SHARE * frames as f32).ceil() as usize]));
        Self { means: product(&members, &power), sizes, noise: smoothed(quiet, bins / 20) }
    }
}

/// For each centre that has frames, weights that average them; and how many there are.
fn memberships(shapes: &Array2<f32>, centres: &Array2<f32>) -> (Array2<f32>, Vec<f32>) {
    let (closeness, halves) = (product(shapes, &transposed(centres)), centres.pow2().sum_axis(Axis(1)) / 2.0);
    let nearest_in = |row: &[f32]| {
        let scores = row.iter().zip(flat(&halves)).map(|(closeness, half)| closeness - half).enumerate();
        scores.fold((0, f32::MIN), |best, next| if next.1 > best.1 { next } else { best }).0
    };
    let nearest: Vec<usize> = flat(&closeness).chunks_exact(centres.nrows()).map(nearest_in).collect();
    let mut sizes = vec![0.0; centres.nrows()];
    nearest.iter().for_each(|&centre| sizes[centre] += 1.0);
    let rows: Vec<usize> =
        (0..=sizes.len()).map(|end| sizes[..end].iter().filter(|&&size| size > 0.0).count()).collect();
    let mut members = Array2::zeros((rows[sizes.len()], shapes.nrows()));
    nearest.iter().enumerate().for_each(|(frame, &centre)| members[(rows[centre], frame)] = 1.0 / sizes[centre]);
    sizes.retain(|&size| size > 0.0);
    (members, sizes)
}

/// A geometric moving mean. An unsmoothed floor would hold the talker's own filter.
fn smoothed(spectrum: Array1<f32>, reach: usize) -> Array1<f32> {
    let logs: Vec<f32> = spectrum.iter().map(|&power| kernels::ln(power)).collect();
    let near = |bin: usize| &logs[bin.saturating_sub(reach)..logs.len().min(bin + reach + 1)];
    (0..logs.len()).map(|bin| 0.9 * kernels::exp(sum(near(bin)) / near(bin).len() as f32)).collect()
}
