//! The settings of an STFT and of the penalized solver.

use crate::checks::check_rate;
use dictionary::Analysis;
use dsp::{Band, Stft, Window};
use localize::{ExternalSolver, PenalizedSettings};
use nmf::{Beta, Penalty};
use support::{Result, require};

/// An STFT, and the band of it that is used. Lengths are in samples.
///
/// ```
/// use engine::{Band, Magnitudes, Transform};
///
/// let fine = Magnitudes { freqs: (0..=800).map(|bin| 10.0 * f64::from(bin)).collect(), values: ndarray::Array2::ones((801, 2)) };
/// let transform = Transform { band: Band { low: 500.0, high: 1500.0 }, ..Transform::hann(16_000, 64) };
/// assert_eq!(fine.on_grid_of(&transform)?.freqs, [500.0, 750.0, 1000.0, 1250.0, 1500.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct Transform {
    pub sample_rate: u32,
    pub n_fft: u32,
    pub hop_length: u32,
    pub win_length: u32,
    pub window: Window,
    pub band: Band,
}

impl Transform {
    /// Half overlapping Hann windows, over the whole band.
    pub fn hann(sample_rate: u32, n_fft: u32) -> Self {
        Self { sample_rate, n_fft, hop_length: n_fft / 2, win_length: n_fft, window: Window::Hann, band: Band::ALL }
    }

    /// The planned transform, if the settings are within their limits.
    pub fn analysis(&self) -> Result<Analysis> {
        require((16..=1 << 16).contains(&self.n_fft), "nFft must be from 16 to 65536")?;
        require(
            (2..=self.n_fft).contains(&self.win_length) && (1..=self.win_length).contains(&self.hop_length),
            "hopLength ≤ winLength ≤ nFft must hold",
        )?;
        let stft =
            Stft::new(self.window.samples(self.win_length as usize), self.n_fft as usize, self.hop_length as usize);
        let analysis = Analysis { stft, sample_rate: check_rate(self.sample_rate)?, band: self.band };
        require(analysis.bins().len() > 1, "freqMin to freqMax holds fewer than two bins of the STFT")?;
        Ok(analysis)
    }
}

pub(crate) fn beta(beta: f32) -> Result<Beta> {
    require((0.0..=2.0).contains(&beta), "beta must be from 0 to 2").map(|()| Beta(beta))
}

pub(crate) fn weight(value: f32) -> Result<f32> {
    require((0.0..=1e30).contains(&value), "a weight, a floor or a tolerance must be a number from 0").map(|()| value)
}

/// The objective `D_β(Y | AX) + λ Σ_d log(ε + |X_d|₁) + γ |X|₁`, and how it is minimised. [`PenalizedOptions`] has an example.
#[derive(Clone, Copy)]
pub struct Penalties {
    pub beta: f32,
    pub lambda_group: f32,
    pub gamma_sparse: f32,
    pub max_iter: u32,
    /// The relative change of the objective at which the solver stops.
    pub tolerance: f32,
    pub epsilon: f32,
    /// Scale each direction's block of `A` as a whole, instead of each column.
    pub normalize_blocks: bool,
    /// Floors on `H` and on `AX`, and a cap on an update's ratio.
    pub transfer_epsilon: f32,
    pub reconstruction_epsilon: f32,
    pub gradient_clip_max: f32,
    pub extrapolate: bool,
    /// Never approximate `H` by a low rank. Without this, only [`crate::Localizer::factorize`] is sure to be exact.
    pub exact_update: bool,
}

/// The settings of the paper's solver, which also gives its activations.
///
/// ```
/// use engine::{Calibration, Count, FactorInput, Localizer, LocalizerOptions, PenalizedOptions, Penalties, Transform};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// # let progress = engine::Progress::default();
///
/// let penalties = Penalties {
///     beta: 1.0, lambda_group: 1.0, gamma_sparse: 0.1, max_iter: 10, tolerance: 0.0, epsilon: 1e-8, normalize_blocks: false,
///     transfer_epsilon: 1e-5, reconstruction_epsilon: 1e-9, gradient_clip_max: 1e6, extrapolate: false, exact_update: false,
/// };
/// let penalized = Some(PenalizedOptions { transform: Transform::hann(16_000, 256), penalties });
/// let calibration = Calibration::from_bytes(read("tf.npz")?)?;
/// let localizer = Localizer::new(&calibration, &models, LocalizerOptions { penalized, ..Default::default() })?;
/// let factors = localizer.factorize(FactorInput::Audio(talk), Count::Exactly(1), &[], &progress)?;
/// assert_eq!(factors.activations.nrows(), 4 * 32); // Directions × atoms.
/// assert!(factors.losses.is_sorted_by(|before, after| after <= before));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct PenalizedOptions {
    pub transform: Transform,
    pub penalties: Penalties,
}

impl PenalizedOptions {
    pub(crate) fn settings(&self, external_solver: Option<ExternalSolver>) -> Result<PenalizedSettings> {
        let (Analysis { stft, sample_rate, band }, given) = (self.transform.analysis()?, self.penalties);
        let penalty = Penalty {
            beta: beta(given.beta)?,
            lambda_group: weight(given.lambda_group)?,
            gamma_sparse: weight(given.gamma_sparse)?,
            epsilon: weight(given.epsilon)?,
            model_floor: weight(given.reconstruction_epsilon)?,
            ratio_cap: weight(given.gradient_clip_max)?,
            iterations: given.max_iter as usize,
            tolerance: weight(given.tolerance)?,
            extrapolate: given.extrapolate,
        };
        let (transfer_floor, normalize_blocks) = (weight(given.transfer_epsilon)?, given.normalize_blocks);
        Ok(PenalizedSettings {
            stft,
            sample_rate,
            band,
            penalty,
            transfer_floor,
            normalize_blocks,
            exact_update: given.exact_update,
            external_solver,
        })
    }
}
