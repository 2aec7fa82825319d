//! Linear prediction in the STFT domain, by weighted least squares with exponential forgetting, for eight bins at a time.

use kernels::{Complexes, Factor, Hermitian, Reals, inner};

/// Diagonal loading, as a share of the mean diagonal.
const LOADING: f32 = 1e-4;

/// Predicts several channels from the same regressors, so that they share the covariance and its factor.
pub struct Predictor {
    covariance: Hermitian,
    factor: Factor,
    /// Channels × regressors: the correlations, and those whitened at the last `solve`.
    correlations: Vec<Complexes>,
    solved: Vec<Complexes>,
    whitened: Vec<Complexes>,
}

impl Predictor {
    pub fn new(regressors: usize, channels: usize) -> Self {
        let zeros = vec![Complexes::default(); channels * regressors];
        let (covariance, factor) = (Hermitian::zeros(regressors), Factor::new(regressors));
        let whitened = zeros[..regressors].to_vec();
        Self { covariance, factor, correlations: zeros.clone(), solved: zeros, whitened }
    }

    /// The earlier frames keep this share of their weight.
    #[inline(always)]
    pub fn learn(&mut self, kept: f32, weight: Reals, regressors: &[Complexes], targets: &[Complexes]) {
        self.covariance.update(kept, weight, regressors);
        for (correlations, &target) in self.correlations.chunks_exact_mut(regressors.len()).zip(targets) {
            for (correlation, regressor) in correlations.iter_mut().zip(regressors) {
                *correlation = *correlation * Reals::all(kept) + regressor.against(target * weight);
            }
        }
    }

    /// Predictions follow what was learned until now.
    #[inline(always)]
    pub fn solve(&mut self) {
        let size = self.whitened.len();
        self.factor.set(&self.covariance, self.covariance.mean_diagonal() * LOADING + 1e-12);
        for (correlations, solved) in self.correlations.chunks_exact(size).zip(self.solved.chunks_exact_mut(size)) {
            self.factor.whiten(correlations, solved);
        }
    }

    /// Makes every prediction so many times as large.
    #[inline(always)]
    pub fn scale(&mut self, gain: f32) {
        self.correlations.iter_mut().chain(&mut self.solved).for_each(|entry| *entry = *entry * Reals::all(gain));
    }

    /// Returns the predictions' variance, if each weight was the inverse of its frame's.
    #[inline(always)]
    pub fn predict(&mut self, regressors: &[Complexes], predictions: &mut [Complexes]) -> Reals {
        let variance = self.factor.whiten(regressors, &mut self.whitened);
        for (prediction, solved) in predictions.iter_mut().zip(self.solved.chunks_exact(regressors.len())) {
            *prediction = inner(solved, &self.whitened);
        }
        variance
    }
}
