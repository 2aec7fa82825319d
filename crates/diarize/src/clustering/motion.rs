//! Where one person is, from segment to segment: a Kalman filter for sitting and one for walking, as interacting
//! multiple models (Blom and Bar-Shalom, 1988). Angles are in degrees.

use super::settings::Settings;
use crate::segments::Segment;
use device::turn;
use kernels::exp;

/// The variance of an angle that could be anything.
const UNKNOWN: f32 = 360.0 * 360.0 / 12.0;

/// A segment's likelihood over the azimuths, whose mean is 1: a constant, and Gaussians.
pub(super) struct Observation {
    seconds: f64,
    constant: f32,
    /// The weight, the mean and the variance of each.
    gaussians: Vec<[f32; 3]>,
}

impl Observation {
    pub fn new(segment: &Segment, settings: &Settings) -> Self {
        let odds = |height: f32| settings.peak_odds * exp((settings.sharpness * height).min(30.0));
        let total = 1.0 + segment.peaks.iter().map(|peak| odds(peak.height)).sum::<f32>();
        let gaussians: Vec<[f32; 3]> = (segment.peaks.iter())
            .map(|peak| {
                let weight = odds(peak.height) / total / (1.0 + settings.outlier);
                [weight, peak.angle, settings.spread * peak.variance + settings.fidget.powi(2)]
            })
            .collect();
        let constant = (1.0 / total + settings.outlier) / (1.0 + settings.outlier);
        Self { seconds: segment.middle(), constant, gaussians }
    }
}

#[derive(Clone, Copy)]
struct Filter {
    angle: f32,
    velocity: f32,
    /// The variance of the angle, its covariance with the velocity, and the variance of that.
    covariance: [f32; 3],
}

impl Filter {
    fn at(angle: f32, variance: f32, speed: f32) -> Self {
        Self { angle, velocity: 0.0, covariance: [variance, 0.0, speed * speed] }
    }

    /// `drift` and `acceleration` are the growth in a second of the variances of the angle and of the velocity.
    fn predict(&mut self, seconds: f32, drift: f32, acceleration: f32) {
        let ([angle, both, velocity], noise) = (self.covariance, acceleration * seconds);
        self.angle = (self.angle + self.velocity * seconds).rem_euclid(360.0);
        self.covariance = [
            angle + seconds * (2.0 * both + seconds * (velocity + noise / 3.0) + drift),
            both + seconds * (velocity + noise / 2.0),
            velocity + noise,
        ];
    }

    /// Returns the marginal likelihood. The likeliest Gaussian moves the state, as far as it is the right one.
    fn update(&mut self, observation: &Observation) -> f32 {
        let (mut total, mut best) = (observation.constant, [0.0, 0.0, 1.0]);
        for &[weight, mean, variance] in &observation.gaussians {
            let (error, variance) = (turn(self.angle, mean), variance + self.covariance[0]);
            let density = match variance < UNKNOWN {
                true => {
                    360.0 * exp((-0.5 * error * error / variance).max(-30.0))
                        / (std::f32::consts::TAU * variance).sqrt()
                }
                false => 1.0,
            };
            total += weight * density;
            if weight * density > best[0] {
                best = [weight * density, error, variance];
            }
        }
        let ([angle, both, velocity], [likelihood, error, variance]) = (self.covariance, best);
        let gain = likelihood / total / variance;
        (self.angle, self.velocity) = (self.angle + gain * angle * error, self.velocity + gain * both * error);
        self.covariance = [angle - gain * angle * angle, both - gain * angle * both, velocity - gain * both * both];
        total
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Motion {
    seconds: f64,
    sitting: Filter,
    walker: Filter,
    /// The probability of the latter.
    walking: f32,
}

impl Motion {
    /// Of someone who could have been anywhere.
    pub(super) fn new(observation: &Observation, settings: &Settings) -> Self {
        let [weight, angle, variance] = observation.gaussians.first().copied().unwrap_or_default();
        let variance = variance + (1.0 - weight * (1.0 + settings.outlier)).powi(4) * UNKNOWN;
        Self {
            seconds: observation.seconds,
            sitting: Filter::at(angle, variance, 0.0),
            walker: Filter::at(angle, variance, settings.speed),
            walking: settings.walking / (1.0 + settings.walking),
        }
    }

    /// After the observation, with its marginal likelihood. Each filter starts from whichever of the two gives it more.
    pub(super) fn updated(mut self, observation: &Observation, settings: &Settings) -> (Self, f32) {
        let seconds = (observation.seconds - self.seconds).max(0.0) as f32;
        let [sets_off, stops] = [(1.0 - self.walking, settings.sets_off), (self.walking, settings.stops)]
            .map(|(probability, rate)| probability * (1.0 - exp((-rate * seconds).max(-30.0))).min(0.5));
        let Self { sitting, mut walker, walking, .. } = self;
        if stops > 1.0 - walking - sets_off {
            walker.predict(seconds / 2.0, 0.0, settings.changes_speed);
            let unknown_stop = (walker.velocity * seconds).powi(2) / 12.0;
            self.sitting = Filter::at(walker.angle, walker.covariance[0] + unknown_stop, 0.0);
        }
        if sets_off > walking - stops {
            self.walker = Filter::at(sitting.angle, sitting.covariance[0], settings.speed);
        }
        self.sitting.predict(seconds, settings.drift, 0.0);
        self.walker.predict(seconds, settings.drift, settings.changes_speed);
        let prior = walking + sets_off - stops;
        let [sits, walks] = [(1.0 - prior) * self.sitting.update(observation), prior * self.walker.update(observation)];
        (self.seconds, self.walking) = (observation.seconds, walks / (sits + walks));
        (self, sits + walks)
    }

    pub(super) fn angle(&self) -> f32 {
        self.walk().map_or(self.sitting.angle, |(angle, _)| angle)
    }

    /// The angle and the degrees a second, if they are more likely walking than not.
    pub fn walk(&self) -> Option<(f32, f32)> {
        (self.walking > 0.5).then_some((self.walker.angle, self.walker.velocity))
    }
}
