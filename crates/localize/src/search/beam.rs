//! A beam search over sets of directions. A set is good if each span is explained by one of its members.

use super::clip::Clip;
use super::counting::Support;
use super::evidence::Evidence;
use super::fine_structure::{FineStructure, Matches};
use super::fit::Fit;
use super::prepared::Search;
use super::spans::{SPAN_WEIGHT, Span, SpanSettings, relative};
use crate::answer::Placement;
use crate::peaks::SEPARATION;
use device::distance;
use kernels::{flat, ln, sum, wide};
use ndarray::{Array2, ArrayView1, Axis};

const WHOLE_FLOOR: f32 = 0.01;
/// The number of sets kept of each size. Sets whose members are all within `SAME` degrees count as one.
const BEAM: usize = 24;
const SAME: f32 = 6.0;
/// Only sets within this many nats of the best are rescored by the NMF.
const HOPELESS: f32 = 10.0;
/// The number of clusters that the NMF fits. More fit better, and cost time for each set.
pub(super) const CLUSTERS: usize = 18;
/// The share of diffuse reverberation in the NMF's model. More tolerates a room, and blurs the directions.
const REVERB_SHARE: f32 = 0.01;

#[derive(Clone)]
pub(super) struct Set {
    pub directions: Vec<usize>,
    pub score: f32,
}

/// The likelihoods of single directions, from which those of sets follow.
pub(super) struct SpanTable<'a> {
    /// Likelihoods relative to the mean direction's: directions × spans.
    spans: Array2<f32>,
    span_weight: f32,
    worth: f32,
    floor: f32,
    /// The same for the whole clip, for each direction.
    whole: Vec<f32>,
    /// The matched filter's output, for talkers at calibrated spots.
    fine_structure: Option<(&'a FineStructure, &'a Matches)>,
}

impl Set {
    /// The empty set, from which the search starts.
    pub const EMPTY: Self = Self { directions: Vec::new(), score: 0.0 };
}

impl SpanTable<'_> {
    pub(super) fn support(&self, set: &Set, smaller: &Set) -> Support {
        let members = self.spans.select(Axis(0), &set.directions);
        let (talkers, spans) = members.dim();
        let together = members.sum_axis(Axis(0));
        let gain_of = |member: ArrayView1<f32>| -> f32 {
            let added = |(all, likelihood): (&f32, &f32)| {
                ln((all / talkers as f32 + self.floor) / ((all - likelihood) / (talkers - 1) as f32 + self.floor))
                    .max(0.0)
            };
            together.iter().zip(member).map(added).sum()
        };
        let weakest = members.outer_iter().map(gain_of).fold(f32::MAX, f32::min);
        Support {
            talkers,
            gain: set.score - smaller.score,
            weakest: self.worth * weakest,
            spans: self.worth * spans as f32,
        }
    }
}

impl Search {
    pub(super) fn span_table<'a>(&'a self, clip: &'a Clip, spans: &[Span], whole: &Evidence) -> SpanTable<'a> {
        let mut likelihoods = Array2::zeros((self.grid.angles.len(), spans.len()));
        for (span, mut column) in spans.iter().zip(likelihoods.columns_mut()) {
            column.assign(&ndarray::aview1(&self.grid.gather(&span.likelihoods)));
        }
        let SpanSettings { worth, floor, .. } = self.span_settings(whole.placement);
        let span_weight =
            worth * SPAN_WEIGHT * self.likelihood_weight(whole.placement) / (clip.blocks.len() as f32).sqrt();
        SpanTable {
            spans: likelihoods,
            span_weight,
            worth,
            floor,
            whole: self.grid.gather(&relative(&whole.scores)),
            fine_structure: self
                .spot
                .as_ref()
                .filter(|_| whole.placement == Placement::CalibratedSpot)
                .map(|spot| &spot.fine_structure)
                .zip(clip.matches.as_ref()),
        }
    }

    fn score(&self, directions: &[usize], table: &SpanTable, mixture: &mut [f32]) -> f32 {
        let share = 1.0 / directions.len() as f32;
        mixture.fill(table.floor);
        let spans = wide!({
            for &direction in directions {
                mixture
                    .iter_mut()
                    .zip(flat(&table.spans.row(direction)))
                    .for_each(|(sum, likelihood)| *sum += share * likelihood);
            }
            mixture.iter_mut().for_each(|likelihood| *likelihood = ln(*likelihood));
            sum(mixture)
        });
        let whole = ln(directions.iter().map(|&direction| table.whole[direction]).sum::<f32>() * share + WHOLE_FLOOR);
        let fine_structure =
            table.fine_structure.map_or(0.0, |(fine_structure, matches)| fine_structure.evidence(matches, directions));
        table.span_weight * spans + whole + fine_structure
    }

    /// The best sets with one more member. Of sets that nearly coincide, only the best is kept.
    pub(super) fn extended(&self, beam: &[Set], table: &SpanTable) -> Vec<Set> {
        let angles = &self.grid.angles;
        let mut mixture = vec![0.0; table.spans.ncols()];
        let mut sets = Vec::new();
        for set in beam {
            for new in (0..angles.len())
                .filter(|&new| set.directions.iter().all(|&old| distance(angles[old], angles[new]) >= SEPARATION))
            {
                let directions = [set.directions.as_slice(), &[new]].concat();
                sets.push(Set { score: self.score(&directions, table, &mut mixture), directions });
            }
        }
        sets.sort_by(|a, b| b.score.total_cmp(&a.score));
        let covers = |kept: &Set, set: &Set| {
            set.directions.iter().all(|&d| kept.directions.iter().any(|&k| distance(angles[d], angles[k]) < SAME))
        };
        let mut kept: Vec<Set> = Vec::new();
        for set in sets {
            if kept.len() < BEAM && !kept.iter().any(|known| covers(known, &set)) {
                kept.push(set);
            }
        }
        kept
    }

    /// The sets with the NMF's misfit added to their scores, best first.
    pub(super) fn rescored(
        &self,
        beam: &[Set],
        fit: &Fit,
        SpanSettings { fit_weight, updates, .. }: SpanSettings,
    ) -> Vec<Set> {
        let hopeful = beam.iter().filter(|set| set.score > beam[0].score - HOPELESS);
        let hypotheses: Vec<_> = hopeful.map(|set| set.directions.clone()).collect();
        let misfits = fit.misfits(&hypotheses, REVERB_SHARE, updates);
        let mut rescored: Vec<Set> = beam
            .iter()
            .zip(misfits)
            .map(|(set, misfit)| Set { score: set.score - fit_weight * misfit.max(1e-6).ln(), ..set.clone() })
            .collect();
        rescored.sort_by(|a, b| b.score.total_cmp(&a.score));
        rescored
    }
}
