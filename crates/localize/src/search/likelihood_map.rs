//! Log-likelihoods over elevations and azimuths.

use device::{Grid, TOLERANCE};
use kernels::{exp_all, flat_mut, ln, softmax};
use ndarray::{Array1, Array2, Axis};

#[derive(Clone)]
pub(crate) struct LikelihoodMap {
    /// Log-likelihoods up to one constant: rings × the grid's points.
    pub(super) logs: Array2<f32>,
    /// Whether the ring was calibrated at that point.
    pub(super) reached: Array2<bool>,
    pub(super) elevations: Vec<f32>,
}

impl LikelihoodMap {
    pub fn scaled(mut self, weight: f32) -> Self {
        self.logs *= weight;
        self
    }

    /// Adds more evidence about the same talker, unless that is over other rings.
    pub fn add(&mut self, other: &Self, weight: f32) {
        if self.elevations == other.elevations {
            self.logs.scaled_add(weight, &other.logs);
        }
    }

    /// The log-likelihood of each point, marginalized over elevation.
    pub fn points(&self) -> Vec<f32> {
        if self.elevations.len() == 1 {
            return self.logs.iter().copied().collect();
        }
        let top: Array1<f32> = self.logs.fold_axis(Axis(0), f32::MIN, |&top, &log| if log > top { log } else { top });
        let mut likelihoods = &self.logs - &top;
        exp_all(flat_mut(&mut likelihoods));
        let rings = self.reached.fold_axis(Axis(0), 0.0, |count, &reached| count + f32::from(reached));
        let sums = likelihoods.sum_axis(Axis(0));
        (0..top.len()).map(|point| top[point] + ln(sums[point] / rings[point].max(1.0))).collect()
    }

    pub fn best_ring(&self, point: usize) -> usize {
        (0..self.elevations.len()).max_by(|&a, &b| self.logs[(a, point)].total_cmp(&self.logs[(b, point)])).unwrap_or(0)
    }

    /// The elevation of a talker at about this azimuth, to a tenth of a degree. `None` with one ring.
    pub fn elevation(&self, grid: &Grid, angle: f32) -> Option<f32> {
        if self.elevations.len() == 1 {
            return None;
        }
        let near: Vec<usize> = grid.around(grid.nearest_point(angle), TOLERANCE).map(|(point, _)| point).collect();
        let by_ring = self
            .logs
            .rows()
            .into_iter()
            .map(|logs| kernels::log_sum_exp(&near.iter().map(|&point| logs[point]).collect::<Vec<_>>()));
        let probabilities = softmax(&by_ring.collect::<Vec<_>>());
        // The mean over all rings could fall between two peaks, so it is taken round the likeliest elevation.
        let round = |centre: f32| {
            let near = self
                .elevations
                .iter()
                .zip(&probabilities)
                .filter(move |(at, _)| (*at - centre).abs() <= TOLERANCE + 0.5);
            near.fold((0.0, 0.0), |(mass, sum), (at, probability)| (mass + probability, sum + at * probability))
        };
        let (mass, sum) = self.elevations.iter().map(|&centre| round(centre)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((10.0 * sum / mass).round() / 10.0)
    }
}
