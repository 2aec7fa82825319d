//! One source.

use super::clip::Heard;
use super::comparison::{Comparison, steady_estimate};
use super::evidence::{Testimony, chance_of_no_fit};
use super::fit::Fit;
use super::prepared::Search;
use crate::answer::{Answer, Count, Placement, Source};
use crate::peaks::{SEPARATION, decide, strongest};
use device::distance;
use kernels::{ln, log_sum_exp, softmax};
use network::sigmoid;
use nmf::Updates;
use rayon::prelude::*;
use speech::Attention;

/// Peaks that the NMF is asked about, if they are within this many nats of the best.
const RIVALS: usize = 3;
const HOPELESS: f32 = 7.0;
/// Degrees between two peaks that count as rivals.
const DISTINCT: f32 = 9.0;
/// Nats for each neper of the NMF's misfit.
const FIT_WEIGHT: f32 = 6.0;
/// The NMF's size. More clusters and updates fit better, and cost time for each rival.
const CLUSTERS: usize = 12;
const UPDATES: Updates = Updates::Plain(8);
/// The NMF tries each rival without and with echo.
const ECHO: [f32; 2] = [0.002, 0.3];
/// Nats a bin by which a steady source's best direction may miss. Tones, music and other bodies miss by more.
const STEADY_MISFIT: f32 = 1.2;

impl Search {
    pub(super) fn whole_clip(&self, heard: &Heard) -> Testimony {
        let compared = |block: &Attention| self.compare(block, 0..block.frames(), &heard.usable);
        let blocks: Vec<_> = heard.blocks.par_iter().map(compared).collect();
        self.testimony(&blocks, heard.matches.as_ref())
    }

    pub(super) fn one_talker(&self, heard: &Heard, testimony: &Testimony) -> Answer {
        self.lone_answer(&self.posterior(heard, testimony), testimony)
            .doubted(chance_of_no_fit(testimony.doubt, testimony.at_spot))
    }

    /// The probability of each point of the grid, once the NMF has weighed the rival peaks.
    pub(super) fn posterior(&self, heard: &Heard, testimony: &Testimony) -> Vec<f32> {
        let mut scores = testimony.scores.clone();
        let by_direction = self.grid.gather(&scores);
        let mut rivals = strongest(&self.grid, &by_direction, RIVALS, DISTINCT);
        let best = by_direction[rivals[0]];
        rivals.retain(|&rival| by_direction[rival] > best - HOPELESS);
        if rivals.len() > 1 {
            let fit = Fit::new(self, heard, testimony, CLUSTERS);
            let hypotheses: Vec<_> = rivals.iter().map(|&rival| vec![rival]).collect();
            let [dry, wet] = ECHO.map(|echo| fit.misfits(&hypotheses, echo, UPDATES));
            let penalties: Vec<f32> =
                dry.iter().zip(wet).map(|(dry, wet)| FIT_WEIGHT * dry.min(wet).max(1e-6).ln()).collect();
            for (score, point) in scores.iter_mut().zip(&self.grid.points) {
                *score -= self.penalty_at(point.angle, &rivals, &penalties);
            }
        }
        softmax(&scores)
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
        let compared = [Comparison::new(steady_estimate(&heard.frames.power), &self.doubt, &heard.usable)];
        let testimony = self.testimony(&compared, heard.matches.as_ref());
        // Even odds, beforehand, that the sound has no direction.
        let best = testimony.scores.iter().copied().fold(f32::MIN, f32::max);
        let evidence = testimony.fit + log_sum_exp(&testimony.scores) - best - ln(testimony.scores.len() as f32);
        let rough = sigmoid(8.0 * (-testimony.fit / compared[0].bins - STEADY_MISFIT));
        let directed = sigmoid(evidence - testimony.undirected) * (1.0 - rough);
        let no_fit = (1.0 - testimony.at_spot) * (1.0 - directed);
        if matches!(count, Count::UpTo(_)) && no_fit > 0.5 {
            return Answer::nobody(self.grid.angles.len());
        }
        self.lone_answer(&softmax(&testimony.scores), &testimony).doubted(no_fit)
    }

    /// `chances` are of the grid's points.
    pub(super) fn lone_answer(&self, chances: &[f32], testimony: &Testimony) -> Answer {
        let (angle, chance) = decide(&self.grid, chances);
        let confidence = match testimony.placement {
            Placement::CalibratedSpot => chance,
            Placement::Anywhere => self.trust().in_lone(chance),
        };
        let source = Source { angle, elevation: testimony.sheet.elevation(&self.grid, angle), confidence };
        let mut scores = vec![0.0; self.grid.angles.len()];
        self.grid.points.iter().zip(chances).for_each(|(&point, chance)| scores[self.grid.owner(point)] += chance);
        Answer { sources: vec![source], scores, placement: testimony.placement, ..Answer::default() }
    }
}
