//! Talkers from several microphones. A mixture of complex angular Gaussians (Ito, Araki and Nakatani, 2016) starts at
//! their directions and learns how each sounds in the room; a multichannel Wiener filter (Duong, Vincent and
//! Gribonval, 2010) then takes each out.

use dsp::{Complex32, Stft};
use kernels::{Complexes, Factor, Hermitian, LANES, Reals, exp, inner, mean_power, wide};
use localize::{Device, RATE, Result, Source};
use ndarray::{Array2, Array3, Axis, s};
use nmf::Progress;
use rayon::prelude::*;
use std::array::from_fn;

fn knob(name: &str, default: f32) -> f32 {
    std::env::var(format!("K_{name}")).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
}

/// Milliseconds between frames, which are four times as long. A longer frame holds more of an echo, and there are fewer
/// to learn from. All constants here were fitted on `make_arrays.py --split train`.
const HOP_MS: usize = 32;
const ITERATIONS: usize = 12;
/// A talker's share of a frame is pooled over this many hertz to either side, which keeps them one talker in all bins.
const POOLED_HERTZ: f32 = 1000.0;
const LEAST_SHARE: f32 = 0.02;
/// Frames that the start from the direction stays worth.
const ANCHOR: f32 = 1.0;
const LOADING: f32 = 1e-3;
/// The plain mask's share of the output. Its errors are not the filter's.
const MASK_SHARE: f32 = 0.3;

pub(crate) struct Spatial {
    stft: Stft,
    /// Talkers, and then directions all round for the echo × microphones × bins.
    responses: Array3<Complex32>,
    talkers: usize,
    spacing: f32,
}

/// Eight bins of a block.
struct Pack {
    /// Frames × microphones, at unit power.
    shapes: Vec<Complexes>,
    powers: Vec<Reals>,
    anchors: Vec<Hermitian>,
    covariances: Vec<Hermitian>,
    /// Frames × talkers: the chance of each, and the scale of their covariance that fits the frame.
    chances: Vec<Reals>,
    scales: Vec<Reals>,
}

fn packed(at: impl Fn(usize) -> Complex32) -> Complexes {
    Complexes { re: Reals(from_fn(|lane| at(lane).re)), im: Reals(from_fn(|lane| at(lane).im)) }
}

impl Spatial {
    /// `None` for one microphone.
    pub fn new(device: &Device, talkers: &[Source], sample_rate: u32) -> Option<Self> {
        let around = device.angles.iter().step_by(device.angles.len().div_ceil(36)).map(|&angle| (angle, None));
        let places: Vec<_> = talkers.iter().map(|talker| (talker.angle, talker.elevation)).chain(around).collect();
        let hop_ms = knob("HOP", HOP_MS as f32) as usize;
        let (taps, hop) = (device.array_responses(&places)?, (sample_rate as usize * hop_ms / 1000).max(LANES));
        let size = 4 * RATE as usize * hop_ms / 1000;
        let mut responses = Array3::zeros((places.len(), taps.dim().1, (size / 2).min(2 * hop) / LANES * LANES));
        for (taps, mut row) in taps.lanes(Axis(2)).into_iter().zip(responses.lanes_mut(Axis(2))) {
            row.iter_mut().zip(dsp::spectrum(&taps.to_vec(), size)).for_each(|(out, value)| *out = value);
        }
        Some(Self { stft: Stft::hann(4 * hop, hop), responses, talkers: talkers.len(), spacing: RATE as f32 / size as f32 })
    }

    /// Each talker, as the first of the `live` microphones hears them.
    pub fn split(&self, channels: &[&[f32]], live: &[usize], progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let spectra: Vec<Array2<Complex32>> = live.par_iter().map(|&own| self.stft.analyze(channels[own])).collect();
        let (frames, bins) = (spectra[0].nrows(), self.responses.dim().2);
        let mut packs: Vec<Pack> = (0..bins / LANES).into_par_iter().map(|pack| self.pack(&spectra, live, pack * LANES)).collect();
        let mut shares = Array2::ones((packs.len(), frames * self.talkers));
        let (anchor, loading, mask) = (knob("AN", ANCHOR), knob("LO", LOADING), knob("MS", MASK_SHARE));
        for _ in 0..knob("IT", ITERATIONS as f32) as usize {
            progress.check()?;
            packs.par_iter_mut().enumerate().for_each(|(index, pack)| pack.refit(kernels::flat(&shares.row(index)), anchor, loading));
            shares = pooled(&packs, (knob("PH", POOLED_HERTZ) / self.spacing) as usize / LANES);
        }
        let parts: Vec<Vec<Complexes>> = packs.par_iter().map(|pack| pack.filtered(loading, mask)).collect();
        let output = |talker: usize| {
            let mut spectrum = spectra[0].clone();
            for (frame, mut row) in spectrum.outer_iter_mut().enumerate() {
                let (at, top) = (frame * self.talkers, shares.row(packs.len() - 1));
                for (bin, value) in row.iter_mut().enumerate().take(bins) {
                    let part = &parts[bin / LANES][at + talker];
                    *value = Complex32::new(part.re.0[bin % LANES], part.im.0[bin % LANES]);
                }
                // Over 8 kHz no direction is known, so the band below decides.
                let share = top[at + talker] / top.slice(s![at..at + self.talkers]).sum();
                row.iter_mut().skip(bins).for_each(|value| *value *= share);
            }
            self.stft.synthesize(&spectrum, channels[0].len())
        };
        Ok((0..self.talkers).into_par_iter().map(output).collect())
    }

    fn pack(&self, spectra: &[Array2<Complex32>], live: &[usize], start: usize) -> Pack {
        let (frames, count) = (spectra[0].nrows(), live.len());
        let mut shapes: Vec<Complexes> = (0..frames * count).map(|at| packed(|lane| spectra[at % count][(at / count, start + lane)])).collect();
        let unit = |z: &mut [Complexes]| {
            let power = mean_power(z) + 1e-24;
            z.iter_mut().for_each(|part| *part = *part * (Reals::all(1.0) / power.map(f32::sqrt)));
            power
        };
        let powers = shapes.chunks_exact_mut(count).map(unit).collect();
        let add = |covariance: &mut Hermitian, direction: usize, weight: f32| {
            let mut z: Vec<Complexes> = live.iter().map(|&own| packed(|lane| self.responses[(direction, own, start + lane)])).collect();
            unit(&mut z);
            covariance.update(1.0, Reals::all(weight), &z);
        };
        // At a talker's distance a room's echo is about as loud as the direct sound.
        let (mut echo, around) = (Hermitian::zeros(count), self.talkers..self.responses.dim().0);
        let dif = knob("DIF", 1.0);
        around.clone().for_each(|direction| add(&mut echo, direction, dif / around.len() as f32));
        let mut anchors = vec![echo; self.talkers];
        anchors.iter_mut().enumerate().for_each(|(talker, anchor)| add(anchor, talker, 1.0));
        let cells = vec![Reals::default(); frames * self.talkers];
        Pack { shapes, powers, covariances: anchors.clone(), anchors, chances: cells.clone(), scales: cells }
    }
}

impl Pack {
    /// One step of expectation and maximisation. `shares` are frames × talkers.
    fn refit(&mut self, shares: &[f32], anchor: f32, loading: f32) {
        let (talkers, count) = (self.anchors.len(), self.shapes.len() / self.powers.len());
        let (mut factor, mut white) = (Factor::new(count), vec![Complexes::default(); count]);
        let is_first = self.scales[0].0[0] == 0.0;
        wide!({
            for (talker, covariance) in self.covariances.iter().enumerate() {
                let level = covariance.mean_diagonal() + 1e-12;
                let volume = factor.set(covariance, level * if is_first { 0.02 } else { loading });
                for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
                    let (at, scale) = (frame * talkers + talker, factor.whiten(z, &mut white) / count as f32 + 1e-9);
                    (self.scales[at], self.chances[at]) = (scale * level, (volume + scale.ln()) * -(count as f32));
                }
            }
            for (chances, shares) in self.chances.chunks_exact_mut(talkers).zip(shares.chunks_exact(talkers)) {
                let (lead, mut total) = (chances[0], Reals::default());
                for (chance, &share) in chances.iter_mut().zip(shares) {
                    *chance = (*chance - lead).map(exp) * share;
                    total += *chance;
                }
                chances.iter_mut().for_each(|chance| *chance = *chance / total);
            }
            for (talker, covariance) in self.covariances.iter_mut().enumerate() {
                covariance.set_sum([(Reals::all(anchor), &self.anchors[talker])]);
                for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
                    let at = frame * talkers + talker;
                    covariance.update(1.0, (self.chances[at] + 1e-9) / self.scales[at], z);
                }
            }
        });
    }

    /// Frames × talkers. They sum to the first microphone.
    fn filtered(&self, loading: f32, mask: f32) -> Vec<Complexes> {
        let (talkers, count) = (self.anchors.len(), self.shapes.len() / self.powers.len());
        let (mut factor, mut mixture) = (Factor::new(count), Hermitian::zeros(count));
        let [mut white, mut column, mut steered] = [(); 3].map(|()| vec![Complexes::default(); count]);
        let levels: Vec<Reals> = self.covariances.iter().map(|own| own.mean_diagonal() + 1e-12).collect();
        let mut parts = Vec::with_capacity(self.chances.len());
        let floor = knob("FL", 0.0);
        wide!(for (frame, z) in self.shapes.chunks_exact(count).enumerate() {
            let cells = frame * talkers..(frame + 1) * talkers;
            let variance = |talker: usize| (self.chances[cells.start + talker] + floor) * self.scales[cells.start + talker] / levels[talker];
            mixture.set_sum(self.covariances.iter().enumerate().map(|(talker, own)| (variance(talker), own)));
            factor.set(&mixture, mixture.mean_diagonal() * loading + 1e-12);
            factor.whiten(z, &mut white);
            let mut rest = z[0];
            for (talker, covariance) in self.covariances.iter().enumerate() {
                covariance.first_column(&mut column);
                factor.whiten(&column, &mut steered);
                parts.push(inner(&steered, &white) * (variance(talker) * (1.0 - mask)));
                rest = rest - parts[parts.len() - 1];
            }
            for (part, &chance) in parts[cells.clone()].iter_mut().zip(&self.chances[cells]) {
                *part = (*part + rest * chance) * self.powers[frame].map(f32::sqrt);
            }
        });
        parts
    }
}

/// Packs × (frames × talkers): the mean chance over the packs within `reach`.
fn pooled(packs: &[Pack], reach: usize) -> Array2<f32> {
    let mut sums = Array2::zeros((packs.len() + 1, packs[0].chances.len()));
    for (pack, mut row) in packs.iter().zip(sums.outer_iter_mut().skip(1)) {
        row.iter_mut().zip(&pack.chances).for_each(|(sum, chances)| *sum = chances.0.iter().sum::<f32>());
    }
    sums.accumulate_axis_inplace(Axis(0), |before, sum| *sum += before);
    let mut shares = Array2::zeros((packs.len(), sums.ncols()));
    let least = knob("LSH", LEAST_SHARE);
    for (pack, mut row) in shares.outer_iter_mut().enumerate() {
        let (low, high) = (pack.saturating_sub(reach), packs.len().min(pack + reach + 1));
        row.assign(&((&sums.row(high) - &sums.row(low)) / ((high - low) * LANES) as f32 + least));
    }
    shares
}
