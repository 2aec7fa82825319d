//! A block that is known whole. A short filter gives the speech's variance, and that weights the fit of a long one.

use super::evidence::{self, Evidence};
use super::filter::Filter;
use super::{DELAY, FLOOR, MOST_BINS, taps_of};
use dsp::{Complex32, Stft};
use kernels::wide;
use ndarray::Array2;
use rayon::prelude::*;
use support::{Progress, Result};

/// A filter has at most one coefficient for so many frames.
const FRAMES_A_COEFFICIENT: usize = 8;
/// In each pass: whether its filters are the shorter ones, and the share that a variance takes from each neighbouring bin.
const PASSES: [(bool, f32); 2] = [(true, 0.2), (false, 0.05)];
/// The share that it takes from each neighbouring frame.
const OF_FRAMES: f32 = 0.05;

struct Bin {
    /// Silence, and then its frames.
    series: Vec<f32>,
    /// For each frame, over the channels.
    heard: Vec<f32>,
    mean: f32,
}

fn powers(frames: &[f32], less: &[f32], width: usize) -> Vec<f32> {
    let squares = network::combined([frames, less], |value, less| (value - less) * (value - less));
    match width {
        2 => squares.as_chunks().0.iter().map(|[real, imaginary]| real + imaginary).collect(),
        _ => squares.chunks_exact(width).map(|frame| frame.iter().sum()).collect(),
    }
}

/// The inverse of each frame's variance in one bin.
fn weights(left: &[Vec<f32>], bin: usize, of_bins: f32, mean: f32) -> Vec<f32> {
    let [below, own, above] = [bin.saturating_sub(1), bin, (bin + 1).min(left.len() - 1)].map(|at| &left[at]);
    let mixed = |((below, own), above): ((&f32, &f32), &f32)| own + of_bins * (below + above - 2.0 * own);
    let mut variances = vec![0.0; own.len() + 2];
    wide!(for (variance, powers) in variances[1..].iter_mut().zip(below.iter().zip(own).zip(above)) {
        *variance = mixed(powers);
    });
    let (mut weights, floor) = (vec![0.0; own.len()], FLOOR * mean + 1e-12);
    wide!(for (((weight, before), own), after) in
        weights.iter_mut().zip(&variances).zip(&variances[1..]).zip(&variances[2..])
    {
        *weight = 1.0 / (own + OF_FRAMES * (before + after - 2.0 * own) + floor);
    });
    weights
}

fn bins_of(spectra: &[Array2<Complex32>], silence: usize) -> Vec<Bin> {
    let ((frames, bins), width) = (spectra[0].dim(), 2 * spectra.len());
    let bin = |bin: usize| {
        let mut series = vec![0.0; (silence + frames) * width];
        for (channel, spectrum) in spectra.iter().enumerate() {
            for (frame, value) in series[silence * width..].chunks_exact_mut(width).zip(spectrum.column(bin)) {
                (frame[2 * channel], frame[2 * channel + 1]) = (value.re, value.im);
            }
        }
        let heard = powers(&series[silence * width..], &vec![0.0; frames * width], width);
        Bin { series, mean: kernels::sum(&heard) / frames as f32, heard }
    };
    (0..bins.min(MOST_BINS)).into_par_iter().map(bin).collect()
}

pub(super) fn clean(stft: &Stft, block: &[&[f32]], progress: &Progress) -> Result<Vec<Vec<f32>>> {
    let (channels, width, length) = (block.len(), 2 * block.len(), block[0].len());
    let mut outputs: Vec<Vec<f32>> = block.iter().map(|channel| channel.to_vec()).collect();
    let mut scaled = block.concat();
    let level = dsp::normalize(&mut scaled);
    let mut spectra: Vec<_> = scaled.par_chunks(length).map(|channel| stft.analyze(channel)).collect();
    let frames = spectra[0].nrows();
    let most = taps_of(0, channels, false).min(frames / (FRAMES_A_COEFFICIENT * channels));
    if most == 0 || level == 0.0 {
        return Ok(outputs);
    }
    let (bins, silence) = (bins_of(&spectra, most + DELAY), most + DELAY);
    let (mut left, mut late): (Vec<Vec<f32>>, Vec<Vec<f32>>) =
        (bins.iter().map(|bin| bin.heard.clone()).collect(), Vec::new());
    for (is_rough, of_bins) in PASSES {
        progress.check()?;
        let fit = |(index, Bin { series, mean, .. }): (usize, &Bin)| {
            let mut filter = Filter::new(channels, taps_of(index, channels, is_rough).min(most));
            filter.learn(series, &weights(&left, index, of_bins, *mean), 0.0);
            let late = filter.predict(&series[..series.len() - DELAY * width], frames);
            (powers(&series[silence * width..], &late, width), late)
        };
        (left, late) = bins.par_iter().enumerate().map(fit).unzip();
    }
    let mut evidence = Evidence::default();
    for (index, (bin, left)) in bins.iter().zip(&left).enumerate().filter(|(index, _)| evidence::BINS.contains(index)) {
        evidence.add(
            &bin.heard,
            left,
            bin.mean,
            (taps_of(index, channels, false).min(most) * channels) as f32 / frames as f32,
        );
    }
    let gain = evidence.share() * level;
    (&mut spectra, &mut outputs).into_par_iter().enumerate().filter(|_| gain > 0.0).for_each(
        |(channel, (spectrum, output))| {
            for (frame, mut row) in spectrum.rows_mut().into_iter().enumerate() {
                let at = frame * width + 2 * channel;
                row.fill(Complex32::ZERO);
                row.iter_mut().zip(&late).for_each(|(value, late)| *value = Complex32::new(late[at], late[at + 1]));
            }
            output.iter_mut().zip(stft.synthesize(spectrum, length)).for_each(|(sample, late)| *sample -= gain * late);
        },
    );
    Ok(outputs)
}
