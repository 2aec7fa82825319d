//! Several talkers. Over a syllable or two one of them usually dominates, so each short span is scored as one
//! talker, and a set of directions is good if every span is explained by one of its members.

use super::counting::Support;
use super::evidence::{DOUBT_PRIOR, Testimony, chance_of_no_fit};
use super::fine_structure::{Detail, Matches};
use super::fit::Fit;
use super::likelihood_map::Sheet;
use super::{Heard, Search};
use crate::grid::{SEPARATION, TOLERANCE, distance};
use crate::recording::{Answer, Count, Source};
use kernels::{flat, ln, ranked, softmax, sum, wide};
use ndarray::{Array2, ArrayView1, Axis};
use nmf::Updates::{self, Extrapolated, Plain};
use rayon::prelude::*;
use support::Progress;
use support::Result;

/// What suits one kind of calibration. Found by a search on scenes of the training voices.
struct Recipe {
    /// Frames in a span, and between the starts of two. In a room a span needs 0.4 s to hold an onset.
    length: usize,
    hop: usize,
    /// Spans that overlap less tell more each. The weights and the bars for counting are for spans of a worth of 1.
    worth: f32,
    /// The likelihood of a span that no member explains, relative to the mean direction's: both talkers at once, or a knock.
    floor: f32,
    /// Nats for each neper of the NMF's misfit.
    fit_weight: f32,
    updates: Updates,
}

const EXACT: Recipe = Recipe { length: 16, hop: 7, worth: 1.2, floor: 0.1, fit_weight: 40.0, updates: Extrapolated(7) };
const ROOM: Recipe = Recipe { length: 24, hop: 6, worth: 1.0, floor: 0.3, fit_weight: 15.0, updates: Plain(15) };
const AT_SPOT: Recipe = Recipe { length: 10, hop: 7, worth: 1.4, updates: Extrapolated(7), ..ROOM };
/// Spans overlap and share their talkers' colouring, so each counts for less than its likelihood.
const SPAN_WEIGHT: f32 = 0.55;
const WHOLE_FLOOR: f32 = 0.01;
/// Sets kept of each size. Sets whose members are all within `SAME` degrees count as one.
const BEAM: usize = 24;
const SAME: f32 = 6.0;
/// The NMF is asked about sets within this many nats of the best.
const HOPELESS: f32 = 10.0;
/// The NMF's size. More clusters fit better, and cost time for each set.
const CLUSTERS: usize = 18;
/// The share of diffuse echo in its model. More forgives a room, and blurs the directions.
const ECHO: f32 = 0.01;
/// Scores overstate the odds between sets. Fitted so that confidences match the share of right angles.
const TEMPERATURE: f32 = 2.0;
/// Degrees by which a member may move off its calibrated direction.
const REFINED: f32 = 5.0;

struct Span {
    /// Of the grid's points, relative to their mean.
    likelihoods: Vec<f32>,
    sheet: Sheet,
    /// The judge's log odds.
    doubt: f32,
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
    worth: f32,
    floor: f32,
    /// The same for the whole clip.
    whole: Vec<f32>,
    /// For talkers at calibrated spots.
    detail: Option<(&'a Detail, &'a Matches)>,
}

impl Evidence<'_> {
    fn support(&self, set: &Set, smaller: &Set) -> Support {
        let members = self.spans.select(Axis(0), &set.directions);
        let (talkers, spans) = members.dim();
        let together = members.sum_axis(Axis(0));
        let own = |member: ArrayView1<f32>| -> f32 {
            let added = |(all, own): (&f32, &f32)| {
                ln((all / talkers as f32 + self.floor) / ((all - own) / (talkers - 1) as f32 + self.floor)).max(0.0)
            };
            together.iter().zip(member).map(added).sum()
        };
        let own = members.outer_iter().map(own).fold(f32::MAX, f32::min);
        Support { talkers, gain: set.score - smaller.score, own: self.worth * own, spans: self.worth * spans as f32 }
    }
}

impl Search {
    fn recipe(&self, at_spot: bool) -> Recipe {
        match (at_spot, self.from_room) {
            (true, _) => AT_SPOT,
            (false, true) => ROOM,
            (false, false) => EXACT,
        }
    }

    pub(super) fn several_talkers(&self, heard: &Heard, count: Count, progress: &Progress) -> Result<Answer> {
        let whole = self.whole_clip(heard);
        let spans = self.spans(heard, whole.at_spot > 0.5, progress)?;
        let evidence = self.evidence(heard, &spans, &whole);
        let fit = Fit::new(self, heard, &whole, CLUSTERS);
        let mut beam = vec![Set { directions: Vec::new(), score: 0.0 }];
        let mut chosen: Vec<Set> = Vec::new();
        for size in 1..=count.most() {
            progress.check()?;
            beam = self.extended(&beam, &evidence);
            if matches!(count, Count::Exactly(wanted) if wanted != size) {
                continue;
            }
            let judged = self.judged(&beam, &fit, self.recipe(whole.at_spot > 0.5));
            let Some(best) = judged.first() else { break };
            if chosen
                .first()
                .is_some_and(|smaller| !evidence.support(best, smaller).is_convincing(heard, &whole, self.trust()))
            {
                break;
            }
            chosen = judged;
        }
        match chosen.first().map(|best| best.directions.len()) {
            None => Err(crate::grid::too_many_sources(count.most())),
            Some(1) => Ok(self.one_talker(heard, &whole)),
            Some(_) => {
                let no_fit = chance_of_no_fit(doubt(&spans, evidence.worth), whole.at_spot);
                Ok(self.summarize(&chosen, &spans, &whole).doubted(no_fit))
            }
        }
    }

    fn spans(&self, heard: &Heard, at_spot: bool, progress: &Progress) -> Result<Vec<Span>> {
        let mut places = Vec::new();
        let mut offset = 0;
        let Recipe { length, hop, .. } = self.recipe(at_spot);
        for block in &heard.blocks {
            let spans = (0..block.frames()).step_by(hop).map(|start| start..block.frames().min(start + length));
            places.extend(
                spans
                    .filter(|span| block.talking[span.clone()].iter().any(|&chance| chance > 0.3))
                    .map(|span| (block, offset, span)),
            );
            offset += block.frames();
        }
        let score = |(block, offset, span): (_, usize, std::ops::Range<usize>)| {
            progress.check()?;
            let energy = heard.frames.power.slice(ndarray::s![offset + span.start..offset + span.end, ..]).sum();
            let compared = self.compare(block, span, &heard.usable);
            let scores = self.templates(at_spot, false).score(&compared);
            let doubt = self.listener.doubt_of(&scores.case);
            Ok(Span { likelihoods: relative(&scores.sheet.points()), sheet: scores.sheet, doubt, energy })
        };
        places.into_par_iter().map(score).collect()
    }

    fn evidence<'a>(&'a self, heard: &'a Heard, spans: &[Span], whole: &Testimony) -> Evidence<'a> {
        let mut table = Array2::zeros((self.grid.angles.len(), spans.len()));
        for (span, mut column) in spans.iter().zip(table.columns_mut()) {
            column.assign(&ndarray::aview1(&self.grid.gather(&span.likelihoods)));
        }
        let Recipe { worth, floor, .. } = self.recipe(whole.at_spot > 0.5);
        let span_weight =
            worth * SPAN_WEIGHT * self.listener_weight(whole.at_spot > 0.5) / (heard.blocks.len() as f32).sqrt();
        Evidence {
            spans: table,
            span_weight,
            worth,
            floor,
            whole: self.grid.gather(&relative(&whole.scores)),
            detail: self
                .spot
                .as_ref()
                .filter(|_| whole.at_spot > 0.5)
                .map(|spot| &spot.detail)
                .zip(heard.matches.as_ref()),
        }
    }

    fn score(&self, directions: &[usize], evidence: &Evidence, mixture: &mut [f32]) -> f32 {
        let share = 1.0 / directions.len() as f32;
        mixture.fill(evidence.floor);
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
        let detail = evidence.detail.map_or(0.0, |(detail, matches)| detail.evidence(matches, directions));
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
    fn judged(&self, beam: &[Set], fit: &Fit, Recipe { fit_weight, updates, .. }: Recipe) -> Vec<Set> {
        let hopeful = beam.iter().filter(|set| set.score > beam[0].score - HOPELESS);
        let hypotheses: Vec<_> = hopeful.map(|set| set.directions.clone()).collect();
        let misfits = fit.misfits(&hypotheses, ECHO, updates);
        let mut judged: Vec<Set> = beam
            .iter()
            .zip(misfits)
            .map(|(set, misfit)| Set { score: set.score - fit_weight * misfit.max(1e-6).ln(), ..set.clone() })
            .collect();
        judged.sort_by(|a, b| b.score.total_cmp(&a.score));
        judged
    }

    /// The best set's members, each moved to where the plausible sets and its own spans put it.
    fn summarize(&self, sets: &[Set], spans: &[Span], whole: &Testimony) -> Answer {
        let (grid, at_spot) = (&self.grid, whole.at_spot > 0.5);
        let weight = SPAN_WEIGHT * self.recipe(at_spot).worth;
        let chances = softmax(&sets.iter().map(|set| set.score).collect::<Vec<_>>());
        let mut scores = vec![0.0; grid.angles.len()];
        for (set, chance) in sets.iter().zip(&chances) {
            set.directions.iter().for_each(|&direction| scores[direction] += chance / set.directions.len() as f32);
        }
        let tempered = softmax(&sets.iter().map(|set| set.score / TEMPERATURE).collect::<Vec<_>>());
        let (members, count) = (&sets[0].directions, spans.len().max(1) as f32);
        let sharpness =
            spans.iter().map(|span| ln(span.likelihoods.iter().copied().fold(1.0, f32::max))).sum::<f32>() / count;
        let (mut sources, mut strengths) = (Vec::new(), Vec::new());
        for &member in members {
            let others = |span: &Span| {
                members
                    .iter()
                    .filter(|&&other| other != member)
                    .map(|&other| span.likelihoods[grid.homes[other]])
                    .sum::<f32>()
                    + self.recipe(at_spot).floor
            };
            let rests: Vec<f32> = spans.iter().map(others).collect();
            let nearby: Vec<(usize, f32)> = grid
                .around(grid.homes[member], if at_spot || grid.is_coarse(member) { 0.0 } else { REFINED })
                .collect();
            let fits: Vec<f32> = nearby
                .iter()
                .map(|&(point, _)| {
                    weight
                        * spans.iter().zip(&rests).map(|(span, rest)| ln(span.likelihoods[point] + rest)).sum::<f32>()
                })
                .collect();
            let angle = grid.angles[member]
                + softmax(&fits).iter().zip(&nearby).map(|(chance, (_, offset))| chance * offset).sum::<f32>();
            let agrees = |set: &Set| {
                set.directions.iter().any(|&direction| distance(grid.angles[direction], angle) <= TOLERANCE)
            };
            let chance = sets
                .iter()
                .zip(&tempered)
                .filter(|(set, _)| agrees(set))
                .map(|(_, chance)| chance)
                .sum::<f32>()
                .min(1.0);
            let share = |span: &Span, rest: f32| {
                span.likelihoods[grid.homes[member]] / (span.likelihoods[grid.homes[member]] + rest)
            };
            let added: f32 = spans
                .iter()
                .zip(&rests)
                .map(|(span, rest)| ln(1.0 + span.likelihoods[grid.homes[member]] / rest))
                .sum();
            let confidence = if at_spot { chance } else { self.trust().in_member(chance, added / count, sharpness) };
            let own = spans.iter().zip(&rests).map(|(span, &rest)| (&span.sheet, weight * share(span, rest)));
            let sheet = own.fold(
                spans.first().map_or(&whole.sheet, |span| &span.sheet).clone().scaled(1e-3),
                |mut sum, (sheet, weight)| {
                    sum.add(sheet, weight);
                    sum
                },
            );
            sources.push(Source { angle: grid.label(angle), elevation: sheet.elevation(grid, angle), confidence });
            strengths.push(spans.iter().zip(&rests).map(|(span, &rest)| span.energy * share(span, rest)).sum());
        }
        Answer {
            sources: ranked(&strengths).into_iter().map(|index| sources[index]).collect(),
            scores,
            at_spot,
            ..Answer::default()
        }
    }
}

/// The log odds that the spans fit no direction.
fn doubt(spans: &[Span], worth: f32) -> f32 {
    let sum: f32 = spans.iter().map(|span| span.doubt - DOUBT_PRIOR).sum();
    DOUBT_PRIOR + worth * sum / (worth * spans.len() as f32).sqrt().max(1.0)
}

/// Likelihoods with a mean of 1, from log scores.
fn relative(scores: &[f32]) -> Vec<f32> {
    softmax(scores).into_iter().map(|chance| chance * scores.len() as f32).collect()
}
