//! The talker whom a louder one masks. A span mostly has one direction, but over some seconds each of two talkers who
//! speak at once dominates a few spans.

use crate::detection::LONG_SPAN;
use crate::peaks::SEPARATION;
use device::{Grid, distance};
use kernels::{ln, ranked, wide};
use std::collections::VecDeque;

/// The likelihood of a span that neither talker explains, relative to the mean direction's.
const FLOOR: f32 = 0.06;

/// The likelihoods of a stream's latest spans, relative to their mean over the grid, each with its age in seconds.
#[derive(Default)]
pub(super) struct RecentSpans(VecDeque<(Vec<f32>, f32)>);

pub(super) struct Masked {
    /// The nats that a talker at each point of the grid adds to the other one.
    pub gains: Vec<f32>,
    /// The most of them.
    pub gain: f32,
}

impl RecentSpans {
    pub fn advance(&mut self, seconds: f32) {
        self.0.iter_mut().for_each(|(_, age)| *age += seconds);
        self.0.retain(|&(_, age)| age < LONG_SPAN);
    }

    pub fn push(&mut self, likelihoods: Vec<f32>) {
        self.0.push_back((likelihoods, 0.0));
    }

    /// The best point for a talker beside one at `other`, and what each point would add.
    fn best_beside(&self, other: Option<usize>, grid: &Grid) -> (usize, Vec<f32>) {
        let mut gains = vec![0.0; grid.points.len()];
        for (likelihoods, _) in &self.0 {
            let rest = other.map_or(0.0, |other| likelihoods[other]) + FLOOR;
            wide!(
                gains.iter_mut().zip(likelihoods).for_each(|(gain, likelihood)| *gain += ln(1.0 + likelihood / rest))
            );
        }
        for (gain, point) in gains.iter_mut().zip(&grid.points) {
            *gain *= f32::from(other.is_none_or(|other| distance(point.angle, grid.points[other].angle) >= SEPARATION));
        }
        (ranked(&gains)[0], gains)
    }

    /// Of the best two talkers, the one who explains the latest span less.
    pub fn masked(&self, grid: &Grid) -> Option<Masked> {
        let (latest, _) = self.0.back()?;
        let (second, _) = self.best_beside(Some(self.best_beside(None, grid).0), grid);
        let (first, _) = self.best_beside(Some(second), grid);
        let (best, gains) = self.best_beside(Some(if latest[first] > latest[second] { first } else { second }), grid);
        Some(Masked { gain: gains[best], gains })
    }
}
