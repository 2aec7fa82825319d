//! Two hypotheses about a talker. They may stand anywhere, and then only the body's direct-path responses hold. Or they
//! stand where the loudspeaker stood, and then the room's whole response does, with all its fine structure.

use super::comparison::Comparison;
use super::fine_structure::Matches;
use super::likelihood_map::LikelihoodMap;
use super::prepared::Search;
use super::scores::Scores;
use super::templates::Templates;
use crate::answer::Placement;
use kernels::{ln, log_sum_exp, softmax};
use network::sigmoid;

/// The factor on log-likelihoods at a calibrated spot. There the response estimator takes the calibrated reverberation
/// for unknown, and is far too sure. Chosen so that confidences match the share of right angles.
const SPOT_WEIGHT: f32 = 0.4;
/// The factor on the diffuse shares there, since the templates hold the reverberation.
const SPOT_DIFFUSE: f32 = 0.3;
/// Log odds of a calibrated spot for each nat by which the estimate fits the room's whole responses better than the
/// body's.
const SPOT_FIT_WEIGHT: f32 = 0.3;
/// The prior log odds that a talker is at a calibrated spot. It trades weak matches there for false ones elsewhere.
const SPOT_PRIOR: f32 = -2.5;
/// Under these log odds the spot's templates are not scored at all.
const NO_SPOT: f32 = -5.0;
/// The prior log odds of a mismatch: the share of wrong calibrations among the detector's training cases.
pub const MISMATCH_PRIOR: f32 = -1.7;
/// A scale and an offset on the mismatch detector's log odds, which hedge more than real recordings need. A higher
/// offset catches more wrong calibrations, and warns of more far talkers.
const MISMATCH_SCALE: f32 = 1.6;
const MISMATCH_OFFSET: f32 = 0.5;
/// Added to those log odds for an exact calibration. Its detector allows for so much change in the responses that other
/// bodies often pass, while the right one fits by a wide margin.
const EXACT_MISMATCH: f32 = 0.6;

/// The evidence about one talker from some stretches of sound.
pub(super) struct Evidence {
    /// Log-likelihoods of the grid's points, relative to one constant.
    pub scores: Vec<f32>,
    /// The log-likelihoods over elevations and azimuths, under the likelier placement.
    pub(super) map: LikelihoodMap,
    /// The probability that the talker is at a calibrated spot.
    pub at_spot: f32,
    /// The likelier placement.
    pub(super) placement: Placement,
    /// The log odds that a talker away from the calibrated spots fits no direction at all.
    pub mismatch_log_odds: f32,
    /// That of the first stretch.
    pub(super) robustness: Option<[f32; 3]>,
    /// The best point's log-likelihood under the likelier placement, for one stretch and before any weight.
    pub(super) fit: f32,
    /// The same for a sound with no direction.
    pub(super) undirected: f32,
}

/// The probability that the talker fits no direction, from these two fields of an `Evidence`.
pub fn mismatch_probability(mismatch_log_odds: f32, at_spot: f32) -> f32 {
    (1.0 - at_spot) * sigmoid(MISMATCH_SCALE * mismatch_log_odds + MISMATCH_OFFSET)
}

fn log_mean_exp(logs: &[f32]) -> f32 {
    log_sum_exp(logs) - ln(logs.len() as f32)
}

impl Search {
    pub(super) fn likelihood_weight(&self, placement: Placement) -> f32 {
        match placement {
            Placement::CalibratedSpot => SPOT_WEIGHT,
            Placement::Anywhere => self.fitted.likelihood_weight,
        }
    }

    pub(super) fn scores(&self, templates: &Templates, comparison: &Comparison, placement: Placement) -> Scores {
        let diffuse = if placement == Placement::CalibratedSpot { SPOT_DIFFUSE } else { 1.0 };
        let mut scores = templates.score(comparison, &self.estimator, diffuse);
        scores.mismatch_log_odds += if self.from_room { 0.0 } else { EXACT_MISMATCH };
        scores
    }

    fn scored(&self, stretches: &[Comparison], placement: Placement) -> Evidence {
        let templates = self.fine_templates(placement);
        let (count, mut each) =
            (stretches.len() as f32, stretches.iter().map(|stretch| self.scores(templates, stretch, placement)));
        let Scores { mut map, mut fit, mut undirected, mut mismatch_log_odds, robustness } =
            each.next().expect("a stretch of sound");
        for scores in each {
            map.add(&scores.map, 1.0);
            fit += scores.fit;
            undirected += scores.undirected;
            mismatch_log_odds += scores.mismatch_log_odds;
        }
        // The factor on the sum of the stretches' log-likelihoods. The talker's own spectrum biases every stretch
        // alike, so they are not independent.
        let weight = self.likelihood_weight(placement) / count.sqrt();
        let map = map.scaled(weight);
        let scores = map.points();
        Evidence {
            robustness,
            fit: fit / count,
            undirected: undirected / count,
            mismatch_log_odds: MISMATCH_PRIOR + (mismatch_log_odds - count * MISMATCH_PRIOR) / count.sqrt(),
            at_spot: f32::from(placement == Placement::CalibratedSpot),
            placement,
            scores,
            map,
        }
    }

    /// Weighs both placements. `stretches` are estimates from different parts of one talker's sound.
    pub(super) fn evidence(&self, stretches: &[Comparison], matches: Option<&Matches>) -> Evidence {
        let free = self.scored(stretches, Placement::Anywhere);
        let Some((spot, matches)) = self.spot.as_ref().zip(matches) else { return free };
        let fine_structure: Vec<f32> = self.grid.spread(&spot.fine_structure.evidence_of_each(matches)).collect();
        if SPOT_PRIOR + log_mean_exp(&fine_structure) < NO_SPOT {
            return free;
        }
        let bound = self.scored(stretches, Placement::CalibratedSpot);
        let [free_mean, bound_mean] = [&free, &bound].map(|evidence| log_mean_exp(&evidence.scores));
        let prior = SPOT_PRIOR + SPOT_FIT_WEIGHT * (bound.fit - free.fit);
        let there: Vec<f32> = bound
            .scores
            .iter()
            .zip(fine_structure)
            .map(|(score, fine_structure)| score - bound_mean + fine_structure + prior)
            .collect();
        let at_spot = softmax(&[0.0, log_mean_exp(&there)])[1];
        let scores =
            free.scores.iter().zip(there).map(|(free, there)| log_sum_exp(&[free - free_mean, there])).collect();
        let mismatch_log_odds = free.mismatch_log_odds;
        let likelier = match Placement::likelier(at_spot) {
            Placement::CalibratedSpot => bound,
            Placement::Anywhere => free,
        };
        Evidence { scores, at_spot, mismatch_log_odds, ..likelier }
    }
}
