//! A measured array's steering vectors are never quite those of a real talker, who stands higher or further off, while
//! the device has slipped and its gains have drifted. More votes do not average that out. So two directions are told
//! apart only as far as their steering vectors differ. That also holds after whitening, which makes the directions on one side of the noise alike.

use super::bins::TfBins;
use super::fit;
use super::prepared::ArraySearch;
use super::templates::{Templates, shared_power};
use super::votes::Voted;
use dsp::Complex32;
use kernels::{Reals, ranked, wide};

/// For one nat, two directions must differ by the first figure's share of a steering vector's power, plus the second
/// figure times the share by which the sound misses its best direction. They were chosen on `make_worn.py --split train`.
const A_NAT: [f32; 2] = [0.006, 0.2];
/// The factor on both for bare microphones beside a noise, chosen on `fan` of `make_sounds.py --split train`.
const WHITENED: f32 = 0.25;

/// The mean squared cosine between each hypothesis and the `best`, at the frequencies of the bins that voted.
fn similarities(tf_bins: &TfBins, templates: &Templates, best: usize) -> Vec<f32> {
    let mut weights = vec![0.0; templates.contrast.len()];
    tf_bins.tf_bins.iter().for_each(|tf_bin| weights[tf_bin.index] += tf_bin.weight);
    let (total, mut sums) = (kernels::sum(&weights), vec![Reals::default(); templates.packs()]);
    wide!(for (bin, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
        let own: Vec<Complex32> = templates.vector(bin, best).collect();
        sums.iter_mut()
            .zip(templates.at(bin))
            .for_each(|(sum, pack)| *sum += shared_power(pack, &own) * (weight / total));
    });
    sums.iter().flat_map(|pack| pack.0).collect()
}

impl ArraySearch {
    /// Limits `logs`, the log-likelihoods of the grid's points for the first of the `talkers`. The variances of the two errors add up.
    pub(super) fn limit_resolution(&self, logs: &mut [f32], (tf_bins, votes, templates): Voted, talkers: &[usize]) {
        let share = match (self.array.knows_levels(), &templates.whitening) {
            (true, _) => 1.0,
            (false, Some(_)) => WHITENED,
            (false, None) => return,
        };
        let (highest, best) = (logs[ranked(logs)[0]], talkers[0]);
        let misfit =
            fit::misfit(tf_bins, &votes.owned(talkers, tf_bins.frames), templates, best, |tf_bin| tf_bin.weight);
        let nat = share * (A_NAT[0] + A_NAT[1] * misfit);
        for (log, similarity) in logs.iter_mut().zip(templates.profile(&similarities(tf_bins, templates, best))) {
            let (miss, most) = (highest - *log, (1.0 - similarity).max(0.0) / nat);
            *log = -miss * most / (miss + most + 1e-9);
        }
    }
}
