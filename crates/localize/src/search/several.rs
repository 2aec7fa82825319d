//! Several talkers. Over a tenth of a second one of them usually dominates, so each short span is scored as one
//! talker, and a set of directions is good if every span is explained by one of its members.

use super::counting::Support;
use super::fit::Fit;
use super::{Heard, Search};
use crate::error::Result;
use crate::grid::{SEPARATION, TOLERANCE, distance, ranked, softmax};
use crate::recording::{Answer, Count, Source};
use ndarray::{Array2, ArrayView1, Axis};
use nmf::kernel::{flat, ln, sum};
use nmf::{Progress, wide};
use rayon::prelude::*;

/// Frames in a span (160 ms), and between the starts of two.
const SPAN: usize = 10;
const SPAN_HOP: usize = 5;
/// Spans overlap and share their talkers' colouring, so each counts for less than its likelihood.
const SPAN_WEIGHT: f32 = 0.55;
/// The likelihood of a span that no member explains, relative to the mean direction's: both talkers at once, or a knock.
const SPAN_FLOOR: f32 = 0.3;
const WHOLE_FLOOR: f32 = 0.01;
/// Sets kept of each size. Sets whose members are all within `SAME` degrees count as one.
const BEAM: usize = 24;
const SAME: f32 = 6.0;
/// The NMF is asked about sets within this many nats of the best.
const HOPELESS: f32 = 10.0;
const CLUSTERS: usize = 18;
const ITERATIONS: usize = 15;
const ECHO: f32 = 0.01;
/// Nats for each neper of the NMF's misfit.
const FIT_WEIGHT: f32 = 15.0;
/// Scores overstate the odds between sets. Fitted so that confidences match the share of right angles.
const TEMPERATURE: f32 = 2.0;
/// Degrees by which a member may move off its calibrated direction.
const REFINED: f32 = 5.0;

struct Span {
    /// Of the grid's points, relative to their mean.
    likelihoods: Vec<f32>,
    energy: f32,
}

#[derive(Clone)]
struct Set {
    directions: Vec<usize>,
    score: f32,
}

/// What is known of single directions.
struct Evidence<'a> {
    /// Directions × spans: likelihood over the mean direction's.
    spans: Array2<f32>,
    span_weight: f32,
    /// The same for the whole clip.
    whole: Vec<f32>,
    matches: Option<&'a [f32]>,
}

impl Evidence<'_> {
    fn support(&self, set: &Set, smaller: &Set) -> Support {
        let members = self.spans.select(Axis(0), &set.directions);
        let (talkers, spans) = members.dim();
        let together = members.sum_axis(Axis(0));
        let own = |member: ArrayView1<f32>| -> f32 {
            let added = |(all, own): (&f32, &f32)| {
                ln((all / talkers as f32 + SPAN_FLOOR) / ((all - own) / (talkers - 1) as f32 + SPAN_FLOOR)).max(0.0)
            };
            together.iter().zip(member).map(added).sum()
        };
        let own = members.outer_iter().map(own).fold(f32::MAX, f32::min);
        Support { talkers, gain: set.score - smaller.score, own, spans }
    }
}

impl Search {
    pub(super) fn several_talkers(&self, heard: &Heard, count: Count, progress: &Progress) -> Result<Answer> {
        let whole = self.whole_clip_scores(heard);
        let spans = self.spans(heard, progress)?;
        let evidence = self.evidence(heard, &spans, &whole);
        let fit = Fit::new(self, heard, CLUSTERS);
        let mut beam = vec![Set { directions: Vec::new(), score: 0.0 }];
        let mut chosen: Vec<Set> = Vec::new();
        for size in 1..=count.most() {
            progress.check()?;
            beam = self.extended(&beam, &evidence);
            if matches!(count, Count::Exactly(wanted) if wanted != size) {
                continue;
            }
            let judged = self.judged(&beam, &fit);
            let Some(best) = judged.first() else { break };
            if chosen.first().is_some_and(|smaller| !self.believes(&evidence.support(best, smaller), heard, &whole)) {
                break;
            }
            chosen = judged;
        }
        match chosen.first().map(|best| best.directions.len()) {
            None => Err(crate::grid::too_many_sources(count.most())),
            Some(1) => Ok(self.one_talker(heard, whole)),
            Some(_) => Ok(self.summarize(&chosen, &spans)),
        }
    }

    fn spans(&self, heard: &Heard, progress: &Progress) -> Result<Vec<Span>> {
        let mut places = Vec::new();
        let mut offset = 0;
        for block in &heard.blocks {
            let spans = (0..block.frames()).step_by(SPAN_HOP).map(|start| start..block.frames().min(start + SPAN));
            places.extend(
                spans
                    .filter(|span| block.talking[span.clone()].iter().any(|&chance| chance > 0.3))
                    .map(|span| (block, offset, span)),
            );
            offset += block.frames();
        }
        let score = |(block, offset, span): (_, usize, std::ops::Range<usize>)| {
            progress.check()?;
            let energy = heard.frames.slice(ndarray::s![offset + span.start..offset + span.end, ..]).sum();
            let scores = self
                .templates
                .score(self.listener.estimate(block, span, &heard.usable), &self.grid, &heard.usable)
                .points;
            Ok(Span { likelihoods: relative(&scores), energy })
        };
        places.into_par_iter().map(score).collect()
    }

    fn evidence<'a>(&self, heard: &'a Heard, spans: &[Span], whole: &[f32]) -> Evidence<'a> {
        let mut table = Array2::zeros((self.grid.angles.len(), spans.len()));
        for (span, mut column) in spans.iter().zip(table.columns_mut()) {
            column.assign(&ndarray::aview1(&self.grid.gather(&span.likelihoods)));
        }
        let span_weight = SPAN_WEIGHT * self.listener_weight() / (heard.blocks.len() as f32).sqrt();
        Evidence {
            spans: table,
            span_weight,
            whole: self.grid.gather(&relative(whole)),
            matches: heard.matches.as_deref(),
        }
    }

    fn score(&self, directions: &[usize], evidence: &Evidence, mixture: &mut [f32]) -> f32 {
        let share = 1.0 / directions.len() as f32;
        mixture.fill(SPAN_FLOOR);
        let spans = wide!({
            for &direction in directions {
                mixture
                    .iter_mut()
                    .zip(flat(&evidence.spans.row(direction)))
                    .for_each(|(sum, likelihood)| *sum += share * likelihood);
            }
            mixture.iter_mut().for_each(|likelihood| *likelihood = ln(*likelihood));
            sum(mixture)
        });
        let whole =
            ln(directions.iter().map(|&direction| evidence.whole[direction]).sum::<f32>() * share + WHOLE_FLOOR);
        let detail = self
            .detail
            .as_ref()
            .zip(evidence.matches)
            .map_or(0.0, |(detail, matches)| detail.evidence(matches, directions));
        evidence.span_weight * spans + whole + detail
    }

    /// The best sets with one more member. Of sets that nearly coincide, only the best is kept.
    fn extended(&self, beam: &[Set], evidence: &Evidence) -> Vec<Set> {
        let angles = &self.grid.angles;
        let mut mixture = vec![0.0; evidence.spans.ncols()];
        let mut sets = Vec::new();
        for set in beam {
            for new in (0..angles.len())
                .filter(|&new| set.directions.iter().all(|&old| distance(angles[old], angles[new]) >= SEPARATION))
            {
                let directions = [set.directions.as_slice(), &[new]].concat();
                sets.push(Set { score: self.score(&directions, evidence, &mut mixture), directions });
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

    /// With the NMF's word added, best first.
    fn judged(&self, beam: &[Set], fit: &Fit) -> Vec<Set> {
        let hopeful = beam.iter().filter(|set| set.score > beam[0].score - HOPELESS);
        let hypotheses: Vec<_> = hopeful.map(|set| set.directions.clone()).collect();
        let misfits = fit.misfits(&hypotheses, ECHO, ITERATIONS);
        let mut judged: Vec<Set> = beam
            .iter()
            .zip(misfits)
            .map(|(set, misfit)| Set { score: set.score - FIT_WEIGHT * misfit.max(1e-6).ln(), ..set.clone() })
            .collect();
        judged.sort_by(|a, b| b.score.total_cmp(&a.score));
        judged
    }

    /// The best set's members, each moved to where the plausible sets and its own spans put it.
    fn summarize(&self, sets: &[Set], spans: &[Span]) -> Answer {
        let grid = &self.grid;
        let chances = softmax(&sets.iter().map(|set| set.score).collect::<Vec<_>>());
        let mut scores = vec![0.0; grid.angles.len()];
        for (set, chance) in sets.iter().zip(&chances) {
            set.directions.iter().for_each(|&direction| scores[direction] += chance / set.directions.len() as f32);
        }
        let tempered = softmax(&sets.iter().map(|set| set.score / TEMPERATURE).collect::<Vec<_>>());
        let members = &sets[0].directions;
        let (mut sources, mut strengths) = (Vec::new(), Vec::new());
        for &member in members {
            let others = |span: &Span| {
                members
                    .iter()
                    .filter(|&&other| other != member)
                    .map(|&other| span.likelihoods[grid.homes[other]])
                    .sum::<f32>()
                    + SPAN_FLOOR
            };
            let rests: Vec<f32> = spans.iter().map(others).collect();
            let nearby: Vec<(usize, f32)> =
                grid.around(grid.homes[member], if self.detail.is_some() { 0.0 } else { REFINED }).collect();
            let fits: Vec<f32> = nearby
                .iter()
                .map(|&(point, _)| {
                    SPAN_WEIGHT
                        * spans.iter().zip(&rests).map(|(span, rest)| ln(span.likelihoods[point] + rest)).sum::<f32>()
                })
                .collect();
            let angle = grid.angles[member]
                + softmax(&fits).iter().zip(&nearby).map(|(chance, (_, offset))| chance * offset).sum::<f32>();
            let agrees = |set: &Set| {
                set.directions.iter().any(|&direction| distance(grid.angles[direction], angle) <= TOLERANCE)
            };
            let confidence = sets
                .iter()
                .zip(&tempered)
                .filter(|(set, _)| agrees(set))
                .map(|(_, chance)| chance)
                .sum::<f32>()
                .min(1.0);
            sources.push(Source { angle: grid.label(angle), confidence });
            let share = |span: &Span, rest: f32| {
                span.likelihoods[grid.homes[member]] / (span.likelihoods[grid.homes[member]] + rest)
            };
            strengths.push(spans.iter().zip(&rests).map(|(span, &rest)| span.energy * share(span, rest)).sum());
        }
        Answer {
            sources: ranked(&strengths).into_iter().map(|index| sources[index]).collect(),
            scores,
            ..Answer::default()
        }
    }
}

/// Likelihoods with a mean of 1, from log scores.
fn relative(scores: &[f32]) -> Vec<f32> {
    softmax(scores).into_iter().map(|chance| chance * scores.len() as f32).collect()
}
