//! Rows of magnitudes over frequency: a device's responses, or a dictionary's atoms.

use kernels::transposed;
use ndarray::{Array2, Axis};

/// Decibels in a neper of power.
pub const DECIBELS_A_NEPER: f32 = 10.0 / std::f32::consts::LN_10;

/// Hertz, both ends included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    pub low: f32,
    pub high: f32,
}

impl Band {
    pub const ALL: Self = Self { low: 0.0, high: f32::MAX };

    /// What a recording at this rate holds; converters and resamplers fade out just below half of it.
    pub fn of_rate(sample_rate: u32, analysed_at: u32) -> Self {
        if sample_rate >= analysed_at { Self::ALL } else { Self { low: 0.0, high: 0.47 * sample_rate as f32 } }
    }

    pub fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn holds(self, frequency: f32) -> bool {
        frequency >= self.low - 1e-3 && frequency <= self.high + 1e-3
    }

    /// The indices of rising `freqs` that lie inside.
    pub fn bins(self, freqs: &[f32]) -> std::ops::Range<usize> {
        let start = freqs.iter().position(|&f| self.holds(f)).unwrap_or(0);
        start..start + freqs.iter().filter(|&&f| self.holds(f)).count()
    }
}

#[derive(Clone)]
pub struct Spectra {
    /// Rising, and at least two.
    pub freqs: Vec<f32>,
    /// Rows × frequencies.
    pub magnitudes: Array2<f32>,
}

impl Spectra {
    pub fn band(&self) -> Band {
        Band { low: self.freqs[0], high: self.freqs[self.freqs.len() - 1] }
    }

    pub fn spacing(&self) -> f32 {
        (self.band().high - self.band().low) / (self.freqs.len() - 1) as f32
    }

    pub fn rows(&self, rows: &[usize]) -> Self {
        Self { freqs: self.freqs.clone(), magnitudes: self.magnitudes.select(Axis(0), rows) }
    }

    pub fn limited(&self, band: Band) -> Self {
        let bins = band.bins(&self.freqs);
        Self {
            freqs: self.freqs[bins.clone()].to_vec(),
            magnitudes: self.magnitudes.slice_axis(Axis(1), bins.into()).to_owned(),
        }
    }

    /// The power that a Hann window with bins `spacing` apart would measure at `freqs`. A finer grid is blurred by
    /// that window; a coarser one is interpolated. Beyond the band, the edge's value holds.
    pub fn power_at(&self, freqs: &[f32], spacing: f32) -> Array2<f32> {
        let power = transposed(&self.magnitudes).mapv_into(|m| m * m);
        let mut out = Array2::zeros((freqs.len(), self.magnitudes.nrows()));
        // A Hann window's power response is close to a Gaussian with a variance of a third of a bin squared.
        let blur = ((spacing.powi(2) - self.spacing().powi(2)) / 3.0).max(0.0).sqrt();
        for (&frequency, mut row) in freqs.iter().zip(out.rows_mut()) {
            let weights = self.weights(frequency.clamp(self.band().low, self.band().high), blur);
            let total: f32 = weights.iter().map(|(_, weight)| weight).sum();
            weights.into_iter().for_each(|(bin, weight)| row.scaled_add(weight / total, &power.row(bin)));
        }
        transposed(&out)
    }

    fn weights(&self, frequency: f32, blur: f32) -> Vec<(usize, f32)> {
        let index = |frequency: f32| self.freqs.partition_point(|&f| f < frequency);
        let near = index(frequency - 3.0 * blur)..index(frequency + 3.0 * blur);
        if near.len() >= 3 {
            return near.map(|bin| (bin, (-0.5 * ((self.freqs[bin] - frequency) / blur).powi(2)).exp())).collect();
        }
        let above = index(frequency).clamp(1, self.freqs.len() - 1);
        let fraction = (frequency - self.freqs[above - 1]) / (self.freqs[above] - self.freqs[above - 1]);
        vec![(above - 1, 1.0 - fraction), (above, fraction)]
    }

    /// The same, at a peak of 1, so that squares stay in range whatever the file's scale.
    pub fn unit_peak(&self) -> Self {
        let peak = self.magnitudes.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        Self { freqs: self.freqs.clone(), magnitudes: &self.magnitudes / peak }
    }
}
