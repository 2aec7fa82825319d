//! Whether the delays between the microphones are those of any direction.

use super::bins::{TfBin, TfBins};
use super::templates::Templates;
use super::votes::Votes;
use dsp::Complex32;
use speech::direct_path::BINS;

/// Pairs are formed among this many microphones, which bounds the work.
const MOST: usize = 8;
/// Lags that are tried, in half samples to either side: 2 m.
const REACH: usize = 190;

/// The coherence of a talker's time-frequency bins with a set of delays, which is 1 for a pure delay.
pub(super) struct Agreements {
    /// With the delays of the talker's direction.
    pub stated: f32,
    /// With the delay that suits each pair of microphones best.
    pub free: f32,
    /// The standard deviation of `stated`, if the microphones share no sound.
    pub noise_std: f32,
}

/// The mean share of their power by which the bins of some frames miss a hypothesis.
pub(super) fn misfit(
    tf_bins: &TfBins,
    frames: &[bool],
    templates: &Templates,
    hypothesis: usize,
    weight: impl Fn(&TfBin) -> f32,
) -> f32 {
    let (mut missed, mut total) = (0.0, 1e-20);
    for (tf_bin, vector) in tf_bins.each().filter(|(tf_bin, _)| frames[tf_bin.frame]) {
        let shared: Complex32 = templates.vector(tf_bin.index, hypothesis).zip(vector).map(|(a, b)| a * b.conj()).sum();
        (missed, total) = (missed + weight(tf_bin) * (1.0 - shared.norm_sqr()), total + weight(tf_bin));
    }
    missed / total
}

pub(super) fn agreements(tf_bins: &TfBins, votes: &Votes, templates: &Templates, talkers: &[usize]) -> Agreements {
    let owned = votes.owned(talkers, tf_bins.frames);
    let chosen: Vec<usize> = (0..templates.microphones).step_by(templates.microphones.div_ceil(MOST)).collect();
    let pairs: Vec<(usize, usize)> =
        chosen.iter().flat_map(|&a| chosen.iter().filter(move |&&b| b > a).map(move |&b| (a, b))).collect();
    let (mut crosses, mut total, mut squares) =
        (vec![vec![Complex32::ZERO; templates.contrast.len()]; pairs.len()], 1e-20, 1e-20);
    let phase = |value: Complex32| value / (value.norm_sqr().sqrt() + 1e-20);
    for (tf_bin, vector) in tf_bins.each().filter(|(tf_bin, _)| owned[tf_bin.frame]) {
        let weight = tf_bin.weight * templates.contrast[tf_bin.index];
        for (cross, &(a, b)) in crosses.iter_mut().zip(&pairs) {
            cross[tf_bin.index] += phase(vector[a] * vector[b].conj()) * weight;
        }
        total += weight * pairs.len() as f32;
        squares += weight * weight * pairs.len() as f32;
    }
    // Each pair's phase differences, less those that the direction predicts.
    let mut template = Vec::new();
    for bin in 0..templates.contrast.len() {
        template.clear();
        template.extend(templates.vector(bin, talkers[0]).map(phase));
        crosses.iter_mut().zip(&pairs).for_each(|(cross, &(a, b))| cross[bin] *= template[a].conj() * template[b]);
    }
    let (mut stated, mut free) = (0.0, 0.0);
    for cross in &crosses {
        let both = (0..BINS).map(|bin| cross[bin..].iter().step_by(BINS).sum::<Complex32>());
        let padded = both.chain(std::iter::repeat_n(Complex32::ZERO, BINS + 1));
        let correlation = dsp::signal(padded, 4 * BINS);
        let lags = correlation[..=REACH].iter().chain(&correlation[4 * BINS - REACH..]);
        (stated, free) = (stated + correlation[0], free + lags.copied().fold(0.0, f32::max));
    }
    let scale = 2.0 * BINS as f32 / total;
    Agreements { stated: stated * scale, free: free * scale, noise_std: (squares / 2.0).sqrt() / total }
}
