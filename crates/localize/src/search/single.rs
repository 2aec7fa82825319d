//! One source.

use super::clip::Clip;
use super::comparison::Comparison;
use super::evidence::{Evidence, mismatch_probability};
use super::fine_structure::Matches;
use super::fit::Fit;
use super::own_noise::OwnNoise;
use super::prepared::Search;
use crate::answer::{Answer, Count, Placement, Source};
use crate::peaks::{SEPARATION, decide, strongest};
use device::distance;
use dsp::{Band, Recording};
use kernels::{ln, log_sum_exp, softmax};
use ndarray::Array2;
use network::sigmoid;
use nmf::Updates;
use rayon::prelude::*;
use speech::Attention;
use speech::frames::{Frames, Usable};

/// The most peaks that the NMF rescores, and how many nats they may be under the best.
const RIVALS: usize = 3;
const HOPELESS: f32 = 7.0;
/// The least degrees between two such peaks.
const DISTINCT: f32 = 9.0;
/// Nats for each neper of the NMF's misfit.
const FIT_WEIGHT: f32 = 6.0;
/// The number of clusters that the NMF fits, and of its updates. More fit better, and cost time for each peak.
const CLUSTERS: usize = 12;
const UPDATES: Updates = Updates::Plain(8);
/// The NMF tries each peak without reverberation and with it.
const REVERB_SHARE: [f32; 2] = [0.002, 0.3];
/// Under this confidence, about three times chance, the user is warned too. Notes that pass for speech hold so few
/// frequencies that they fit every direction, which the mismatch detector does not mind.
const GUESS: f32 = 0.15;
/// Nats per bin by which a steady source's best direction may miss. Tones, music and other bodies miss by more.
const STEADY_MISFIT: f32 = 1.2;

impl Search {
    pub(super) fn whole_clip(&self, clip: &Clip) -> Evidence {
        let compared = |block: &Attention| self.compare(block, 0..block.frames(), &clip.usable);
        let blocks: Vec<_> = clip.blocks.par_iter().map(compared).collect();
        self.evidence(&blocks, clip.matches.as_ref())
    }

    pub(super) fn one_talker(&self, clip: &Clip, evidence: &Evidence) -> Answer {
        let answer = self
            .lone_answer(&self.posterior(clip, evidence), evidence)
            .discounted(mismatch_probability(evidence.mismatch_log_odds, evidence.at_spot));
        Answer { unfit: answer.unfit || answer.sources[0].confidence < GUESS, ..answer }
    }

    /// The probability of each point of the grid, once the NMF has weighed the rival peaks.
    pub(super) fn posterior(&self, clip: &Clip, evidence: &Evidence) -> Vec<f32> {
        let mut scores = evidence.scores.clone();
        let by_direction = self.grid.gather(&scores);
        let mut rivals = strongest(&self.grid, &by_direction, RIVALS, DISTINCT);
        let best = by_direction[rivals[0]];
        rivals.retain(|&rival| by_direction[rival] > best - HOPELESS);
        if rivals.len() > 1 {
            let fit = Fit::new(self, clip, evidence, CLUSTERS);
            let hypotheses: Vec<_> = rivals.iter().map(|&rival| vec![rival]).collect();
            let [dry, wet] = REVERB_SHARE.map(|reverb| fit.misfits(&hypotheses, reverb, UPDATES));
            let penalties: Vec<f32> =
                dry.iter().zip(wet).map(|(dry, wet)| FIT_WEIGHT * dry.min(wet).max(1e-6).ln()).collect();
            for (score, point) in scores.iter_mut().zip(&self.grid.points) {
                *score -= self.penalty_at(point.angle, &rivals, &penalties);
            }
        }
        softmax(&scores)
    }

    /// The peaks' penalties, interpolated by nearness. Far from all of them the worst one holds.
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

    /// The evidence of the frames' mean spectrum, and the probability that it fits no direction.
    pub(super) fn steady_evidence(
        &self,
        power: &Array2<f32>,
        usable: &Usable,
        matches: Option<&Matches>,
    ) -> (Evidence, f32) {
        let compared = [Comparison::steady(power, &self.calibration_errors.fixed[0], usable)];
        let evidence = self.evidence(&compared, matches);
        // The prior odds that the sound has no direction are even.
        let best = evidence.scores.iter().copied().fold(f32::MIN, f32::max);
        let marginal = evidence.fit + log_sum_exp(&evidence.scores) - best - ln(evidence.scores.len() as f32);
        let rough = sigmoid(8.0 * (-evidence.fit / compared[0].bins - STEADY_MISFIT));
        let directed = sigmoid(marginal - evidence.undirected) * (1.0 - rough);
        let mismatch = (1.0 - evidence.at_spot) * (1.0 - directed);
        (evidence, mismatch)
    }

    pub(super) fn steady_source(&self, recording: &Recording, frames: &Frames, band: Band, count: Count) -> Answer {
        let matches = self.matches(recording.samples(), band, true);
        let (evidence, mismatch) = self.steady_evidence(&frames.power, &self.usable(band), matches.as_ref());
        if matches!(count, Count::UpTo(_)) && mismatch > 0.5 {
            return Answer::nobody(self.grid.angles.len());
        }
        self.lone_answer(&softmax(&evidence.scores), &evidence).discounted(mismatch)
    }

    /// With a recording of the device's own noise.
    pub fn beside(mut self, noise: Option<&Recording>) -> Self {
        let own = |noise: &Recording| {
            let heard = self.steady_source(noise, &Frames::new(noise.samples()), self.band, Count::Exactly(1));
            OwnNoise::new(noise, heard.sources[0].angle)
        };
        self.noise = noise.map(own);
        self
    }

    pub(super) fn is_own_noise(&self, angle: f32) -> bool {
        self.noise.as_ref().is_some_and(|noise| noise.is_at(angle))
    }

    /// `probabilities` are of the grid's points.
    pub(super) fn lone_answer(&self, probabilities: &[f32], evidence: &Evidence) -> Answer {
        let (angle, probability) = decide(&self.grid, probabilities);
        let confidence = match (evidence.placement, evidence.robustness) {
            (Placement::Anywhere, Some(robustness)) => self.fitted.lone_confidence(probability, robustness),
            _ => probability,
        };
        let source = Source { angle, elevation: evidence.map.elevation(&self.grid, angle), confidence, speech: None };
        let scores = self.grid.on_directions(probabilities, self.grid.angles.len());
        Answer { sources: vec![source], scores, placement: evidence.placement, ..Answer::default() }
    }
}
