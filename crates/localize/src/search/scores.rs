//! The likelihood of every azimuth and elevation, from one estimate of the frequency response.

use super::comparison::{Comparison, Sound};
use super::likelihood_map::LikelihoodMap;
use super::templates::{Distances, Templates};
use kernels::{exp, exp_all, flat, flat_mut, ln, ln_all, log_sum_exp};
use ndarray::Array2;
use speech::frames::BINS;
use speech::{Fit, MismatchFeatures, ResponseEstimator};

/// No network tells how much reverberation a steady source has, so these shares are tried, with these log priors.
const STEADY_SHARES: [(f32, f32); 4] = [(0.004, -0.7), (0.15, -1.7), (0.8, -1.7), (4.0, -2.0)];

pub(crate) struct Scores {
    pub map: LikelihoodMap,
    /// The log-likelihood of the best direction, and of the better of two sounds with none: diffuse noise and the
    /// microphone's own. Unlike the map's, their scale is absolute.
    pub fit: f32,
    pub undirected: f32,
    /// The mismatch detector's output, and `MismatchFeatures::robustness`. Both are only for speech.
    pub mismatch_log_odds: f32,
    pub robustness: Option<[f32; 3]>,
}

fn least(values: &Array2<f32>) -> f32 {
    flat(values).iter().fold(f32::MAX, |least, &next| if next < least { next } else { least })
}

fn log_sum(layers: Vec<Array2<f32>>) -> Array2<f32> {
    let mut top = layers[0].clone();
    layers.iter().for_each(|layer| top.zip_mut_with(layer, |top, &log| *top = if log > *top { log } else { *top }));
    let mut sums = Array2::zeros(top.dim());
    for mut layer in layers {
        layer -= &top;
        exp_all(flat_mut(&mut layer));
        sums += &layer;
    }
    ln_all(flat_mut(&mut sums));
    sums + top
}

impl Templates {
    /// `diffuse` is a factor on the estimate's diffuse shares, for templates that hold some reverberation already.
    pub(super) fn score(&self, comparison: &Comparison, estimator: &ResponseEstimator, diffuse: f32) -> Scores {
        let Some((features, [kept, changed])) = self.mismatch_features(comparison, diffuse) else {
            return self.score_steady(comparison);
        };
        let verdict = estimator.detect_mismatch(features.inputs());

        let changed = self.relative(changed * verdict.changed_sharpness).0;
        let layers = vec![kept + ln(1.0 - verdict.changed + 1e-9), changed + ln(verdict.changed + 1e-9)];
        Scores {
            map: self.map_of(log_sum(layers)),
            fit: comparison.density(features.fits[0].nearest),
            undirected: comparison.density(features.fits[0].diffuse),
            mismatch_log_odds: verdict.mismatch_log_odds,
            robustness: Some(features.robustness()),
        }
    }

    /// Log-likelihoods relative to their mean, and the log of that mean.
    fn relative(&self, logs: Array2<f32>) -> (Array2<f32>, f32) {
        let evidence = log_sum_exp(flat(&logs)) - ln(self.hypotheses() as f32);
        (logs - evidence, evidence)
    }

    /// Also the relative log-likelihoods, if the device is as it was calibrated and if it has changed. `None` for a
    /// steady source.
    fn mismatch_features(&self, comparison: &Comparison, diffuse: f32) -> Option<(MismatchFeatures, [Array2<f32>; 2])> {
        let &Sound::Speech { ref diffuse_shares, clarity, sharpness, frames } = &comparison.sound else { return None };
        let templates = self.under(&diffuse_shares.map(|share| diffuse * share));
        let [(kept_fit, kept), (changed_fit, changed)] = [0, 1].map(|covariance| {
            let Distances { mut points, diffuse, bare, contrast } = self.distances(comparison, covariance, &templates);
            let nearest = least(&points);
            comparison.densities(&mut points);
            let (logs, evidence) = self.relative(points * sharpness);
            let [over_diffuse, over_bare, under_best] =
                [diffuse, bare, nearest].map(|distance| evidence - sharpness * comparison.density(distance));
            (Fit { over_diffuse, over_bare, peak: -under_best, nearest, diffuse, contrast }, logs)
        });
        let overlap =
            kernels::wide!(kernels::sum_pairs(flat(&kept), flat(&changed), |a, b| exp((a + b).max(-80.0) / 2.0)));
        let features = MismatchFeatures {
            fits: [kept_fit, changed_fit],
            agreement: (overlap / self.hypotheses() as f32).min(1.0),
            clarity,
            sharpness,
            log_diffuse_share: comparison.mean(diffuse_shares.iter().map(|&share| ln(share))),
            bins: comparison.bins,
            frames,
        };
        Some((features, [kept, changed]))
    }

    fn score_steady(&self, comparison: &Comparison) -> Scores {
        let mut undirected = 0.0;
        let layer = |&(share, prior): &(f32, f32)| {
            let Distances { mut points, diffuse, bare, .. } =
                self.distances(comparison, 0, &self.under(&[share; BINS]));
            undirected = comparison.density(diffuse.min(bare)) + STEADY_SHARES[0].1;
            comparison.densities(&mut points);
            points + prior
        };
        let map = self.map_of(log_sum(STEADY_SHARES.iter().map(layer).collect()));
        Scores {
            fit: map.points().into_iter().fold(f32::MIN, f32::max),
            map,
            undirected,
            mismatch_log_odds: 0.0,
            robustness: None,
        }
    }
}

#[cfg(test)]
mod tests;
