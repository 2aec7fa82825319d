//! From the best sets of directions to an answer with several sources.

use super::beam::Set;
use super::evidence::Evidence;
use super::prepared::Search;
use super::spans::{SPAN_WEIGHT, Span};
use crate::answer::{Answer, Placement, Source};
use device::{TOLERANCE, distance};
use kernels::{ln, ranked, softmax};

/// Scores overstate the odds between sets. Fitted so that confidences match the share of right angles.
const TEMPERATURE: f32 = 2.0;
/// Degrees by which a member may move off its calibrated direction.
const REFINED: f32 = 5.0;

/// One talker of the best set, with the inputs of the regression that gives their confidence.
#[derive(serde::Serialize)]
pub struct Member {
    pub angle: f32,
    elevation: Option<f32>,
    /// The posterior probability of the sets that have a member within the tolerance of `angle`.
    pub probability: f32,
    /// Nats that this talker adds to a span's log-likelihood, on average.
    pub gain: f32,
    /// The log-likelihood of a span's best direction, on average.
    pub sharpness: f32,
    energy: f32,
}

impl Search {
    /// `sets` are in order, the best first.
    pub(super) fn summarize(&self, sets: &[Set], spans: &[Span], whole: &Evidence) -> Answer {
        let mut scores = vec![0.0; self.grid.angles.len()];
        for (set, probability) in sets.iter().zip(softmax(&sets.iter().map(|set| set.score).collect::<Vec<_>>())) {
            set.directions.iter().for_each(|&direction| scores[direction] += probability / set.directions.len() as f32);
        }
        let members = self.members(sets, spans, whole);
        let source = |member: &Member| {
            let confidence = match whole.placement {
                Placement::CalibratedSpot => member.probability,
                Placement::Anywhere => self.fitted.member_confidence(member.probability, member.gain, member.sharpness),
            };
            Source { speech: None, angle: member.angle, elevation: member.elevation, confidence }
        };
        let loudest_first = ranked(&members.iter().map(|member| member.energy).collect::<Vec<_>>());
        let sources = loudest_first.into_iter().map(|index| source(&members[index])).collect();
        Answer { sources, scores, placement: whole.placement, ..Answer::default() }
    }

    /// The best set's members, each moved to where its own spans put it.
    pub(super) fn members(&self, sets: &[Set], spans: &[Span], whole: &Evidence) -> Vec<Member> {
        let (grid, span_settings) = (&self.grid, self.span_settings(whole.placement));
        let (weight, count) = (SPAN_WEIGHT * span_settings.worth, spans.len().max(1) as f32);
        let tempered = softmax(&sets.iter().map(|set| set.score / TEMPERATURE).collect::<Vec<_>>());
        let sharpness =
            spans.iter().map(|span| ln(span.likelihoods.iter().copied().fold(1.0, f32::max))).sum::<f32>() / count;
        let member = |&direction: &usize| {
            let likelihood = |span: &Span, direction: usize| span.likelihoods[grid.homes[direction]];
            let of_others = |span: &Span| {
                let others = sets[0].directions.iter().filter(|&&other| other != direction);
                others.map(|&other| likelihood(span, other)).sum::<f32>() + span_settings.floor
            };
            let rests: Vec<(&Span, f32)> = spans.iter().map(|span| (span, of_others(span))).collect();
            let angle = self.refined_angle(direction, &rests, weight, whole.placement);
            let agrees =
                |set: &Set| set.directions.iter().any(|&other| distance(grid.angles[other], angle) <= TOLERANCE);
            let agreeing = sets.iter().zip(&tempered).filter(|(set, _)| agrees(set));
            let share = |span: &Span, rest: f32| likelihood(span, direction) / (likelihood(span, direction) + rest);
            let mut map = spans.first().map_or(&whole.map, |span| &span.map).clone().scaled(1e-3);
            rests.iter().for_each(|&(span, rest)| map.add(&span.map, weight * share(span, rest)));
            Member {
                angle: grid.label(angle),
                elevation: map.elevation(grid, angle),
                probability: agreeing.map(|(_, probability)| probability).sum::<f32>().min(1.0),
                gain: rests.iter().map(|&(span, rest)| ln(1.0 + likelihood(span, direction) / rest)).sum::<f32>()
                    / count,
                sharpness,
                energy: rests.iter().map(|&(span, rest)| span.energy * share(span, rest)).sum(),
            }
        };
        sets[0].directions.iter().map(member).collect()
    }

    /// The posterior mean of the angle near `direction`. `rests` has each span, with its likelihood under the other members.
    fn refined_angle(&self, direction: usize, rests: &[(&Span, f32)], weight: f32, placement: Placement) -> f32 {
        let stays = placement == Placement::CalibratedSpot || self.grid.is_coarse(direction);
        let nearby: Vec<(usize, f32)> =
            self.grid.around(self.grid.homes[direction], if stays { 0.0 } else { REFINED }).collect();
        let log_likelihood = |&(point, _): &(usize, f32)| {
            weight * rests.iter().map(|(span, rest)| ln(span.likelihoods[point] + rest)).sum::<f32>()
        };
        let posterior = softmax(&nearby.iter().map(log_likelihood).collect::<Vec<_>>());
        self.grid.angles[direction]
            + posterior.iter().zip(&nearby).map(|(probability, (_, offset))| probability * offset).sum::<f32>()
    }
}
