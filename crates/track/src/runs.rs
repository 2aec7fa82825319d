//! Since when the talker has stood still: online change-point detection (Adams and MacKay, 2007) over short spans. Each
//! run length has its own posterior over the grid, and one more is for a talker who walks.

use device::Grid;
use kernels::{exp, log_sum_exp, sum};
use std::collections::VecDeque;

/// Rates per second at which another talker takes over, a talker sets off, and one comes to a stop. Lower rates give a
/// longer memory, and more delay.
const TURNS: f32 = 0.2;
const STARTS: f32 = 0.05;
const STOPS: f32 = 0.3;
/// The probability that a new talker is walking, and the standard deviation, in degrees, of their direction a second
/// later.
const WALKING: f32 = 0.3;
const WALK: f32 = 12.0;
/// Runs whose lengths differ by less than this many seconds are merged.
const RESOLUTION: f32 = 0.24;

struct Run {
    seconds: f32,
    /// The joint probability of this run and each point of the grid.
    probabilities: Vec<f32>,
}

pub(crate) struct Runs {
    /// The youngest first. The last one stands for all that are `longest` or longer.
    runs: VecDeque<Run>,
    longest: f32,
    walking: Vec<f32>,
    interval: f32,
}

fn add(sums: &mut [f32], values: &[f32], weight: f32) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

impl Runs {
    pub fn new(grid: &Grid, interval: f32, longest: f32) -> Self {
        let even = |share: f32| vec![share / grid.points.len() as f32; grid.points.len()];
        Self {
            runs: [Run { seconds: 0.0, probabilities: even(1.0 - WALKING) }].into(),
            longest,
            walking: even(WALKING),
            interval,
        }
    }

    fn walked(&self, grid: &Grid) -> Vec<f32> {
        let (even, stride) = (1.0 / self.walking.len() as f32, (WALK * self.interval.sqrt()).min(20.0));
        let mut walked = vec![0.0; self.walking.len()];
        for (point, &probability) in self.walking.iter().enumerate() {
            if probability < 0.01 * even {
                walked[point] += probability;
                continue;
            }
            let reach: Vec<(usize, f32)> = grid
                .around(point, 2.5 * stride)
                .map(|(to, offset)| (to, exp(-0.5 * (offset / stride).powi(2))))
                .collect();
            let total: f32 = reach.iter().map(|(_, weight)| weight).sum();
            reach.into_iter().for_each(|(to, weight)| walked[to] += probability * weight / total);
        }
        walked
    }

    /// The prediction step, over one interval.
    pub fn drift(&mut self, grid: &Grid) {
        let [turn, start, stop] = [TURNS, STARTS, STOPS].map(|rate| 1.0 - exp(-rate * self.interval));
        let (walked, points) = (self.walked(grid), self.walking.len());
        let [mut arrived, mut walking] =
            [1.0 - WALKING, WALKING].map(|share| vec![share * turn / points as f32; points]);
        add(&mut arrived, &walked, (1.0 - turn) * stop);
        add(&mut walking, &walked, (1.0 - turn) * (1.0 - stop));
        for run in &mut self.runs {
            add(&mut walking, &run.probabilities, (1.0 - turn) * start);
            run.probabilities.iter_mut().for_each(|probability| *probability *= (1.0 - turn) * (1.0 - start));
        }
        self.walking = walking;
        match self.runs.front_mut().filter(|run| run.seconds < RESOLUTION) {
            Some(run) => add(&mut run.probabilities, &arrived, 1.0),
            None => self.runs.push_front(Run { seconds: 0.0, probabilities: arrived }),
        }
        self.runs.iter_mut().for_each(|run| run.seconds = self.longest.min(run.seconds + self.interval));
        while self.runs.len() > 1 && self.runs[self.runs.len() - 2].seconds >= self.longest {
            let oldest = self.runs.pop_back().expect("two runs");
            self.runs.back_mut().iter_mut().for_each(|run| add(&mut run.probabilities, &oldest.probabilities, 1.0));
        }
    }

    /// The update step. `scores` are log-likelihoods of the grid's points.
    pub fn update(&mut self, scores: &[f32], weight: f32) {
        let best = log_sum_exp(scores);
        let likelihoods: Vec<f32> = scores.iter().map(|score| exp((weight * (score - best)).max(-40.0))).collect();
        let mut all: Vec<_> =
            self.runs.iter_mut().map(|run| &mut run.probabilities).chain([&mut self.walking]).collect();
        let total: f32 = all.iter().map(|probabilities| kernels::dot(probabilities, &likelihoods)).sum();
        for probabilities in &mut all {
            // Denormal numbers are slow.
            probabilities
                .iter_mut()
                .zip(&likelihoods)
                .for_each(|(probability, likelihood)| *probability = (*probability * likelihood / total).max(1e-18));
        }
    }

    /// The probability that the talker has stood still for at least this long.
    pub fn probability_of(&self, seconds: f32) -> f32 {
        self.runs.iter().filter(|run| run.seconds >= seconds).map(|run| sum(&run.probabilities)).sum()
    }

    /// The median run length in seconds, given that the talker stands still.
    pub fn stay(&self) -> f32 {
        let enough = 0.5 * self.probability_of(0.0);
        self.runs
            .iter()
            .rev()
            .map(|run| run.seconds)
            .find(|&seconds| self.probability_of(seconds) >= enough)
            .unwrap_or(0.0)
    }

    /// The joint probability of each point and of a talker who walks, or who came less than `seconds` ago.
    pub fn newer_than(&self, seconds: f32) -> Vec<f32> {
        let mut probabilities = self.walking.clone();
        self.runs
            .iter()
            .filter(|run| run.seconds < seconds)
            .for_each(|run| add(&mut probabilities, &run.probabilities, 1.0));
        probabilities
    }
}
