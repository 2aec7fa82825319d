//! The parts of the estimate's covariance that depend on the device.

use super::estimate::add_kernels;
use super::frames::BINS;
use super::{ERROR_KERNELS, KERNELS, ResponseEstimator};
use kernels::{flat, flat_mut, logarithm, mean_row, product, wide};
use ndarray::{Array2, Axis};

/// The diffuse share under which the responses' own covariances are taken, and the stretch of their frequency axis.
const TYPICAL_DIFFUSE: f32 = 0.1;
const STRETCH: f32 = 0.04;

pub struct CalibrationErrors {
    /// The covariance of what is wrong with a calibration: if the device is as it was then, and if its responses have
    /// changed, as they do with a talker's distance.
    pub fixed: [Array2<f32>; 2],
    /// That of the log responses over the directions. Reflections and other talkers add errors of this shape.
    of_directions: Array2<f32>,
}

fn mean_outer_product(rows: &Array2<f32>) -> Array2<f32> {
    product(&rows.t(), rows) / rows.nrows() as f32
}

/// Adds a covariance that is scaled bin by bin.
fn add_scaled(total: &mut Array2<f32>, covariance: &Array2<f32>, scales: &[f32]) {
    let rows = flat_mut(total).chunks_exact_mut(BINS).zip(flat(covariance).chunks_exact(BINS));
    wide!(for ((total, row), own) in rows.zip(scales) {
        for ((total, value), scale) in total.iter_mut().zip(row).zip(scales) {
            *total += own * scale * value;
        }
    });
}

/// How each log response changes if its frequency axis shrinks, and if it stretches.
fn changes_by_stretching(logs: &Array2<f32>) -> Array2<f32> {
    Array2::from_shape_fn((2 * logs.nrows(), BINS), |(row, bin)| {
        let (response, factor) = (logs.row(row / 2), [1.0 - STRETCH, 1.0 + STRETCH][row % 2]);
        let place = (factor * (bin as f32 + 0.5) - 0.5).clamp(0.0, (BINS - 1) as f32);
        let below = (place as usize).min(BINS - 2);
        let moved = response[below] + (place - below as f32) * (response[below + 1] - response[below]);
        (moved - response[bin]).clamp(-2.0, 2.0)
    })
}

impl CalibrationErrors {
    /// `spreads` are an `Estimate`'s `direction_spreads`.
    pub fn add_directions(&self, covariance: &mut Array2<f32>, spreads: &[f32; BINS]) {
        add_scaled(covariance, &self.of_directions, spreads);
    }
}

impl ResponseEstimator {
    /// Of power responses, as directions × bins.
    pub fn calibration_errors(&self, power: &Array2<f32>) -> CalibrationErrors {
        let logs = logarithm(power + &(mean_row(power) * TYPICAL_DIFFUSE));
        let stretching = mean_outer_product(&changes_by_stretching(&logs));
        let fixed = [0, 1].map(|changed| {
            let spreads = &flat(&self.error_spreads)[changed * (ERROR_KERNELS + 1) * BINS..];
            let mut covariance = Array2::zeros((BINS, BINS));
            add_kernels(&mut covariance, &self.kernels[KERNELS..], spreads);
            add_scaled(&mut covariance, &stretching, &spreads[ERROR_KERNELS * BINS..]);
            covariance
        });
        CalibrationErrors { fixed, of_directions: mean_outer_product(&(&logs - &mean_row(&logs).insert_axis(Axis(0)))) }
    }
}
