//! Two sources that take turns, each with a pure delay between three microphones.

use dsp::{energy, white_noise};
use fastrand::Rng;
use kernels::Reals;
use rayon::prelude::*;
use spatial_mixture::{Blocks, Pack, fit, starts, transform};
use support::Progress;

const RATE: usize = 16_000;

/// Source 0 is on for the first two seconds of every three, and source 1 for the last two.
fn is_on(source: usize, sample: usize) -> bool {
    sample / RATE % 3 != 2 - 2 * source
}

#[test]
fn sources_are_separated_where_they_overlap_and_sum_to_the_first_microphone() {
    let (length, rng, stft) = (6 * RATE, &mut Rng::with_seed(0), transform(RATE as u32));
    let sources: Vec<Vec<f32>> = (0..2)
        .map(|source| {
            white_noise(length, rng).iter().enumerate().map(|(n, x)| x * f32::from(is_on(source, n))).collect()
        })
        .collect();
    let microphone = |index: usize| -> Vec<f32> {
        let hiss = white_noise(length, rng);
        let mixed = |n: usize| sources[0][n.saturating_sub(3 * index)] + sources[1][(n + 4 * index).min(length - 1)];
        (0..length).map(|n| mixed(n) + 0.01 * hiss[n]).collect()
    };
    let channels: Vec<Vec<f32>> = (0..3).map(microphone).collect();
    let spectra: Vec<_> = channels.iter().map(|channel| stft.analyze(channel)).collect();

    // The priors know only who is on, which as a mask leaves the overlap at 0 dB.
    let prior = |index: usize| {
        let sample = (index / 2 * stft.hop() + stft.size() / 2).saturating_sub(stft.lead());
        let [this, other] = [index % 2, 1 - index % 2].map(|source| 0.02 + f32::from(is_on(source, sample)));
        Reals([this / (this + other); kernels::LANES])
    };
    let priors: Vec<Reals> = (0..2 * spectra[0].nrows()).map(prior).collect();
    let packs = || starts(&stft).map(|start| Pack::guided(&spectra, start, 2, priors.clone())).collect();
    let separated = fit(packs(), 10, false, &Progress::default()).unwrap();
    let outputs = [0, 1].map(|source| stft.synthesize(&separated.source(source, spectra[0].clone()), length));

    let snr = |wanted: &[f32], found: &dyn Fn(usize) -> f32| {
        let errors: Vec<f32> = (RATE..2 * RATE).map(|n| found(n) - wanted[n]).collect();
        10.0 * (energy(&wanted[RATE..2 * RATE]) / energy(&errors)).log10()
    };
    for (source, output) in sources.iter().zip(&outputs) {
        // An ideal binary mask gives 6 dB for two white noises, so more takes a spatial filter.
        let found = snr(source, &|n| output[n]);
        assert!(found > 7.0, "{found}");
    }
    assert!(snr(&channels[0], &|n| outputs[0][n] + outputs[1][n]) > 50.0);

    let cancelled = Progress::default();
    cancelled.cancel();
    assert!(fit(packs(), 10, false, &cancelled).is_err());
}

#[test]
fn blocks_are_joined_without_a_seam_however_the_stream_was_cut() {
    let input = white_noise(3100, &mut Rng::with_seed(1));
    for chunk in [1, 77, 3100] {
        let (mut blocks, mut output) = (Blocks::new(1, 1, 100), Vec::new());
        let doubled = |block: &[&[f32]]| {
            assert!((400..=1200).contains(&block[0].len()));
            Ok::<_, ()>(vec![block[0].iter().map(|sample| 2.0 * sample).collect()])
        };
        for (samples, last) in input.chunks(chunk).map(|samples| (samples, false)).chain([(&[][..], true)]) {
            output.append(&mut blocks.push(&[samples], last, doubled).unwrap()[0]);
        }
        assert_eq!(output, input.iter().map(|sample| 2.0 * sample).collect::<Vec<_>>());
    }
}

#[test]
fn groups_cover_every_microphone_and_grow_in_number_alone() {
    for microphones in 1..=256 {
        let groups = spatial_mixture::groups(microphones);
        for group in &groups {
            let different: std::collections::BTreeSet<_> = group.iter().collect();
            assert_eq!((group[0], group.len(), different.len()), (0, microphones.min(8), microphones.min(8)));
        }
        assert!((0..microphones).all(|microphone| groups.iter().flatten().any(|&member| member == microphone)));
        assert!(groups.len() <= microphones / 7 + 1);
    }
}
