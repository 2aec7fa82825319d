//! An estimate of the frequency response, whitened for comparison with templates.

use device::SharedResponse;
use kernels::{Whitener, exp, flat_mut, ln, mean_row, wide};
use ndarray::{Array1, Array2, Axis};
use speech::frames::{BINS, Usable};
use speech::{CalibrationErrors, Estimate};

/// The degrees of freedom of the Student's t that the response estimator was trained under.
pub(super) const TAIL_DEGREES: f32 = 40.0;
/// The prior variance of the overall level, in nepers squared. It is as good as unknown.
const LEVEL_VARIANCE: f32 = 25.0;
/// Nepers by which a filter may already bend the last bins of a band that was cut, from the last one down. It is the
/// shape of ffmpeg's resampler.
const DROOP: [f32; 6] = [0.7, 0.46, 0.28, 0.16, 0.08, 0.03];

/// The covariance of a random curve that varies by `spread` nepers over about `length` bins.
fn smooth_covariance(parts: &[(f32, f32)]) -> Array2<f32> {
    let at = |lag: usize| {
        parts
            .iter()
            .map(|&(spread, length)| spread * spread * exp((-0.5 * (lag as f32 / length).powi(2)).max(-20.0)))
            .sum()
    };
    let lags: Vec<f32> = (0..BINS).map(at).collect();
    Array2::from_shape_fn((BINS, BINS), |(a, b)| lags[a.abs_diff(b)])
}

/// Adds what a calibration leaves unknown of the filter that its directions share.
pub(super) fn with_shared_response(
    mut errors: CalibrationErrors,
    shared_response: SharedResponse,
) -> CalibrationErrors {
    let shape = smooth_covariance(match shared_response {
        SharedResponse::Known => &[],
        SharedResponse::Smooth => &[(0.5, 40.0)],
        SharedResponse::Unknown => &[(1.5, 24.0), (0.5, 6.0), (0.25, 1.5)],
    }) + LEVEL_VARIANCE;
    errors.fixed.iter_mut().for_each(|covariance| *covariance += &shape);
    errors
}

/// Whose spectrum was taken out of the estimate.
pub(super) enum Sound {
    /// The fields of the response estimator's `Estimate`.
    Speech {
        diffuse_shares: Box<[f32; BINS]>,
        clarity: f32,
        sharpness: f32,
        frames: usize,
    },
    Steady,
}

pub(crate) struct Comparison {
    /// One for each covariance of the calibration's errors.
    whiteners: Vec<Whitener>,
    usable: Usable,
    /// The log magnitude in each bin, with a mean of 0.
    pub(super) response: Array1<f32>,
    pub(super) bins: f32,
    pub(super) sound: Sound,
}

impl Comparison {
    pub fn new(estimate: Estimate, errors: &CalibrationErrors, usable: &Usable) -> Self {
        let Estimate { response, mut covariance, direction_spreads, diffuse_shares, clarity, sharpness, frames } =
            estimate;
        errors.add_directions(&mut covariance, &direction_spreads);
        let sound = Sound::Speech { diffuse_shares: Box::new(diffuse_shares), clarity, sharpness, frames };
        Self::of(sound, response, [&covariance + &errors.fixed[0], covariance + &errors.fixed[1]], usable)
    }

    /// For a steady source with a smooth spectrum, such as noise, whose mean spectrum is the response.
    pub fn steady(power: &Array2<f32>, errors: &Array2<f32>, usable: &Usable) -> Self {
        let mut covariance = smooth_covariance(&[(2.0, 40.0), (0.3, 8.0), (0.1, 1.5)]);
        covariance.diag_mut().mapv_inplace(|variance| variance + 0.01 + 0.7 / power.nrows() as f32);
        // Pink and brown noise are smooth against the logarithm of frequency.
        let slope = Array1::from_shape_fn(BINS, |bin| ln(bin as f32 + 0.5)).insert_axis(Axis(1));
        covariance += &(&slope * &slope.t());
        Self::of(Sound::Steady, mean_row(power).iter().map(|&mean| ln(mean)).collect(), [covariance + errors], usable)
    }

    fn of(
        sound: Sound,
        response: Vec<f32>,
        covariances: impl IntoIterator<Item = Array2<f32>>,
        usable: &Usable,
    ) -> Self {
        let bins = usable.iter().sum::<f32>();
        let level = response.iter().zip(usable).map(|(value, weight)| value * weight).sum::<f32>() / bins;
        let whiteners = covariances.into_iter().map(|covariance| whitener(covariance, usable)).collect();
        Self { whiteners, usable: *usable, response: Array1::from(response) - level, bins, sound }
    }

    /// Whitens bins × columns under one of the covariances, so that squared lengths are Mahalanobis distances.
    pub(super) fn whitened(&self, covariance: usize, mut columns: Array2<f32>) -> Array2<f32> {
        (0..BINS).filter(|&bin| self.usable[bin] == 0.0).for_each(|bin| columns.row_mut(bin).fill(0.0));
        self.whiteners[covariance].whiten(&mut columns);
        columns
    }

    /// The probability that the sound has one direction at all.
    pub(super) fn clear(&self) -> f32 {
        match self.sound {
            Sound::Speech { clarity, .. } => network::sigmoid(clarity),
            Sound::Steady => 1.0,
        }
    }

    /// The mean of a value over the bins in use.
    pub(super) fn mean(&self, values: impl Iterator<Item = f32>) -> f32 {
        values.zip(&self.usable).map(|(value, weight)| value * weight).sum::<f32>() / self.bins
    }

    #[inline(always)]
    pub(super) fn density(&self, distance: f32) -> f32 {
        -0.5 * (TAIL_DEGREES + self.bins) * ln(1.0 + distance / TAIL_DEGREES)
    }

    pub(super) fn densities(&self, distances: &mut Array2<f32>) {
        wide!(flat_mut(distances).iter_mut().for_each(|value| *value = self.density(*value)));
    }
}

fn whitener(mut covariance: Array2<f32>, usable: &Usable) -> Whitener {
    if let Some(top) = usable.iter().rposition(|&weight| weight > 0.0).filter(|&top| top < BINS - 2) {
        let droops = || DROOP.into_iter().zip((0..=top).rev());
        for (droop, row) in droops() {
            droops().for_each(|(other, column)| covariance[(row, column)] += droop * other);
        }
    }
    for bin in (0..BINS).filter(|&bin| usable[bin] == 0.0) {
        covariance.row_mut(bin).fill(0.0);
        covariance.column_mut(bin).fill(0.0);
        covariance[(bin, bin)] = 1.0;
    }
    Whitener::new(covariance)
}
