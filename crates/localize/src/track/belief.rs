//! Where the talker is: the forward pass of a hidden Markov model over the grid's points (Rabiner, 1989).

use crate::grid::{Grid, softmax};
use crate::recording::Source;
use nmf::kernel::{exp, ln};

/// How often, in a second, another talker takes over.
const TURNS: f32 = 0.5;
/// The chance that a talker is walking, and the spread in degrees of where they are a second later.
const WALKING: f32 = 0.5;
const WALK: f32 = 12.0;

pub(super) struct Belief {
    chances: Vec<f32>,
    /// In one step: the chance that another talker takes over, and the spread in degrees of a talker who walks.
    jump: f32,
    stride: f32,
}

impl Belief {
    pub fn new(grid: &Grid, interval: f32) -> Self {
        let chances = vec![1.0 / grid.points.len() as f32; grid.points.len()];
        Self { chances, jump: 1.0 - exp(-TURNS * interval), stride: (WALK * interval.sqrt()).min(20.0) }
    }

    pub fn drift(&mut self, grid: &Grid) {
        let even = 1.0 / self.chances.len() as f32;
        let mut moved: Vec<f32> = self.chances.iter().map(|chance| (1.0 - WALKING) * chance).collect();
        for (point, &chance) in self.chances.iter().enumerate().filter(|&(_, &chance)| chance > 0.1 * even) {
            let reach: Vec<(usize, f32)> = grid
                .around(point, 2.5 * self.stride)
                .map(|(to, offset)| (to, exp(-0.5 * (offset / self.stride).powi(2))))
                .collect();
            let total: f32 = reach.iter().map(|(_, weight)| weight).sum();
            reach.into_iter().for_each(|(to, weight)| moved[to] += WALKING * chance * weight / total);
        }
        let total: f32 = moved.iter().sum();
        self.chances = moved.into_iter().map(|chance| (1.0 - self.jump) * chance / total + self.jump * even).collect();
    }

    pub fn update(&mut self, scores: &[f32], weight: f32) {
        self.chances = softmax(
            &self.chances.iter().zip(scores).map(|(&chance, score)| ln(chance) + weight * score).collect::<Vec<_>>(),
        );
    }

    pub fn source(&self, grid: &Grid) -> Source {
        let (angle, confidence) = grid.decide(&self.chances);
        Source { angle, confidence }
    }
}
