//! Scores every angle against an estimate of the response.

use crate::device::Colouring;
use crate::grid::Grid;
use crate::listener::frames::{BINS, Usable};
use crate::listener::{ECHO_SHARES, Estimate};
use crate::spectra::{centred, logarithm, mean_row};
use ndarray::{Array1, Array2, Axis, s};
use nmf::kernel::{Whitener, exp, flat, flat_mut, ln, transposed};
use nmf::wide;

/// Degrees of freedom of the Student's t that the listener was trained under.
pub(super) const TAIL_DEGREES: f32 = 40.0;
/// The variance of the overall level, which is as good as unknown.
const LEVEL_VARIANCE: f32 = 25.0;

pub(crate) struct Templates {
    /// Bins × columns. The columns are each direction under each share of echo, then the two sounds with no
    /// direction: diffuse noise and the microphone's own.
    logs: Array2<f32>,
    /// What the calibration itself leaves unknown.
    doubt: Array2<f32>,
}

/// Log-likelihoods, up to one constant.
pub(crate) struct Scores {
    /// Of the grid's points.
    pub points: Vec<f32>,
    pub undirected: f32,
}

/// The covariance of a random curve that varies by `spread` nepers over about `length` bins.
pub(crate) fn smooth_covariance(parts: &[(f32, f32)]) -> Array2<f32> {
    let at = |lag: usize| {
        parts
            .iter()
            .map(|&(spread, length)| spread * spread * exp((-0.5 * (lag as f32 / length).powi(2)).max(-20.0)))
            .sum()
    };
    let lags: Vec<f32> = (0..BINS).map(at).collect();
    Array2::from_shape_fn((BINS, BINS), |(a, b)| lags[a.abs_diff(b)])
}

impl Templates {
    /// `power` is directions × bins.
    pub fn new(power: &Array2<f32>, colouring: Colouring) -> Self {
        let (count, diffuse) = (power.nrows(), mean_row(power));
        let mut rows = Array2::ones(((ECHO_SHARES.len() * count + 2).next_multiple_of(8), BINS));
        for (index, share) in ECHO_SHARES.into_iter().enumerate() {
            rows.slice_mut(s![index * count..(index + 1) * count, ..]).assign(&(power + &(&diffuse * share)));
        }
        rows.row_mut(ECHO_SHARES.len() * count).assign(&diffuse);
        let doubt = smooth_covariance(match colouring {
            Colouring::Known => &[],
            Colouring::Smooth => &[(0.5, 40.0)],
            Colouring::Unknown => &[(1.5, 24.0), (0.5, 6.0), (0.25, 1.5)],
        });
        Self { logs: transposed(&centred(logarithm(rows))), doubt: doubt + LEVEL_VARIANCE }
    }

    pub fn score(&self, estimate: Estimate, grid: &Grid, usable: &Usable) -> Scores {
        let (count, used) = (grid.angles.len(), usable.iter().sum::<f32>());
        let residuals = self.whitened_residuals(estimate.response, estimate.covariance, usable);
        // Between two directions the residual is a blend of theirs, so three sums give the distance of every blend.
        let width = residuals.ncols();
        let (mut squares, mut crosses) = (vec![0.0; width], vec![0.0; width]);
        wide!(for row in flat(&residuals).chunks_exact(width) {
            squares.iter_mut().zip(row).for_each(|(sum, value)| *sum += value * value);
            crosses.iter_mut().zip(row.iter().zip(&row[1..])).for_each(|(sum, (a, b))| *sum += a * b);
        });
        let density = |distance: f32| -0.5 * (TAIL_DEGREES + used) * ln(1.0 + distance / TAIL_DEGREES);
        let mut by_share = Array2::zeros((ECHO_SHARES.len(), grid.points.len()));
        for (share, mut scores) in by_share.rows_mut().into_iter().enumerate() {
            let at = |direction: usize| share * count + direction;
            for (direction, &next) in
                grid.next.iter().enumerate().filter(|&(direction, &next)| next != direction + 1 && next != direction)
            {
                crosses[at(direction)] = residuals.column(at(direction)).dot(&residuals.column(at(next)));
            }
            for (score, point) in scores.iter_mut().zip(&grid.points) {
                let (here, there, u) = (at(point.direction), at(grid.next[point.direction]), point.fraction);
                *score =
                    (1.0 - u).powi(2) * squares[here] + u * u * squares[there] + 2.0 * u * (1.0 - u) * crosses[here];
            }
            wide!(flat_mut(&mut scores).iter_mut().for_each(|score| *score = density(*score) + estimate.echo[share]));
        }
        let best_prior = estimate.echo.into_iter().fold(f32::MIN, f32::max);
        let nearest_undirected = squares[ECHO_SHARES.len() * count..][..2].iter().copied().fold(f32::MAX, f32::min);
        Scores { points: log_sum_columns(by_share), undirected: density(nearest_undirected) + best_prior }
    }

    fn whitened_residuals(&self, response: Vec<f32>, mut covariance: Array2<f32>, usable: &Usable) -> Array2<f32> {
        covariance += &self.doubt;
        let level =
            response.iter().zip(usable).map(|(value, weight)| value * weight).sum::<f32>() / usable.iter().sum::<f32>();
        let mut residuals = self.logs.clone();
        for (bin, mut row) in residuals.rows_mut().into_iter().enumerate() {
            wide!(flat_mut(&mut row).iter_mut().for_each(|log| *log = (response[bin] - level - *log) * usable[bin]));
            if usable[bin] == 0.0 {
                covariance.row_mut(bin).fill(0.0);
                covariance.column_mut(bin).fill(0.0);
                covariance[(bin, bin)] = 1.0;
            }
        }
        Whitener::new(covariance).whiten(&mut residuals);
        residuals
    }
}

fn log_sum_columns(mut scores: Array2<f32>) -> Vec<f32> {
    let top: Array1<f32> = scores.fold_axis(Axis(0), f32::MIN, |top, &score| score.max(*top));
    scores -= &top;
    nmf::kernel::exp_all(flat_mut(&mut scores));
    let mut sums = scores.sum_axis(Axis(0));
    nmf::kernel::ln_all(flat_mut(&mut sums));
    (sums + top).to_vec()
}

/// The estimate for a steady source with a smooth spectrum, such as noise: its mean spectrum is the response.
pub(crate) fn steady_estimate(power: &Array2<f32>) -> Estimate {
    let mut covariance = smooth_covariance(&[(2.0, 40.0), (0.3, 8.0), (0.1, 1.5)]);
    covariance.diag_mut().mapv_inplace(|variance| variance + 0.01 + 0.7 / power.nrows() as f32);
    // Pink and brown noise are smooth against the logarithm of frequency.
    let slope = Array1::from_shape_fn(BINS, |bin| ln(bin as f32 + 0.5)).insert_axis(Axis(1));
    covariance += &(&slope * &slope.t());
    Estimate {
        response: mean_row(power).iter().map(|&mean| ln(mean)).collect(),
        covariance,
        echo: [0.0, -1.0, -1.0, -1.0],
    }
}
