//! One bin's prediction filter. A series holds that bin's frames, each as the real and imaginary part of every channel.
//! So the frames that predict one lie side by side, and the sums over time are real matrix products.

use super::DELAY;
use dsp::Complex32;
use kernels::{Complexes, LANES, Reals, add_product, flat_mut, product, wide};
use ndarray::{Array2, ArrayView2, ShapeBuilder, s};
use network::cell::lanes;

/// Diagonal loading of the latest tap: a share of its entry, and the inverse of its prior variance. Both grow by
/// `AGEING` with each earlier tap.
const LOADING: f32 = 3e-4;
const PRIOR: f32 = 20.0;
const AGEING: f32 = 1.1;
const VECTOR: usize = 16;
const FRAMES: usize = 192;
/// The sums are symmetric, so only those from the diagonal on are kept, in bands of this many rows.
const BAND: usize = 16;

pub(super) struct Filter {
    /// Numbers in a frame.
    width: usize,
    taps: usize,
    /// Weighted products of the taps' numbers with those of the taps, of the frames between, and of the target.
    sums: Array2<f32>,
    /// The taps' numbers × the target's, with zeros up to a whole vector.
    matrix: Array2<f32>,
}

/// Cholesky's upper factor in place, with its diagonal inverted (Golub and Van Loan, Matrix Computations, §4.2). The
/// columns after the matrix are substituted forwards. No pivot goes under its entry of `floors`.
fn factorize(rows: &mut [Complexes], floors: &[f32]) {
    let packs = rows.len() / floors.len();
    wide!(for (row, &floor) in floors.iter().enumerate() {
        let (own, later) = rows[row * packs..].split_at_mut(packs);
        let inverse = own[row / LANES].re.0[row % LANES].max(floor).sqrt().recip();
        for pack in &mut own[row / LANES..] {
            *pack = *pack * Reals::all(inverse);
        }
        for (other, entries) in (row + 1..).zip(later.chunks_exact_mut(packs)) {
            let weight = own[other / LANES].lane(other % LANES);
            let weight = Complexes { re: Reals::all(weight.re), im: Reals::all(weight.im) };
            for (entry, pack) in entries[other / LANES..].iter_mut().zip(&own[other / LANES..]) {
                *entry = *entry - pack.against(weight);
            }
        }
        own[row / LANES].re.0[row % LANES] = inverse;
    })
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
            for row in (0..rows).step_by(BAND) {
                let band = row..rows.min(row + BAND);
                let (weighted, mut sums) = (weighted.slice(s![.., band.clone()]), self.sums.slice_mut(s![band, row..]));
                add_product(&weighted.t(), &windows.slice(s![.., row..]), &mut sums);
            }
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
        let (packs, target) = ((size + channels).div_ceil(LANES), (self.span() - 1) * channels);
        let (mut factor, mut floors, mut age) = (vec![Complexes::default(); size * packs], vec![0.0; size], 1.0);
        for (row, entries) in factor.chunks_exact_mut(packs).enumerate().rev() {
            for (column, source) in (row..).zip((row..size).chain(target..target + channels)) {
                let (pack, value) = (&mut entries[column / LANES], covariance(row, source));
                (pack.re.0[column % LANES], pack.im.0[column % LANES]) = (value.re, value.im);
            }
            let diagonal = &mut entries[row / LANES].re.0[row % LANES];
            *diagonal += age * (LOADING * *diagonal + PRIOR);
            floors[row] = 0.1 * LOADING * *diagonal;
            age *= if row.is_multiple_of(channels) { AGEING } else { 1.0 };
        }
        factorize(&mut factor, &floors);
        let entry = |row: usize, column: usize| factor[row * packs + column / LANES].lane(column % LANES);
        for channel in 0..channels {
            let mut taps: Vec<_> = (0..size).map(|row| entry(row, size + channel)).collect();
            for column in (0..size).rev() {
                let tap = taps[column] * entry(column, column).re;
                taps[column] = tap;
                taps[..column].iter_mut().enumerate().for_each(|(row, rest)| *rest -= entry(row, column) * tap);
            }
            for (row, tap) in taps.into_iter().enumerate() {
                for (at, entry) in [tap.re, -tap.im, tap.im, tap.re].into_iter().enumerate() {
                    self.matrix[(2 * row + at / 2, 2 * channel + at % 2)] = entry;
                }
            }
        }
    }

    /// The reverberation in the frames that come `DELAY` after each of the last `count` of `series`.
    pub fn predict(&self, series: &[f32], count: usize) -> Vec<f32> {
        // A frame is narrower than a vector, so a row of the product holds several, each through a shifted filter.
        let (width, together) = (self.width, VECTOR / self.width);
        let (rows, mut late) = (count / together, Vec::with_capacity(count * width));
        let mut add = |padded: Array2<f32>, frames: usize| {
            if frames * width == VECTOR {
                return late.extend_from_slice(kernels::flat(&padded));
            }
            for row in kernels::flat(&padded).chunks_exact(VECTOR) {
                late.extend_from_slice(&row[..frames * width]);
            }
        };
        if rows > 0 {
            let mut shifted = Array2::zeros(((self.taps + together - 1) * width, VECTOR));
            let taps = kernels::flat(&self.matrix).as_chunks::<VECTOR>().0;
            for start in (0..together * width).step_by(width) {
                for (row, tap) in flat_mut(&mut shifted).as_chunks_mut::<VECTOR>().0[start..].iter_mut().zip(taps) {
                    row[start..].iter_mut().zip(&tap[..width]).for_each(|(entry, tap)| *entry = *tap);
                }
            }
            let tail = &series[series.len() - (count + self.taps - 1) * width..];
            let shape = (rows, shifted.nrows()).strides((together * width, 1));
            add(product(&ArrayView2::from_shape(shape, tail).expect("enough frames"), &shifted), together);
        }
        if !count.is_multiple_of(together) {
            add(product(&self.windows(series, count % together, self.taps), &self.matrix), 1);
        }
        late
    }
}
