//! One source.

use super::fit::Fit;
use super::templates::steady_estimate;
use super::{Heard, Search};
use crate::grid::{SEPARATION, distance, softmax};
use crate::recording::{Answer, Count, Source};
use rayon::prelude::*;

/// Peaks that the NMF is asked about, if they are within this many nats of the best.
const RIVALS: usize = 3;
const HOPELESS: f32 = 7.0;
/// Degrees between two peaks that count as rivals.
const DISTINCT: f32 = 9.0;
/// Nats for each neper of the NMF's misfit.
const FIT_WEIGHT: f32 = 6.0;
const CLUSTERS: usize = 12;
const ITERATIONS: usize = 8;
/// The NMF tries each rival without and with echo.
const ECHO: [f32; 2] = [0.002, 0.3];

impl Search {
    /// The listener's log-likelihood of each point.
    pub(super) fn whole_clip_scores(&self, heard: &Heard) -> Vec<f32> {
        let score = |block| {
            self.templates
                .score(self.listener.estimate(block, 0..block.frames(), &heard.usable), &self.grid, &heard.usable)
                .points
        };
        let blocks: Vec<Vec<f32>> = heard.blocks.par_iter().map(score).collect();
        // The talker's own colouring misleads every block alike, so more blocks are worth less than their sum.
        let weight = self.listener_weight() / (blocks.len() as f32).sqrt();
        (0..self.grid.points.len())
            .map(|point| weight * blocks.iter().map(|scores| scores[point]).sum::<f32>())
            .collect()
    }

    /// The listener takes a calibrated room's echo for a stranger's, and is then too sure of itself.
    pub(crate) fn listener_weight(&self) -> f32 {
        if self.detail.is_some() { 0.4 } else { 0.9 }
    }

    pub(crate) fn add_detail(&self, scores: &mut [f32], matches: Option<&[f32]>) {
        if let Some((detail, matches)) = self.detail.as_ref().zip(matches) {
            let evidence: Vec<f32> =
                (0..matches.len()).map(|direction| detail.evidence(matches, &[direction])).collect();
            scores.iter_mut().zip(self.grid.spread(&evidence)).for_each(|(score, evidence)| *score += evidence);
        }
    }

    pub(super) fn one_talker(&self, heard: &Heard, mut scores: Vec<f32>) -> Answer {
        self.add_detail(&mut scores, heard.matches.as_deref());
        let by_direction = self.grid.gather(&scores);
        let mut rivals = self.grid.peaks(&by_direction, RIVALS, DISTINCT);
        let best = by_direction[rivals[0]];
        rivals.retain(|&rival| by_direction[rival] > best - HOPELESS);
        if rivals.len() > 1 {
            let fit = Fit::new(self, heard, CLUSTERS);
            let hypotheses: Vec<_> = rivals.iter().map(|&rival| vec![rival]).collect();
            let [dry, wet] = ECHO.map(|echo| fit.misfits(&hypotheses, echo, ITERATIONS));
            let penalties: Vec<f32> =
                dry.iter().zip(wet).map(|(dry, wet)| FIT_WEIGHT * dry.min(wet).max(1e-6).ln()).collect();
            for (score, point) in scores.iter_mut().zip(&self.grid.points) {
                *score -= self.penalty_at(point.angle, &rivals, &penalties);
            }
        }
        self.answer(&softmax(&scores))
    }

    /// The rivals' penalties, blended by nearness. Far from all of them the worst one holds.
    fn penalty_at(&self, angle: f32, rivals: &[usize], penalties: &[f32]) -> f32 {
        let worst = penalties.iter().copied().fold(f32::MIN, f32::max);
        let (mut total, mut weights) = (0.01 * worst, 0.01);
        for (&rival, penalty) in rivals.iter().zip(penalties) {
            let weight = (1.0 - distance(angle, self.grid.angles[rival]) / SEPARATION).max(0.0);
            total += weight * penalty;
            weights += weight;
        }
        total / weights
    }

    pub(super) fn steady_source(&self, heard: &Heard, count: Count) -> Answer {
        let mut scores = self.templates.score(steady_estimate(heard.frames), &self.grid, &heard.usable);
        self.add_detail(&mut scores.points, heard.matches.as_deref());
        // Even odds, beforehand, that the sound has no direction.
        scores.points.push(scores.undirected + (scores.points.len() as f32).ln());
        let mut chances = softmax(&scores.points);
        let undirected = chances.pop().unwrap_or(0.0);
        if matches!(count, Count::UpTo(_)) && undirected > 0.5 {
            return Answer::nobody(self.grid.angles.len());
        }
        let mut answer = self.answer(&softmax(&scores.points[..chances.len()]));
        answer.sources[0].confidence *= 1.0 - undirected;
        answer
    }

    fn answer(&self, chances: &[f32]) -> Answer {
        let (angle, confidence) = self.grid.decide(chances);
        let mut scores = vec![0.0; self.grid.angles.len()];
        self.grid.points.iter().zip(chances).for_each(|(&point, chance)| scores[self.grid.owner(point)] += chance);
        Answer { sources: vec![Source { angle, confidence }], scores, ..Answer::default() }
    }
}
