//! The directional model of a block: each talker is a large speech dictionary through their own response, fitted by
//! sparse Kullback-Leibler NMF.

use crate::block::Block;
use device::Device;
use dsp::{Spectra, Stft};
use kernels::{exp, flat_mut, ln, wide};
use localize::{Placement, Solver, Source};
use ndarray::{Array1, Array2, ArrayView2, Axis, concatenate, s};
use nmf::{Bands, Clusters, Filtered};
use rayon::prelude::*;
use speech::RATE;
use std::ops::Range;
use support::{Progress, Result, unusable};

/// The L1 weight. More keeps one talker's atoms from imitating the other, and fits both worse.
const SPARSITY: f32 = 0.05;
/// The dictionary's bands are this share of their frequency wide, within these bounds. Higher harmonics blur anyway.
const BAND_SHARE: f32 = 0.02;
const BAND_HERTZ: [f32; 2] = [8.0, 128.0];
/// Frames that one thread fits at once.
const FRAMES: usize = 48;
/// A floor on the masks, so that all talkers get the same where none is active.
const LEAST_SHARE: f32 = 1e-30;

#[derive(Clone, Copy)]
pub(super) struct Recipe {
    /// The STFT window, in samples at 16 kHz.
    pub window: usize,
    /// Magnitudes are weighted by frequency to this power.
    emphasis: f32,
    /// Masks are shares of the magnitudes to this power.
    hardness: f32,
    iterations: usize,
}

impl Recipe {
    /// A room's fine structure tells talkers apart at every frequency, under a long window. A small body does so only
    /// at the higher ones, which must then carry the fit, and its masks are less sure.
    pub fn new(placement: Placement) -> Self {
        if placement == Placement::CalibratedSpot {
            Self { window: 4096, emphasis: 0.0, hardness: 1.5, iterations: 20 }
        } else {
            Self { window: 1024, emphasis: 1.0, hardness: 1.0, iterations: 11 }
        }
    }
}

pub(super) struct Model {
    recipe: Recipe,
    /// At the input's own rate, so that nothing above 8 kHz is lost.
    stft: Stft,
    bins: Range<usize>,
    weights: Array1<f32>,
    /// Directions × bins.
    powers: Array2<f32>,
    bands: Bands,
    /// Atoms × bands.
    atoms: Array2<f32>,
}

/// The model of some talkers.
struct Talkers {
    /// Talkers × bins: the responses, to the power of the masks' hardness.
    responses: Array2<f32>,
    nmf: Filtered,
}

impl Model {
    pub fn new(
        solver: &dyn Solver,
        device: &Device,
        dictionary: &Spectra,
        placement: Placement,
        sample_rate: u32,
    ) -> Result<Self> {
        let (recipe, band) = (Recipe::new(placement), solver.band_at(sample_rate)?);
        let hop = recipe.window * sample_rate as usize / RATE as usize / 4;
        let stft = Stft::hann(4 * hop, hop);
        let all = stft.frequencies(sample_rate);
        let (bins, freqs) = (band.bins(&all), &all[band.bins(&all)]);
        let weights: Array1<f32> =
            freqs.iter().map(|frequency| (1.0 + frequency / 500.0).powf(recipe.emphasis)).collect();
        let all_responses =
            solver.direct_responses().filter(|_| placement == Placement::Anywhere).unwrap_or(&device.responses);
        let powers = all_responses.unit_peak().power_at(freqs, all[1]);
        let width = |bin: usize| (freqs[bin] * BAND_SHARE).clamp(BAND_HERTZ[0], BAND_HERTZ[1]) / all[1];
        let bands = Bands::new(bins.len(), |bin| width(bin).round() as usize);
        let atoms = dictionary.unit_peak().power_at(&bands.centres(freqs), all[1]).sqrt();
        Ok(Self { recipe, stft, bins, weights, powers, bands, atoms })
    }

    /// Magnitudes: talkers × bins.
    pub fn responses(&self, device: &Device, talkers: &[Source]) -> Result<Array2<f32>> {
        let mut responses = Array2::zeros((0, self.bins.len()));
        for talker in talkers {
            let Some(neighbours) = device.neighbours(talker.angle, talker.elevation) else {
                return unusable(format!(
                    "cannot be separated at {}°, which the calibration does not cover",
                    talker.angle
                ));
            };
            let [here, there] = neighbours.map(|(direction, share)| &self.powers.row(direction) * share);
            responses.push_row((here + there).sqrt().view()).expect("rows of one length");
        }
        Ok(responses)
    }

    pub fn split(&self, device: &Device, block: &Block, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let (samples, count) = (block.channels[0], block.talkers.len());
        let mut scaled = samples.to_vec();
        let level = dsp::normalize(&mut scaled);
        if count == 1 || level == 0.0 {
            return Ok(vec![samples.iter().map(|sample| sample / count as f32).collect(); count]);
        }
        let responses = self.responses(device, block.talkers)?;
        let nmf = Filtered::new(self.bands.clone(), self.atoms.clone(), &(&responses * &self.weights), SPARSITY);
        let talkers = Talkers { responses: responses.powf(self.recipe.hardness), nmf };
        let spectrum = self.stft.analyze(&scaled);
        let data =
            spectrum.slice(s![.., self.bins.clone()]).mapv(|value| value.norm_sqr().sqrt()) * &self.weights + 1e-4;
        // The background gets an atom, or it would be put down to whichever talker resembles it.
        let background = Clusters::new(data.view(), 2).noise;
        let runs: Vec<_> = data.axis_chunks_iter(Axis(0), FRAMES).collect();
        let masks = |(run, frames): (usize, ArrayView2<f32>)| {
            progress.check()?;
            let prior = |talker: usize, frame: usize| block.prior(talker, run * FRAMES + frame, &self.stft);
            Ok(self.masks(&talkers, frames, &background, prior))
        };
        let masks: Vec<_> = runs.into_par_iter().enumerate().map(masks).collect::<Result<_>>()?;
        let output = |talker: usize| {
            let mask = concatenate(Axis(0), &masks.iter().map(|run| run[talker].view()).collect::<Vec<_>>())
                .expect("rows of one length");
            self.stft.synthesize(&(&spectrum * &(self.widened(&mask) * level)), samples.len())
        };
        Ok((0..count).map(output).collect())
    }

    fn masks(
        &self,
        Talkers { responses, nmf }: &Talkers,
        data: ArrayView2<f32>,
        background: &Array1<f32>,
        prior: impl Fn(usize, usize) -> f32,
    ) -> Vec<Array2<f32>> {
        let share = |(talker, mut part): (usize, Array2<f32>)| {
            wide!(flat_mut(&mut part).iter_mut().for_each(|value| *value = exp(self.recipe.hardness * ln(*value))));
            part.outer_iter_mut().enumerate().for_each(|(frame, mut row)| row *= prior(talker, frame));
            let heard = |(frame, bin)| part[(frame, nmf.bands.of_bin[bin])] * responses[(talker, bin)] + LEAST_SHARE;
            Array2::from_shape_fn(data.dim(), heard)
        };
        let shares: Vec<_> =
            nmf.fit(&data, background, self.recipe.iterations).into_iter().enumerate().map(share).collect();
        let total = shares.iter().fold(Array2::<f32>::zeros(data.dim()), |total, share| total + share);
        shares.into_iter().map(|share| share / &total).collect()
    }

    /// Outside the band, a frame is shared as its nearest modelled bins are.
    fn widened(&self, mask: &Array2<f32>) -> Array2<f32> {
        let (mut wide, quarter) = (Array2::zeros((mask.nrows(), self.stft.bins())), self.bins.len().div_ceil(4));
        let edge = |start: usize| {
            (mask.slice(s![.., start..start + quarter]).sum_axis(Axis(1)) / quarter as f32).insert_axis(Axis(1))
        };
        wide.slice_mut(s![.., ..self.bins.start]).assign(&edge(0));
        wide.slice_mut(s![.., self.bins.end..]).assign(&edge(self.bins.len() - quarter));
        wide.slice_mut(s![.., self.bins.clone()]).assign(mask);
        wide
    }
}
