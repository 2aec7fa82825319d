//! Where one person is: a histogram filter over azimuth and angular velocity. A Kalman filter could not hold the several
//! peaks that one microphone's likelihoods have.

use super::settings::Settings;
use device::{Grid, TOLERANCE, distance};
use kernels::{dot, exp, softmax, sum, wide};

/// The circle in steps of `DEGREES`.
pub const AZIMUTHS: usize = 180;
pub const DEGREES: f32 = 360.0 / AZIMUTHS as f32;
/// In degrees a second.
const VELOCITIES: [f32; 13] = [-30.0, -21.0, -16.0, -12.0, -8.0, -4.0, 0.0, 4.0, 8.0, 12.0, 16.0, 21.0, 30.0];
const STILL: usize = VELOCITIES.len() / 2;
/// Keeps probabilities clear of the slow subnormal numbers.
const LEAST: f32 = 1e-15;

/// A value for each azimuth.
pub type Circle = [f32; AZIMUTHS];

/// Converts between the circle and a calibration's grid.
pub struct Azimuths {
    /// The grid's nearest point to each azimuth, if it has one within the tolerance.
    points: Vec<Option<usize>>,
    /// Each point's position on the circle.
    positions: Vec<f32>,
}

impl Azimuths {
    pub fn new(grid: &Grid) -> Self {
        let nearest = |index: usize| {
            let angle = index as f32 * DEGREES;
            Some(grid.nearest_point(angle)).filter(|&point| distance(grid.points[point].angle, angle) <= TOLERANCE)
        };
        let positions = grid.points.iter().map(|point| point.angle.rem_euclid(360.0) / DEGREES).collect();
        Self { points: (0..AZIMUTHS).map(nearest).collect(), positions }
    }

    /// Likelihoods with a mean of 1.
    pub fn likelihoods(&self, logs: &[f32], weight: f32) -> Circle {
        let on_circle: Vec<f32> =
            self.points.iter().map(|point| point.map_or(-1e9, |point| weight * logs[point])).collect();
        let shares = softmax(&on_circle);
        std::array::from_fn(|index| shares[index] * AZIMUTHS as f32)
    }

    /// The probabilities of the grid's points.
    pub fn on_grid(&self, circle: &Circle) -> Vec<f32> {
        let at = |&position: &f32| {
            let (below, fraction) = (position as usize % AZIMUTHS, position.fract());
            circle[below] * (1.0 - fraction) + circle[(below + 1) % AZIMUTHS] * fraction
        };
        let values: Vec<f32> = self.positions.iter().map(at).collect();
        let total = sum(&values);
        values.iter().map(|value| value / total).collect()
    }
}

/// `sums[index + by] += weight · values[index]`, round the circle.
#[inline(always)]
fn add_turned(sums: &mut Circle, values: &Circle, by: i32, weight: f32) {
    let by = by.rem_euclid(AZIMUTHS as i32) as usize;
    let (wrapped, rest) = sums.split_at_mut(by);
    rest.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    wrapped.iter_mut().zip(&values[AZIMUTHS - by..]).for_each(|(sum, value)| *sum += weight * value);
}

/// The probability that two people are within the tolerance of each other.
pub(super) fn overlap(a: &Circle, b: &Circle) -> f32 {
    let (mut near, reach) = ([0.0; AZIMUTHS], (TOLERANCE / DEGREES) as i32);
    (-reach..=reach).for_each(|by| add_turned(&mut near, a, by, 1.0));
    dot(&near, b)
}

/// Probabilities that sum to 1: velocities × azimuths.
#[derive(Clone)]
pub(super) struct Position(Box<[Circle; VELOCITIES.len()]>);

impl Position {
    fn zero() -> Self {
        Self(Box::new([[0.0; AZIMUTHS]; VELOCITIES.len()]))
    }

    pub fn anywhere(settings: &Settings) -> Self {
        let walking = settings.walking / (1.0 + settings.walking);
        let share = |row: usize| if row == STILL { 1.0 - walking } else { walking / (VELOCITIES.len() - 1) as f32 };
        Self(Box::new(std::array::from_fn(|row| [share(row) / AZIMUTHS as f32; AZIMUTHS])))
    }

    /// The weights need not sum to 1.
    pub fn mixture<'a>(parts: impl IntoIterator<Item = (&'a Self, f32)>) -> Self {
        let (mut mixed, mut total) = (Self::zero(), 0.0);
        wide!({
            for (part, weight) in parts {
                for (sum, value) in mixed.0.as_flattened_mut().iter_mut().zip(part.0.as_flattened()) {
                    *sum += weight * value;
                }
                total += weight;
            }
            mixed.0.as_flattened_mut().iter_mut().for_each(|value| *value /= total);
        });
        mixed
    }

    /// The prediction step.
    pub fn advance(&mut self, seconds: f32, settings: &Settings) {
        let [start, stop, change] =
            [settings.sets_off, settings.stops, settings.changes_speed].map(|rate| 1.0 - exp(-rate * seconds));
        let (before, mut after) = (&self.0, Self::zero());
        wide!(for (row, velocity) in VELOCITIES.into_iter().enumerate() {
            let mut arriving = [0.0; AZIMUTHS];
            if row == STILL {
                add_turned(&mut arriving, &before[row], 0, 1.0 - start - stop);
                before.iter().for_each(|other| add_turned(&mut arriving, other, 0, stop));
            } else {
                // A change of speed never passes through standing still, nor beyond the fastest.
                let beside = |other: usize| if other == STILL || other >= VELOCITIES.len() { row } else { other };
                add_turned(&mut arriving, &before[STILL], 0, start / (VELOCITIES.len() - 1) as f32);
                add_turned(&mut arriving, &before[row], 0, (1.0 - stop) * (1.0 - change));
                for other in [row.wrapping_sub(1), row + 1] {
                    add_turned(&mut arriving, &before[beside(other)], 0, (1.0 - stop) * change / 2.0);
                }
            }
            let steps = velocity * seconds / DEGREES;
            add_turned(&mut after.0[row], &arriving, steps.floor() as i32, 1.0 - (steps - steps.floor()));
            add_turned(&mut after.0[row], &arriving, steps.floor() as i32 + 1, steps - steps.floor());
        });
        *self = after;
    }

    /// Convolved with a Gaussian of this standard deviation in degrees.
    pub fn blurred(&self, degrees: f32) -> Self {
        let (reach, mut blurred) = ((2.5 * degrees / DEGREES).ceil().min(20.0) as i32, Self::zero());
        let weight = |by: i32| exp(-0.5 * (by as f32 * DEGREES / degrees).powi(2));
        let weights: Vec<f32> = (-reach..=reach).map(weight).collect();
        let (total, reach) = (sum(&weights), reach as usize);
        wide!(for (sums, values) in blurred.0.iter_mut().zip(self.0.iter()) {
            let wrapped = [&values[AZIMUTHS - reach..], values, &values[..reach]].concat();
            for (values, weight) in wrapped.windows(AZIMUTHS).zip(&weights) {
                let weight = weight / total;
                for (sum, value) in sums.iter_mut().zip(values) {
                    *sum += weight * value;
                }
            }
        });
        blurred
    }

    /// The update step. Returns the marginal likelihood.
    pub fn update(&mut self, likelihoods: &Circle) -> f32 {
        let total = dot(&self.azimuths(), likelihoods);
        let factors = likelihoods.map(|likelihood| likelihood / total);
        wide!(for row in self.0.iter_mut() {
            row.iter_mut().zip(&factors).for_each(|(value, factor)| *value = *value * factor + LEAST);
        });
        total
    }

    /// The probability that they stand still.
    pub fn still(&self) -> f32 {
        sum(&self.0[STILL])
    }

    /// The marginal over the velocities.
    pub fn azimuths(&self) -> Circle {
        let mut sums = [0.0; AZIMUTHS];
        wide!(self.0.iter().for_each(|row| add_turned(&mut sums, row, 0, 1.0)));
        sums
    }
}
