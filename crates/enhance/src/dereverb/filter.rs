//! One bin's prediction filter. A series holds that bin's frames, each as the real and imaginary part of every channel.
//! So the frames that predict one lie side by side, and the sums over time are real matrix products.

use super::DELAY;
use dsp::Complex32;
use kernels::{add_product, flat_mut, product, wide};
use ndarray::{Array2, ArrayView2, ShapeBuilder, s};
use network::cell::lanes;

/// Diagonal loading of the latest tap: a share of its entry, and the inverse of its prior variance. Both grow by
/// `AGEING` with each earlier tap.
const LOADING: f32 = 3e-4;
const PRIOR: f32 = 20.0;
const AGEING: f32 = 1.1;
const VECTOR: usize = 16;
const FRAMES: usize = 96;

pub(super) struct Filter {
    /// Numbers in a frame.
    width: usize,
    taps: usize,
    /// Weighted products of the taps' numbers with those of the taps, of the frames between, and of the target.
    sums: Array2<f32>,
    /// The taps' numbers × the target's, with zeros up to a whole vector.
    matrix: Array2<f32>,
}

/// Cholesky's lower factor in place, with its diagonal inverted (Golub and Van Loan, Matrix Computations, §4.2).
fn factorize(rows: &mut [Complex32], size: usize) {
    for row in 0..size {
        let (done, own) = rows.split_at_mut(row * size);
        for (column, other) in done.chunks_exact(size).enumerate() {
            let known: Complex32 = own[..column].iter().zip(other).map(|(a, b)| a * b.conj()).sum();
            own[column] = (own[column] - known) * other[column].re;
        }
        let rest = own[row].re - own[..row].iter().map(Complex32::norm_sqr).sum::<f32>();
        own[row] = (1.0 / rest.max(0.1 * LOADING * own[row].re).sqrt()).into();
    }
}

fn solve(factor: &[Complex32], vector: &mut [Complex32]) {
    let size = vector.len();
    for (row, entries) in factor.chunks_exact(size).enumerate() {
        let known: Complex32 = entries.iter().zip(&vector[..row]).map(|(a, b)| a * b).sum();
        vector[row] = (vector[row] - known) * entries[row].re;
    }
    for (row, entries) in factor.chunks_exact(size).enumerate().rev() {
        vector[row] *= entries[row].re;
        let value = vector[row];
        vector[..row].iter_mut().zip(entries).for_each(|(rest, entry)| *rest -= entry.conj() * value);
    }
}

impl Filter {
    pub fn new(channels: usize, taps: usize) -> Self {
        let width = 2 * channels;
        let (sums, matrix) =
            (Array2::zeros((taps * width, (taps + DELAY) * width)), Array2::zeros((taps * width, VECTOR)));
        Self { width, taps, sums, matrix }
    }

    /// The frames from a target's earliest tap to itself.
    pub fn span(&self) -> usize {
        self.taps + DELAY
    }

    /// A row for each of the last `count` frames of `series`, with the `frames` that end at it.
    fn windows<'a>(&self, series: &'a [f32], count: usize, frames: usize) -> ArrayView2<'a, f32> {
        let tail = &series[series.len() - (count + frames - 1) * self.width..];
        ArrayView2::from_shape((count, frames * self.width).strides((self.width, 1)), tail).expect("enough frames")
    }

    /// Adds the last frames of `series`, one for each weight, and solves. What it learned before keeps the share `kept`.
    pub fn learn(&mut self, series: &[f32], weights: &[f32], kept: f32) {
        let (windows, rows) = (self.windows(series, weights.len(), self.span()), self.taps * self.width);
        let first = &series[series.len() - (weights.len() + self.span() - 1) * self.width..];
        self.sums *= kept;
        // A few frames at a time stay in the cache.
        let (columns, mut weighted) = (windows.ncols(), Array2::zeros((weights.len().min(FRAMES), windows.ncols())));
        for (start, weights) in (0..).step_by(FRAMES).zip(weights.chunks(FRAMES)) {
            wide!(for (frame, (row, weight)) in
                flat_mut(&mut weighted).chunks_exact_mut(columns).zip(weights).enumerate()
            {
                let (vectors, rest) = first[(start + frame) * self.width..][..columns].as_chunks::<VECTOR>();
                let (own_vectors, own_rest) = row.as_chunks_mut::<VECTOR>();
                for (own, &values) in own_vectors.iter_mut().zip(vectors) {
                    *own = lanes(|at| values[at] * weight);
                }
                own_rest.iter_mut().zip(rest).for_each(|(own, value)| *own = value * weight);
            });
            let (weighted, windows) =
                (weighted.slice(s![..weights.len(), ..rows]), windows.slice(s![start..start + weights.len(), ..]));
            add_product(&weighted.t(), &windows, &mut self.sums);
        }
        self.solve();
    }

    fn solve(&mut self) {
        let (channels, columns) = (self.width / 2, self.sums.ncols());
        let (size, sums) = (self.taps * channels, kernels::flat(&self.sums));
        let covariance = |a: usize, b: usize| {
            let (real, imaginary) = (&sums[2 * a * columns + 2 * b..], &sums[(2 * a + 1) * columns + 2 * b..]);
            Complex32::new(real[0] + imaginary[1], imaginary[0] - real[1])
        };
        let mut factor = vec![Complex32::ZERO; size * size];
        for (row, entries) in factor.chunks_exact_mut(size).enumerate() {
            entries[..=row].iter_mut().enumerate().for_each(|(column, entry)| *entry = covariance(row, column));
            let age = AGEING.powi((self.taps - 1 - row / channels) as i32);
            entries[row] += age * (LOADING * entries[row].re + PRIOR);
        }
        factorize(&mut factor, size);
        for channel in 0..channels {
            let mut taps: Vec<_> =
                (0..size).map(|row| covariance(row, (self.span() - 1) * channels + channel)).collect();
            solve(&factor, &mut taps);
            for (row, tap) in taps.into_iter().enumerate() {
                for (at, entry) in [tap.re, -tap.im, tap.im, tap.re].into_iter().enumerate() {
                    self.matrix[(2 * row + at / 2, 2 * channel + at % 2)] = entry;
                }
            }
        }
    }

    /// The reverberation in the frames that come `DELAY` after each of the last `count` of `series`.
    pub fn predict(&self, series: &[f32], count: usize) -> Vec<f32> {
        let (padded, mut late) =
            (product(&self.windows(series, count, self.taps), &self.matrix), vec![0.0; count * self.width]);
        for (frame, row) in late.chunks_exact_mut(self.width).zip(kernels::flat(&padded).chunks_exact(VECTOR)) {
            frame.as_chunks_mut::<2>().0.iter_mut().zip(row.as_chunks().0).for_each(|(pair, value)| *pair = *value);
        }
        late
    }
}
