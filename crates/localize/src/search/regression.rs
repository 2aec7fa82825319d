//! The inputs of the regressions in `fitted.rs`, for the script that fits them.

use super::beam::{CLUSTERS, Set};
use super::evidence::mismatch_probability;
use super::fit::Fit;
use super::prepared::Search;
use super::solver::SURELY_SPEECH;
use super::spans::mismatch_log_odds;
use super::summary::Member;
use crate::answer::Placement;
use crate::peaks::decide;
use dsp::Recording;
use serde::Serialize;
use speech::frames::{Frames, WINDOW};
use support::{Progress, Result};

/// One clip, taken as one talker and as several.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RegressionInputs {
    /// The grid's points, and their log-likelihoods before the likelihood weight.
    pub azimuths: Vec<f32>,
    pub log_likelihoods: Vec<f32>,
    /// The answer for one talker, and the posterior's mass within the tolerance of it.
    pub angle: f32,
    pub probability: f32,
    pub robustness: Option<[f32; 3]>,
    /// The best two talkers, and the features by which the second one is accepted. If they are, the same for a third.
    pub pair: Vec<Member>,
    pub second: [f32; 5],
    pub third: Option<[f32; 5]>,
    /// The probabilities of a mismatch, for one talker and for two, by which their confidences are discounted.
    pub mismatch: [f32; 2],
}

impl Search {
    /// `None` where the regressions do not apply: with no speech, or at a calibrated spot.
    pub fn regression_inputs(&self, recording: &Recording) -> Result<Option<RegressionInputs>> {
        recording.require_sound(WINDOW)?;
        let frames = Frames::new(recording.samples());
        let mut clip = self.attend(recording, &frames)?;
        clip.matches = self.matches(recording.samples(), clip.band, false);
        let whole = self.whole_clip(&clip);
        if whole.placement == Placement::CalibratedSpot || clip.speech_presence() < SURELY_SPEECH {
            return Ok(None);
        }
        let spans = self.spans(&clip, whole.placement, &Progress::default())?;
        let (table, fit) = (self.span_table(&clip, &spans, &whole), Fit::new(self, &clip, &whole, CLUSTERS));
        let singles = self.extended(&[Set::EMPTY], &table);
        let settings = self.span_settings(whole.placement);
        let beam = self.extended(&singles, &table);
        let [singles, pairs] = [&singles, &beam].map(|beam| self.rescored(beam, &fit, settings));
        let Some(best) = pairs.first() else { return Ok(None) };
        let second = table.support(best, &singles[0]).features(&clip, &whole);
        let triples =
            self.fitted.accepts(2, second).then(|| self.rescored(&self.extended(&beam, &table), &fit, settings));
        let (angle, probability) = decide(&self.grid, &self.posterior(&clip, &whole));
        Ok(Some(RegressionInputs {
            azimuths: self.grid.points.iter().map(|point| point.angle).collect(),
            log_likelihoods: whole.scores.iter().map(|score| score / self.fitted.likelihood_weight).collect(),
            angle,
            probability,
            robustness: whole.robustness,
            pair: self.members(&pairs, &spans, &whole),
            second,
            third: triples.iter().flatten().next().map(|triple| table.support(triple, best).features(&clip, &whole)),
            mismatch: [whole.mismatch_log_odds, mismatch_log_odds(&spans)]
                .map(|log_odds| mismatch_probability(log_odds, whole.at_spot)),
        }))
    }
}
