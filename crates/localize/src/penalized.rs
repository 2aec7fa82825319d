//! The paper's solver, on spectrograms: builds `A = [diag(H_1) W, …]`, and ranks the groups by their norms.

use crate::device::Device;
use crate::error::{Result, unusable};
use crate::grid::{Grid, SEPARATION, TOLERANCE, distance};
use crate::recording::{Answer, Count, Recording, Source};
use dsp::{Band, Spectra, Stft};
use kernels::transposed;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use nmf::{GuardCounts, Penalty, Progress, Solution, solve_penalized};

/// Frames solved at once when only the directions are wanted.
const BLOCK: usize = 400;
/// Elements of `A` or of `X`: 256 MB each.
const LARGEST_MATRIX: usize = 1 << 26;
/// When counting, a peak needs this share of the strongest group's norm.
const WEAKEST_SOURCE: f32 = 0.3;

#[derive(Clone)]
pub struct PenalizedSettings {
    pub stft: Stft,
    pub sample_rate: u32,
    pub band: Band,
    pub penalty: Penalty,
    /// A floor on `H`, whose peak is 1.
    pub transfer_floor: f32,
    /// Scale each direction's block as a whole, instead of each column.
    pub normalize_blocks: bool,
}

pub struct Penalized {
    settings: PenalizedSettings,
    grid: Grid,
    /// The STFT's bins in use, and their frequencies.
    first_bin: usize,
    pub freqs: Vec<f32>,
    weights: Array1<f32>,
    /// Atoms × bins: `A` transposed.
    atoms: Array2<f32>,
    /// Elements of `H` that the floor raised.
    pub transfer_floored: usize,
}

impl Penalized {
    pub fn new(
        device: &Device,
        dictionary: &Spectra,
        settings: PenalizedSettings,
        weights: Option<&Spectra>,
    ) -> Result<Self> {
        let all = settings.stft.frequencies(settings.sample_rate);
        let bins = settings.band.within(device.responses.band()).within(dictionary.band()).bins(&all);
        if bins.len() < 2 {
            return unusable("shares no band with the dictionary and with freqMin to freqMax");
        }
        let (freqs, size) = (all[bins.clone()].to_vec(), dictionary.magnitudes.nrows());
        if device.angles.len() * size * freqs.len() > LARGEST_MATRIX {
            return unusable(format!(
                "with {size} atoms and {} bins gives a matrix past the limit of {LARGEST_MATRIX} elements",
                freqs.len()
            ));
        }
        let on_grid = |spectra: &Spectra| spectra.unit_peak().power_at(&freqs, all[1]).sqrt();
        let weights = weights.map_or_else(|| Array1::ones(freqs.len()), |weights| on_grid(weights).row(0).to_owned());
        let (responses, words) = (on_grid(&device.responses), on_grid(dictionary) * &weights + 1e-9);
        let mut atoms = Array2::zeros((device.angles.len() * size, freqs.len()));
        for (mut block, response) in atoms.axis_chunks_iter_mut(Axis(0), size).zip(responses.rows()) {
            block.assign(&(&words * &response.mapv(|h| h.max(settings.transfer_floor).max(1e-9))));
            let mut squares = block.pow2().sum_axis(Axis(1));
            if settings.normalize_blocks {
                squares = Array1::from_elem(size, squares.sum() / size as f32);
            }
            block /= &squares.sqrt().insert_axis(Axis(1));
        }
        let transfer_floored = responses.iter().filter(|&&h| h < settings.transfer_floor).count();
        Ok(Self {
            grid: Grid::new(&device.angles),
            first_bin: bins.start,
            freqs,
            weights,
            atoms,
            transfer_floored,
            settings,
        })
    }

    pub fn sample_rate(&self) -> u32 {
        self.settings.sample_rate
    }

    pub fn band(&self) -> Band {
        Band { low: self.freqs[0], high: self.freqs[self.freqs.len() - 1] }
    }

    /// Magnitudes, bins × frames, of the recording at a peak of 1. A narrow recording gives only the lower bins.
    pub fn spectrogram(&self, recording: &Recording) -> Result<Array2<f32>> {
        recording.require_sound(self.settings.stft.size())?;
        let bins = recording.shared_band(self.band(), self.freqs[1] - self.freqs[0])?.bins(&self.freqs).len();
        let peak = recording.samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let power = self.settings.stft.power(&recording.samples);
        Ok(transposed(&power.slice(s![.., self.first_bin..self.first_bin + bins]))
            .mapv_into(|power| power.sqrt() / peak))
    }

    /// With `only`, the other directions' activations are held at zero.
    pub fn factorize(
        &self,
        spectrogram: ArrayView2<f32>,
        only: Option<&[f32]>,
        progress: &Progress,
    ) -> Result<Solution> {
        let (bins, frames) = spectrogram.dim();
        if self.atoms.nrows() * frames > LARGEST_MATRIX {
            return unusable(format!(
                "has {frames} frames, and its activations would pass the limit of {LARGEST_MATRIX} elements"
            ));
        }
        let data = (&spectrogram * &self.weights.slice(s![..bins]).insert_axis(Axis(1)) + 1e-9)
            .as_standard_layout()
            .into_owned();
        let groups: Vec<bool> = (0..self.grid.angles.len())
            .map(|d| only.is_none_or(|angles| angles.iter().any(|&angle| self.grid.nearest(angle) == d)))
            .collect();
        let solution =
            solve_penalized(data.view(), self.atoms.slice(s![.., ..bins]), &groups, self.settings.penalty, progress)?;
        if solution.losses.iter().all(|loss| loss.is_finite()) {
            Ok(solution)
        } else {
            unusable("made the solver overflow; scale it nearer to 1")
        }
    }

    pub fn localize(&self, recording: &Recording, count: Count, progress: &Progress) -> Result<Answer> {
        if !recording.has_sound(count, self.settings.stft.size())? {
            return Ok(Answer::nobody(self.grid.angles.len()));
        }
        let spectrogram = self.spectrogram(recording)?;
        let (mut norms, mut guards) = (vec![0.0; self.grid.angles.len()], GuardCounts::default());
        for block in spectrogram.axis_chunks_iter(Axis(1), BLOCK) {
            let solution = self.factorize(block, None, progress)?;
            norms.iter_mut().zip(solution.group_norms).for_each(|(total, norm)| *total += norm);
            guards.model_floored += solution.guards.model_floored;
            guards.ratio_capped += solution.guards.ratio_capped;
        }
        let narrowed = (spectrogram.nrows() < self.freqs.len()).then(|| self.band().within(recording.band));
        Ok(Answer { narrowed, guards: Some(guards), ..self.rank(&norms, count)? })
    }

    /// `confidence` is here the share of the norm that lies near the angle, out of what a source can have.
    pub fn rank(&self, norms: &[f32], count: Count) -> Result<Answer> {
        let total = norms.iter().sum::<f32>().max(f32::MIN_POSITIVE);
        let scores: Vec<f32> = norms.iter().map(|norm| norm / total).collect();
        let mut peaks = self.grid.peaks(&scores, count.most(), SEPARATION);
        let strongest = scores[peaks[0]];
        match count {
            Count::UpTo(_) => peaks.retain(|&peak| scores[peak] >= WEAKEST_SOURCE * strongest),
            Count::Exactly(wanted) if peaks.len() < wanted => return Err(crate::grid::too_many_sources(wanted)),
            Count::Exactly(_) => {}
        }
        let source = |&peak: &usize| {
            let angle = self.grid.angles[peak];
            let near: f32 = self
                .grid
                .angles
                .iter()
                .zip(&scores)
                .filter(|&(&other, _)| distance(angle, other) <= TOLERANCE)
                .map(|(_, score)| score)
                .sum();
            Source { angle, elevation: None, confidence: (near * peaks.len() as f32).min(1.0) }
        };
        Ok(Answer { sources: peaks.iter().map(source).collect(), scores, ..Answer::default() })
    }
}
