//! The paper's solver, on spectrograms: builds `A = [diag(H_1) W, …]`, and ranks the groups by their norms.

use crate::answer::{Answer, Count, Guards, Signal};
use crate::solver::{Finding, Solver};
use device::{Device, Grid};
use dsp::{Band, Recording, Spectra, Stft};
use kernels::transposed;
use ndarray::{Array1, Array2, ArrayView2, Axis, s};
use nmf::{Dense, GuardCounts, LowRank, Penalty, Solution, solve_penalized};
use std::sync::Arc;
use support::{Progress, Result, unusable};

/// Frames solved at once when only the directions are wanted.
const BLOCK: usize = 400;
/// Elements of `A` or of `X`: 256 MB each.
const LARGEST_MATRIX: usize = 1 << 26;

/// Does the work of `solve_penalized` on another device, from the data, the atoms and the groups that are allowed.
pub type ExternalSolver =
    Arc<dyn Fn(ArrayView2<f32>, ArrayView2<f32>, &[bool], &Progress) -> Result<Solution> + Send + Sync>;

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
    /// Never approximate `A`.
    pub exact_update: bool,
    pub external_solver: Option<ExternalSolver>,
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
    /// The same with fewer products, where that saves time. It serves where only the directions are wanted.
    low_rank: Option<LowRank>,
    /// Elements of `H` that the floor raised.
    transfer_floored: usize,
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
        let transfer_floored = responses.iter().filter(|&&h| h < settings.transfer_floor).count();
        let responses = responses.mapv_into(|h| h.max(settings.transfer_floor).max(1e-9));
        let (mut atoms, mut scales) = (Array2::zeros((device.angles.len() * size, freqs.len())), Vec::new());
        for (mut block, response) in atoms.axis_chunks_iter_mut(Axis(0), size).zip(responses.rows()) {
            block.assign(&(&words * &response));
            let mut squares = block.pow2().sum_axis(Axis(1));
            if settings.normalize_blocks {
                squares = Array1::from_elem(size, squares.sum() / size as f32);
            }
            scales.extend(squares.iter().map(|square| square.sqrt().recip()));
            block /= &squares.sqrt().insert_axis(Axis(1));
        }
        let is_exact = settings.exact_update || settings.external_solver.is_some();
        Ok(Self {
            grid: Grid::new(&device.angles),
            first_bin: bins.start,
            freqs,
            weights,
            atoms,
            low_rank: if is_exact { None } else { LowRank::new(&responses, &words, &scales) },
            transfer_floored,
            settings,
        })
    }

    pub fn guards(&self, counts: GuardCounts) -> Guards {
        Guards { transfer_floored: self.transfer_floored, counts }
    }

    /// Magnitudes, bins × frames, of the recording at a peak of 1. A narrow recording gives only the lower bins.
    pub fn spectrogram(&self, recording: &Recording) -> Result<Array2<f32>> {
        self.settings.stft.check_size(recording.samples().len())?;
        recording.require_sound(self.settings.stft.size())?;
        let bins = recording.shared_band(self.band(), self.freqs[1] - self.freqs[0])?.bins(&self.freqs).len();
        let peak = recording.samples().iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let power = self.settings.stft.power(recording.samples());
        Ok(transposed(&power.slice(s![.., self.first_bin..self.first_bin + bins]))
            .mapv_into(|power| power.sqrt() / peak))
    }

    /// By the exact update. With `only`, the other directions' activations are held at zero.
    pub fn factorize(
        &self,
        spectrogram: ArrayView2<f32>,
        only: Option<&[f32]>,
        progress: &Progress,
    ) -> Result<Solution> {
        self.solution(spectrogram, only, None, progress)
    }

    fn solution(
        &self,
        spectrogram: ArrayView2<f32>,
        only: Option<&[f32]>,
        low_rank: Option<&LowRank>,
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
        let atoms = self.atoms.slice(s![.., ..bins]);
        let solution = match (&self.settings.external_solver, low_rank.filter(|_| bins == self.freqs.len())) {
            (Some(solve), _) => solve(data.view(), atoms, &groups, progress)?,
            (_, Some(atoms)) => solve_penalized(data.view(), atoms, &groups, self.settings.penalty, progress)?,
            _ => solve_penalized(data.view(), &Dense::new(atoms), &groups, self.settings.penalty, progress)?,
        };
        if solution.losses.iter().all(|loss| loss.is_finite()) {
            Ok(solution)
        } else {
            unusable("made the solver overflow; scale it nearer to 1")
        }
    }
}

impl Solver for Penalized {
    fn sample_rate(&self) -> u32 {
        self.settings.sample_rate
    }

    fn window(&self) -> usize {
        self.settings.stft.size()
    }

    fn band(&self) -> Band {
        Band { low: self.freqs[0], high: self.freqs[self.freqs.len() - 1] }
    }

    fn grid(&self) -> &Grid {
        &self.grid
    }

    fn solve(&self, recording: &Recording, _: Count, _: Signal, progress: &Progress) -> Result<Finding> {
        let spectrogram = self.spectrogram(recording)?;
        let (mut norms, mut guards) = (vec![0.0; self.grid.angles.len()], GuardCounts::default());
        for block in spectrogram.axis_chunks_iter(Axis(1), BLOCK) {
            let solution = self.solution(block, None, self.low_rank.as_ref(), progress)?;
            norms.iter_mut().zip(solution.group_norms).for_each(|(total, norm)| *total += norm);
            guards.model_floored += solution.guards.model_floored;
            guards.ratio_capped += solution.guards.ratio_capped;
        }
        let narrowed = (spectrogram.nrows() < self.freqs.len()).then(|| self.band().within(recording.band));
        Ok(Finding::Strengths(Answer {
            scores: norms,
            narrowed,
            guards: Some(self.guards(guards)),
            ..Answer::default()
        }))
    }
}
