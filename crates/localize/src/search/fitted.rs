//! How far each listener is believed. The figures are logistic regressions (Platt, 1999) on the scenes of
//! `scripts/measure/homes.py` and `accuracy.py` with `SPLIT=train`.

use kernels::ln;
use network::sigmoid;

pub(crate) struct Fitted {
    /// What its log-likelihoods are worth.
    pub weight: f32,
    /// What a tracked span's are worth besides. More follows a turn sooner, and forgets a far talker sooner.
    pub tracked: f32,
    /// The log odds that a lone talker is right: the weight of those that the scores give, and an offset.
    lone: [f32; 2],
    /// The same for one of several, with the weights of their own evidence and of the spans' sharpness in between.
    member: [f32; 4],
    /// Nats a span that a second talker needs of their own: so many for each nat of misfit, and an offset.
    pub second: [f32; 2],
}

pub(super) const EXACT: Fitted =
    Fitted { weight: 1.25, tracked: 1.4, lone: [1.0, 0.0], member: [0.16, 1.2, 1.27, -3.1], second: [0.014, -0.55] };
pub(super) const ROOM: Fitted = Fitted {
    weight: 1.05,
    tracked: 0.75,
    lone: [0.75, 0.45],
    member: [0.29, 1.03, 0.12, 0.15],
    second: [0.0119, -0.39],
};

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(1e-3, 1.0 - 1e-3);
    ln(probability / (1.0 - probability))
}

impl Fitted {
    /// `probability` is the scores' share within the tolerance.
    pub fn lone_confidence(&self, probability: f32) -> f32 {
        sigmoid(self.lone[0] * log_odds(probability) + self.lone[1])
    }

    /// `own` is what the talker adds to a span's log-likelihood, and `sharpness` that of a span's best direction, on average.
    pub fn member_confidence(&self, probability: f32, own: f32, sharpness: f32) -> f32 {
        let [a, b, c, offset] = self.member;
        sigmoid(a * log_odds(probability) + b * ln(own.max(1e-6)) + c * sharpness + offset)
    }
}
