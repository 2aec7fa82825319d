//! The directional model of a block: each talker is the speech dictionary through their own response.

use super::Separator;
use super::dominance::Dominance;
use crate::device::Device;
use crate::error::Result;
use crate::recording::Recording;
use crate::search::Search;
use crate::spectra::{Band, Spectra};
use crate::{RATE, tune};
use dsp::Stft;
use ndarray::{Array2, Axis, s};
use nmf::kernel::product;
use nmf::{Activations, Atoms, Beta, Progress};
use std::sync::Arc;

pub(super) struct Model {
    search: Arc<Search>,
    sample_rate: u32,
    band: Band,
    points: Vec<usize>,
    /// At the input's own rate, so that nothing above 8 kHz is lost.
    stft: Stft,
    bins: std::ops::Range<usize>,
    /// One equal run for each talker.
    atoms: Atoms,
    emphasis: ndarray::Array1<f32>,
}

impl Model {
    pub fn new(search: Arc<Search>, device: &Device, dictionary: &Spectra, angles: &[f32], sample_rate: u32) -> Result<Self> {
        let band = search.band_for(&Recording::new(&[], sample_rate, RATE))?;
        let hop = Separator::window(&search) * sample_rate as usize / RATE as usize / 4;
        let stft = Stft::hann(4 * hop, hop);
        let all = stft.frequencies(sample_rate);
        let bins = band.bins(&all);
        let on_grid = |spectra: &Spectra| spectra.unit_peak().power_at(&all[bins.clone()], all[1]);
        let (responses, words) = (on_grid(&device.responses), on_grid(dictionary).sqrt());
        let emphasis: ndarray::Array1<f32> = all[bins.clone()].iter().map(|f| (1.0 + f / 500.0).powf(tune("EMPH", 0.5))).collect();
        let points: Vec<usize> = angles.iter().map(|&angle| search.grid.nearest_point(angle)).collect();
        let mut atoms = Array2::zeros((0, bins.len()));
        for point in points.iter().map(|&point| search.grid.points[point]) {
            let response = &responses.row(point.direction) * (1.0 - point.fraction) + &responses.row(search.grid.next[point.direction]) * point.fraction;
            atoms.append(Axis(0), (&words * &(response.sqrt() * &emphasis)).view()).expect("rows of one length");
        }
        Ok(Self { search, sample_rate, band, points, stft, bins, atoms: Atoms::normalized(atoms), emphasis })
    }

    pub fn split(&self, samples: &[f32], progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let (talkers, mut heard) = (self.points.len(), dsp::resample(samples, self.sample_rate, RATE));
        let level = dsp::normalize(&mut heard);
        if talkers == 1 || level == 0.0 {
            return Ok(vec![samples.iter().map(|sample| sample / talkers as f32).collect(); talkers]);
        }
        let spectrum = self.stft.analyze(samples);
        let mut data = spectrum.slice(s![.., self.bins.clone()]).mapv(|value| (value / level).norm()) * &self.emphasis + 1e-4;
        data /= data.mean().unwrap_or(1.0);
        let centre = |frame: usize| ((frame * self.stft.hop() + self.stft.size() / 2) as f32 - self.stft.lead() as f32) / self.sample_rate as f32;
        let times: Vec<f32> = (0..data.nrows()).map(centre).collect();
        let dominance = Dominance::new(&self.search, &heard, self.band, &self.points).at(&times, tune("DS", 0.04), tune("DLIM", 2.0));
        let mut shares = self.fit(&data, &dominance, progress)?;
        for (talker, share) in shares.iter_mut().enumerate() {
            let power = tune("POW", 1.5);
            share.mapv_inplace(|magnitude| nmf::kernel::exp(power * nmf::kernel::ln(magnitude)));
            *share *= &(&dominance.column(talker) * tune("DG", 0.2)).exp().insert_axis(Axis(1));
        }
        let total = shares.iter().fold(Array2::<f32>::zeros(data.dim()), |total, share| total + share);
        let output = |share: Array2<f32>| {
            let mask = share / &total;
            // Outside the band, a frame is shared as its nearest modelled bins are.
            let edge = |bins: std::ops::Range<usize>| mask.slice(s![.., bins]).mean_axis(Axis(1)).expect("some bins").insert_axis(Axis(1));
            let (mut wide, quarter) = (Array2::zeros(spectrum.dim()), self.bins.len().div_ceil(4));
            wide.slice_mut(s![.., ..self.bins.start]).assign(&edge(0..quarter));
            wide.slice_mut(s![.., self.bins.end..]).assign(&edge(self.bins.len() - quarter..self.bins.len()));
            wide.slice_mut(s![.., self.bins.clone()]).assign(&mask);
            self.stft.synthesize(&(&spectrum * &wide), samples.len())
        };
        Ok(shares.into_iter().map(output).collect())
    }

    /// Each talker's magnitudes. A talker's atoms cost more in frames that another dominates, and in the later
    /// iterations they adapt to the voice that uses them.
    fn fit(&self, data: &Array2<f32>, dominance: &Array2<f32>, progress: &Progress) -> Result<Vec<Array2<f32>>> {
        let mut atoms = self.atoms.clone();
        let size = atoms.rows().nrows() / self.points.len();
        let (sp, dp) = (tune("SP", 0.0), tune("DP", 0.05));
        let costs = dominance.mapv(|score| data.ncols() as f32 * (sp + dp * (-score).max(0.0)));
        let costs = Array2::from_shape_fn((data.nrows(), atoms.rows().nrows()), |(frame, atom)| costs[(frame, atom / size)]);
        let mut activations = Activations::new(data, &atoms, Beta(tune("BETA", 1.0)));
        let (iterations, adapting) = (tune("SIT", 30.0) as usize, tune("AD", 5.0) as usize);
        let gs = tune("GS", 0.0);
        for iteration in 0..iterations {
            progress.check()?;
            // A voice uses few of the atoms, so those that it has hardly used cost more (a log penalty on their totals).
            let usage = activations.values.sum_axis(Axis(0));
            let rarity = (&usage / usage.mean().unwrap_or(1.0) + 0.1).recip() * (gs * data.ncols() as f32);
            activations.update_weighted(data, &atoms, &(&costs + &rarity));
            if iteration + adapting >= iterations {
                atoms = activations.adapt(data, &atoms, tune("STIFF", 1.0));
            }
        }
        let talker = |first: usize| product(&activations.values.slice(s![.., first..first + size]), &atoms.rows().slice(s![first..first + size, ..]));
        Ok((0..self.points.len()).map(|index| talker(index * size)).collect())
    }
}
