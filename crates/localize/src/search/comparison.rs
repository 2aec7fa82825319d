//! An estimate of the frequency response, whitened for comparison with templates.

use device::SharedResponse;
use kernels::{Whitener, exp, flat_mut, ln, mean_row, transposed, wide};
use ndarray::{Array1, Array2, ArrayView2, Axis};
use speech::frames::{BINS, Usable};
use speech::{Estimate, REVERB_SHARES};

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

/// The covariance of what a calibration leaves unknown of the filter that its directions share.
pub(super) fn calibration_covariance(shared_response: SharedResponse) -> Array2<f32> {
    let shape = smooth_covariance(match shared_response {
        SharedResponse::Known => &[],
        SharedResponse::Smooth => &[(0.5, 40.0)],
        SharedResponse::Unknown => &[(1.5, 24.0), (0.5, 6.0), (0.25, 1.5)],
    });
    shape + LEVEL_VARIANCE
}

pub(crate) struct Comparison {
    whitener: Whitener,
    usable: Usable,
    /// The log magnitude in each bin, with a mean of 0.
    pub(super) response: Array1<f32>,
    pub(super) reverb: [f32; REVERB_SHARES.len()],
    pub(super) bins: f32,
    pub(super) frames: usize,
}

impl Comparison {
    pub fn new(estimate: Estimate, calibration_covariance: &Array2<f32>, usable: &Usable) -> Self {
        let mut covariance = estimate.covariance + calibration_covariance;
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
        let bins = usable.iter().sum::<f32>();
        let level = estimate.response.iter().zip(usable).map(|(value, weight)| value * weight).sum::<f32>() / bins;
        Self {
            whitener: Whitener::new(covariance),
            usable: *usable,
            response: Array1::from(estimate.response) - level,
            reverb: estimate.reverb,
            bins,
            frames: estimate.frames,
        }
    }

    /// Whitens bins × columns, so that squared lengths are Mahalanobis distances.
    pub(super) fn whitened(&self, columns: ArrayView2<f32>) -> Array2<f32> {
        let mut columns = columns.as_standard_layout().into_owned();
        (0..BINS).filter(|&bin| self.usable[bin] == 0.0).for_each(|bin| columns.row_mut(bin).fill(0.0));
        self.whitener.whiten(&mut columns);
        columns
    }

    /// The same for rows × bins.
    pub(super) fn whitened_rows(&self, rows: &Array2<f32>) -> Array2<f32> {
        transposed(&self.whitened(rows.t()))
    }

    #[inline(always)]
    pub(super) fn density(&self, distance: f32) -> f32 {
        -0.5 * (TAIL_DEGREES + self.bins) * ln(1.0 + distance / TAIL_DEGREES)
    }

    pub(super) fn densities(&self, distances: &mut Array2<f32>, prior: f32) {
        wide!(flat_mut(distances).iter_mut().for_each(|value| *value = self.density(*value) + prior));
    }
}

/// The estimate for a steady source with a smooth spectrum, such as noise: its mean spectrum is the response.
pub(super) fn steady_estimate(power: &Array2<f32>) -> Estimate {
    let mut covariance = smooth_covariance(&[(2.0, 40.0), (0.3, 8.0), (0.1, 1.5)]);
    covariance.diag_mut().mapv_inplace(|variance| variance + 0.01 + 0.7 / power.nrows() as f32);
    // Pink and brown noise are smooth against the logarithm of frequency.
    let slope = Array1::from_shape_fn(BINS, |bin| ln(bin as f32 + 0.5)).insert_axis(Axis(1));
    covariance += &(&slope * &slope.t());
    Estimate {
        response: mean_row(power).iter().map(|&mean| ln(mean)).collect(),
        covariance,
        reverb: [-0.7, -1.7, -1.7, -2.0],
        frames: power.nrows(),
    }
}
