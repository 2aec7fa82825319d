//! The inputs of the regressions in `fitted.rs`, for the script that fits them.

use super::beam::{CLUSTERS, Set};
use super::counting::misfit;
use super::fit::Fit;
use super::prepared::Search;
use super::solver::SURELY_SPEECH;
use super::summary::Member;
use crate::answer::Placement;
use crate::peaks::decide;
use dsp::Recording;
use serde::Serialize;
use speech::frames::{Frames, WINDOW};
use support::{Progress, Result};

/// One clip, taken as one talker and as two.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RegressionInputs {
    /// The grid's points, and their log-likelihoods before the likelihood weight.
    pub azimuths: Vec<f32>,
    pub log_likelihoods: Vec<f32>,
    /// The answer for one talker, and the posterior's mass within the tolerance of it.
    pub angle: f32,
    pub probability: f32,
    /// The best two talkers, and the nats that the weaker one adds to a span.
    pub pair: Vec<Member>,
    pub second_gain: f32,
    /// Minus the log-likelihood of the best single direction.
    pub misfit: f32,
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
        let pairs = self.rescored(&self.extended(&singles, &table), &fit, self.span_settings(whole.placement));
        let (angle, probability) = decide(&self.grid, &self.posterior(&clip, &whole));
        Ok(pairs.first().map(|best| RegressionInputs {
            azimuths: self.grid.points.iter().map(|point| point.angle).collect(),
            log_likelihoods: whole.scores.iter().map(|score| score / self.fitted.likelihood_weight).collect(),
            angle,
            probability,
            pair: self.members(&pairs, &spans, &whole),
            second_gain: table.support(best, &singles[0]).weakest_per_span(),
            misfit: misfit(&clip, &whole),
        }))
    }
}
