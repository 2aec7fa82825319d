//! Each time-frequency bin votes for the directions that it resembles, and each frame belongs to one talker.

use super::bins::{LOWS, TfBin, TfBins};
use super::templates::{Templates, shared_power};
use crate::peaks::SEPARATION;
use device::distance;
use dsp::Complex32;
use kernels::{Reals, wide};

/// The width of a vote: a bin may miss its steering vector by this much, plus this share of the contrast, at little
/// cost.
const LEAST_SLACK: f32 = 0.01;
const SLACK: f32 = 0.05;
/// Time-frequency bins are not independent, so scores are divided by `a · evidence^b + c`, with these three figures.
/// They were chosen on scenes of `make_arrays.py --split train`.
const UNIT: [f32; 3] = [0.08, 0.8, 0.5];
/// The number of passes in which each talker in turn is moved to the best direction, given the others.
const PASSES: usize = 2;
/// Beside other talkers, a direction's highs may add this many times what its lows add, and this share of the best lows'
/// evidence. What only the highs vote for is an alias of a talker, or the work of a case.
const HIGHS_A_LOW: f32 = 5.0;
const UNCHECKED: f32 = 0.02;

/// A talker also explains what comes from within so many degrees of their azimuth, at any elevation. Their reflection
/// from the ceiling would otherwise pass for somebody beside them.
const REACH: f32 = 5.1;

/// Bins, their votes, and the templates that they voted on.
pub(super) type Voted<'a> = (&'a TfBins, &'a Votes, &'a Templates);

/// Log-likelihoods: frames that have selected bins × hypotheses.
pub(super) struct Votes {
    pub frames: Vec<usize>,
    scores: Vec<Reals>,
    /// The part of them that is the lows', if the highs are to be checked.
    lows: Option<Vec<Reals>>,
    /// For each bin, the factor that gives its likelihoods a mean of 1.
    scales: Vec<f32>,
    packs: usize,
    /// Of each hypothesis.
    angles: Vec<f32>,
}

/// A bin's likelihoods have the heavy tail of the complex angular Gaussian (Ito, Araki and Nakatani, 2016). Returns their sum.
#[inline(always)]
fn fit(bin: usize, vector: &[Complex32], templates: &Templates, fits: &mut [Reals]) -> f32 {
    let (ceiling, mut total) = (Reals::all(1.0 + LEAST_SLACK + SLACK * templates.contrast[bin]), Reals::default());
    for (fit, template) in fits.iter_mut().zip(templates.at(bin)) {
        let miss = ceiling - shared_power(template, vector);
        *fit = Reals::all(1.0) / (miss * miss);
        total += *fit;
    }
    total.0.iter().sum()
}

/// The likelihoods are mixed with a uniform one, so that no single bin can veto a direction.
#[inline(always)]
fn vote(scores: &mut [Reals], fits: &[Reals], scale: f32, weight: f32) {
    for (score, &fit) in scores.iter_mut().zip(fits) {
        *score += (fit * scale + 1.0).ln() * weight;
    }
}

impl Votes {
    pub(super) fn new(tf_bins: &TfBins, templates: &Templates) -> Self {
        let (packs, hypotheses) = (templates.packs(), templates.angles.len());
        let mut frames: Vec<usize> = tf_bins.tf_bins.iter().map(|tf_bin| tf_bin.frame).collect();
        frames.dedup();
        let (mut scores, mut fits) = (vec![Reals::default(); frames.len() * packs], vec![Reals::default(); packs]);
        // Sorted by frequency, so that a frequency's templates stay in the cache.
        let mut by_bin: Vec<_> = tf_bins.each().enumerate().collect();
        by_bin.sort_unstable_by_key(|&(at, (tf_bin, _))| (tf_bin.bin, at));
        let (mut scales, mut lows) = (vec![0.0; by_bin.len()], None);
        wide!(for (index, (tf_bin, vector)) in by_bin {
            if tf_bins.checks_highs && tf_bin.bin >= LOWS && lows.is_none() {
                lows = Some(scores.clone());
            }
            scales[index] = hypotheses as f32 / fit(tf_bin.index, vector, templates, &mut fits);
            let row = frames.partition_point(|&frame| frame < tf_bin.frame);
            vote(&mut scores[row * packs..], &fits, scales[index], tf_bin.weight);
        });
        Self { frames, scores, lows, scales, packs, angles: templates.angles.clone() }
    }

    /// The sums of the same bins' votes among other hypotheses, with other weights.
    pub(super) fn again(&self, tf_bins: &TfBins, others: &Templates, weight: impl Fn(&TfBin) -> f32) -> Vec<f32> {
        let [mut scores, mut fits] = [(); 2].map(|()| vec![Reals::default(); others.packs()]);
        wide!(for ((tf_bin, vector), &scale) in tf_bins.each().zip(&self.scales) {
            if weight(tf_bin) > 0.0 {
                fit(tf_bin.index, vector, others, &mut fits);
                vote(&mut scores, &fits, scale, weight(tf_bin));
            }
        });
        scores.iter().flat_map(|pack| pack.0).collect()
    }

    /// For each of so many frames, whether the first of the talkers suits it best.
    pub(super) fn owned(&self, talkers: &[usize], frames: usize) -> Vec<bool> {
        let mut owned = vec![false; frames];
        self.frames.iter().zip(self.rows()).for_each(|(&frame, row)| owned[frame] = Self::is_own(row, talkers));
        owned
    }

    /// For each of so many frames, the square of what it votes for the first of the talkers beyond the others.
    pub(super) fn leads(&self, talkers: &[usize], frames: usize) -> Vec<f32> {
        let mut leads = vec![0.0; frames];
        for (&frame, row) in self.frames.iter().zip(self.rows()) {
            let rival = talkers[1..].iter().map(|&other| Self::of(row, other)).fold(0.0, f32::max);
            leads[frame] = (Self::of(row, talkers[0]) - rival).max(0.0).powi(2);
        }
        leads
    }

    pub(super) fn rows(&self) -> impl DoubleEndedIterator<Item = &[Reals]> + ExactSizeIterator {
        self.scores.chunks_exact(self.packs)
    }

    pub(super) fn of(row: &[Reals], hypothesis: usize) -> f32 {
        row[hypothesis / kernels::LANES].0[hypothesis % kernels::LANES]
    }

    /// What a talker at each hypothesis would add to the `others`, by taking over the frames that suit them better.
    pub(super) fn beside(&self, others: &[usize]) -> Vec<f32> {
        let mut gains = self.gains(&self.scores, others);
        if let Some(lows) = self.lows.as_ref().filter(|_| !others.is_empty()) {
            let unchecked = UNCHECKED * prominence(&self.gains(lows, &[]));
            for (gain, low) in gains.iter_mut().zip(self.gains(lows, others)) {
                *gain = gain.min((1.0 + HIGHS_A_LOW) * low + unchecked);
            }
        }
        gains
    }

    /// The sums of the lows' votes over the frames of the first of the talkers, if the highs are to be checked.
    pub(super) fn of_lows(&self, talkers: &[usize]) -> Option<Vec<f32>> {
        let mut total = vec![Reals::default(); self.packs];
        for (lows, _) in
            self.lows.as_ref()?.chunks_exact(self.packs).zip(self.rows()).filter(|(_, row)| Self::is_own(row, talkers))
        {
            total.iter_mut().zip(lows).for_each(|(total, &score)| *total += score);
        }
        Some(self.unpacked(&total))
    }

    fn is_own(row: &[Reals], talkers: &[usize]) -> bool {
        talkers[1..].iter().all(|&other| Self::of(row, talkers[0]) >= Self::of(row, other))
    }

    fn gains(&self, scores: &[Reals], others: &[usize]) -> Vec<f32> {
        let is_theirs =
            |&own: &usize| others.iter().any(|&other| distance(self.angles[own], self.angles[other]) <= REACH);
        let others: Vec<usize> = (0..self.angles.len()).filter(is_theirs).collect();
        let mut total = vec![Reals::default(); self.packs];
        wide!(for row in scores.chunks_exact(self.packs) {
            let held = others.iter().map(|&other| Self::of(row, other)).fold(0.0, f32::max);
            for (total, &score) in total.iter_mut().zip(row) {
                *total += (score - held).map(|gain| if gain > 0.0 { gain } else { 0.0 });
            }
        });
        self.unpacked(&total)
    }

    fn unpacked(&self, packs: &[Reals]) -> Vec<f32> {
        packs.iter().flat_map(|pack| pack.0).take(self.angles.len()).collect()
    }

    /// The hypothesis that adds most to the `others` and is not too near them, and what each would add.
    pub(super) fn best_beside(&self, others: &[usize]) -> Option<(usize, Vec<f32>)> {
        let (gains, angles) = (self.beside(others), &self.angles);
        let is_free =
            |&candidate: &usize| others.iter().all(|&other| distance(angles[candidate], angles[other]) >= SEPARATION);
        Some(((0..gains.len()).filter(is_free).max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?, gains))
    }

    /// The talkers with one more, all moved to their best directions. `None` if no direction is left for another.
    pub(super) fn with_another(&self, talkers: &[usize]) -> Option<Vec<usize>> {
        let best = |others: &[usize]| self.best_beside(others).map(|(best, _)| best);
        let mut talkers = [talkers, &[best(talkers)?]].concat();
        for _ in 0..PASSES * talkers.len() * usize::from(talkers.len() > 1) {
            talkers.remove(0);
            talkers.push(best(&talkers)?);
        }
        Some(talkers)
    }
}

/// What scores are divided by to make them log-likelihoods.
pub(super) fn evidence_unit(evidence: f32) -> f32 {
    UNIT[0] * evidence.powf(UNIT[1]) + UNIT[2]
}

/// How far the best of some scores stands over their mean.
pub(super) fn prominence(scores: &[f32]) -> f32 {
    scores.iter().copied().fold(0.0, f32::max) - kernels::sum(scores) / scores.len() as f32
}
