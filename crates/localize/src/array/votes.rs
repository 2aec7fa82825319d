//! Each time-frequency bin votes for the directions that it resembles, and each frame belongs to one talker.

use super::bins::TfBins;
use super::templates::Templates;
use crate::peaks::SEPARATION;
use device::distance;
use kernels::{Complexes, Reals, wide};

/// The width of a vote: a bin may miss its steering vector by this much, plus this share of the contrast, at little
/// cost.
const LEAST_SLACK: f32 = 0.01;
const SLACK: f32 = 0.05;
/// The number of passes in which each talker in turn is moved to the best direction, given the others.
const PASSES: usize = 2;

/// Log-likelihoods: frames that have selected bins × hypotheses.
pub(super) struct Votes {
    pub frames: Vec<usize>,
    scores: Vec<Reals>,
    packs: usize,
    hypotheses: usize,
}

impl Votes {
    /// A bin's likelihood has the heavy tail of the complex angular Gaussian (Ito, Araki and Nakatani, 2016). It is
    /// mixed with a uniform one, so that no single bin can veto a direction.
    pub(super) fn new(tf_bins: &TfBins, templates: &Templates) -> Self {
        let (packs, hypotheses) = (templates.packs(), templates.angles.len());
        let mut frames: Vec<usize> = tf_bins.tf_bins.iter().map(|tf_bin| tf_bin.frame).collect();
        frames.dedup();
        let (mut scores, mut fits) = (vec![Reals::default(); frames.len() * packs], vec![Reals::default(); packs]);
        // Sorted by frequency, so that a frequency's templates stay in the cache.
        let mut by_bin: Vec<_> = tf_bins.each().collect();
        by_bin.sort_by_key(|(tf_bin, _)| tf_bin.bin);
        wide!(for (tf_bin, vector) in by_bin {
            let (ceiling, mut total) =
                (Reals::all(1.0 + LEAST_SLACK + SLACK * templates.contrast[tf_bin.bin]), Reals::default());
            for (fit, template) in fits.iter_mut().zip(templates.at(tf_bin.bin)) {
                let mut shared = Complexes::default();
                for (part, observed) in template.iter().zip(vector) {
                    shared =
                        shared + part.against(Complexes { re: Reals::all(observed.re), im: Reals::all(observed.im) });
                }
                let miss = ceiling - shared.power();
                *fit = Reals::all(1.0) / (miss * miss);
                total += *fit;
            }
            let scale = hypotheses as f32 / total.0.iter().sum::<f32>();
            for (score, &fit) in
                scores[frames.partition_point(|&frame| frame < tf_bin.frame) * packs..].iter_mut().zip(&fits)
            {
                *score += (fit * scale + 1.0).ln() * tf_bin.weight;
            }
        });
        Self { frames, scores, packs, hypotheses }
    }

    pub(super) fn rows(&self) -> impl DoubleEndedIterator<Item = &[Reals]> + ExactSizeIterator {
        self.scores.chunks_exact(self.packs)
    }

    pub(super) fn of(row: &[Reals], hypothesis: usize) -> f32 {
        row[hypothesis / kernels::LANES].0[hypothesis % kernels::LANES]
    }

    /// What a talker at each hypothesis would add to the `others`, by taking over the frames that suit them better.
    pub(super) fn beside(&self, others: &[usize]) -> Vec<f32> {
        let mut total = vec![Reals::default(); self.packs];
        wide!(for row in self.rows() {
            let held = others.iter().map(|&other| Self::of(row, other)).fold(0.0, f32::max);
            for (total, &score) in total.iter_mut().zip(row) {
                *total += (score - held).map(|gain| if gain > 0.0 { gain } else { 0.0 });
            }
        });
        self.unpacked(&total)
    }

    fn unpacked(&self, packs: &[Reals]) -> Vec<f32> {
        packs.iter().flat_map(|pack| pack.0).take(self.hypotheses).collect()
    }

    /// The hypothesis that adds most to the `others` and is not too near them, and what each would add.
    pub(super) fn best_beside(&self, others: &[usize], angles: &[f32]) -> Option<(usize, Vec<f32>)> {
        let gains = self.beside(others);
        let is_free =
            |&candidate: &usize| others.iter().all(|&other| distance(angles[candidate], angles[other]) >= SEPARATION);
        Some(((0..gains.len()).filter(is_free).max_by(|&a, &b| gains[a].total_cmp(&gains[b]))?, gains))
    }

    /// The talkers with one more, all moved to their best directions. `None` if no direction is left for another.
    pub(super) fn with_another(&self, talkers: &[usize], angles: &[f32]) -> Option<Vec<usize>> {
        let best = |others: &[usize]| self.best_beside(others, angles).map(|(best, _)| best);
        let mut talkers = [talkers, &[best(talkers)?]].concat();
        for _ in 0..PASSES * talkers.len() * usize::from(talkers.len() > 1) {
            talkers.remove(0);
            talkers.push(best(&talkers)?);
        }
        Some(talkers)
    }
}

/// How far the best of some scores stands over their mean.
pub(super) fn prominence(scores: &[f32]) -> f32 {
    scores.iter().copied().fold(0.0, f32::max) - kernels::sum(scores) / scores.len() as f32
}
