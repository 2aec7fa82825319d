//! What the linear filter leaves of an echo is still speech from one direction, however faint. So the bins that it
//! explains are replaced by comfort noise at the background's level, which has no direction. The figures were chosen on
//! `make_robots.py --split train`.

use kernels::{Complexes, LANES, Reals, inner, mean_power};

/// The share of an echo's power that is left after a frame, as in a room of 0.9 s.
const DECAY: f32 = 0.78;
/// A loudspeaker's distortion has this share of the mean power that is played at lower frequencies.
const DISTORTION: f32 = 0.1;
/// A bin is kept if it has this many times the power that is expected of the residual.
const MARGIN: f32 = 8.0;
/// A bin that misses the loudspeaker's direction by less than this share of its power is kept only from the second
/// figure's times the whole echo's power. That also catches distortion, and a filter that has not converged.
const SAME_DIRECTION: f32 = 0.15;
const DIRECTED_MARGIN: f32 = 5.0;
/// The factors on the prediction's variance in those two tests.
const DOUBT: [f32; 2] = [3.0, 50.0];
/// The share of its weight that a frame keeps in the loudspeaker's direction.
const DIRECTION_KEPT: f32 = 0.98;
/// The first frames are partly silence from before the stream.
const PADDED: usize = 4;
/// The leakage and the background are quantiles, which move by these factors when a frame is over them, and under them.
const UP: f32 = 1.02;
const DOWN: f32 = 0.95;

pub(super) struct Residual {
    /// The echo's power, with its reverberation and distortion, and the share of it that the filter leaves.
    envelope: Reals,
    leakage: Reals,
    /// The principal eigenvector of the echo's covariance, followed as by Oja (1982), at any length.
    direction: Vec<Complexes>,
    pub background: Reals,
    frames: usize,
}

#[inline(always)]
fn follow(quantile: &mut f32, is_over: bool) {
    *quantile *= if is_over { UP } else { DOWN };
}

impl Residual {
    pub fn new(microphones: usize) -> Self {
        let direction = vec![Complexes { re: Reals::all(1e-12), im: Reals::default() }; microphones];
        let [envelope, leakage, background] = [0.0, 0.05, 0.0].map(Reals::all);
        Self { envelope, leakage, direction, background, frames: 0 }
    }

    /// For a frame whose `power` holds no echo but what is left of earlier ones.
    #[inline(always)]
    pub fn rest(&mut self, power: Reals) {
        (self.envelope, self.frames) = (self.envelope * DECAY, self.frames + 1);
        for (level, power) in self.background.0.iter_mut().zip(power.0) {
            // So that it leaves digital silence, and a loud start, within seconds.
            *level = if self.frames <= PADDED { power } else { level.max(1e-6 * power).min(30.0 * power) };
            follow(level, power > *level);
        }
    }

    /// The share of the error's power that lies in the loudspeaker's direction.
    #[inline(always)]
    fn likeness(&mut self, error: &[Complexes], echo: &[Complexes]) -> Reals {
        let unit = |direction: &[Complexes]| Reals::all(1.0) / (inner(direction, direction).re + 1e-30).map(f32::sqrt);
        let along = inner(&self.direction, echo) * unit(&self.direction);
        let along = along * (Reals::all(1.0) / (along.power() + 1e-30).map(f32::sqrt));
        for (part, echo) in self.direction.iter_mut().zip(echo) {
            *part = *part * Reals::all(DIRECTION_KEPT) + echo.against(along);
            part.re += Reals::all(1e-12);
        }
        (inner(&self.direction, error) * unit(&self.direction)).power() / (inner(error, error).re + 1e-30)
    }

    /// `error` is each microphone less its predicted `echo`. `lower` is the echo's mean power at the lower frequencies,
    /// and `uncertainty` the prediction's variance.
    #[inline(always)]
    pub fn replace(
        &mut self,
        error: &mut [Complexes],
        echo: &[Complexes],
        (lower, uncertainty): (f32, Reals),
        rng: &mut fastrand::Rng,
    ) {
        let (power, predicted, likeness) = (mean_power(error), mean_power(echo), self.likeness(error, echo));
        self.rest(power);
        for lane in 0..LANES {
            let (envelope, leakage) = (&mut self.envelope.0[lane], &mut self.leakage.0[lane]);
            let (power, background) = (power.0[lane], self.background.0[lane]);
            *envelope = envelope.max(predicted.0[lane] + DISTORTION * lower);
            if *envelope > 100.0 * background {
                follow(leakage, power > *leakage * *envelope + background);
                *leakage = leakage.clamp(1e-4, 0.1);
            }
            let is_directed = likeness.0[lane] > 1.0 - SAME_DIRECTION
                && power < DIRECTED_MARGIN * (*envelope + DOUBT[1] * uncertainty.0[lane]);
            if is_directed || power < MARGIN * (*leakage * *envelope + DOUBT[0] * uncertainty.0[lane]) {
                // Uniform parts of this size have the background's power.
                let size = (6.0 * background).sqrt();
                for error in error.iter_mut() {
                    (error.re.0[lane], error.im.0[lane]) = (size * (rng.f32() - 0.5), size * (rng.f32() - 0.5));
                }
            }
        }
    }
}
