//! The numbers that turn a response estimator's likelihoods into confidences and counts, by Platt scaling (1999).
//! They lie beside the weights in `models/confidence.json`, and `scripts/training/fit_confidence.py` fits them.

use kernels::ln;
use network::sigmoid;
use serde::Deserialize;
use speech::Networks;
use support::Result;

const FILE: &str = "confidence.json";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Fitted {
    /// The factor on the estimator's log-likelihoods.
    pub likelihood_weight: f32,
    /// A logistic regression for a lone talker: the weight of the posterior's log odds, and an intercept.
    lone: [f32; 2],
    /// The same for one of several talkers, with the weights of their log gain and of the sharpness in between.
    member: [f32; 4],
    /// The nats that a second talker must add to a span: so many for each nat of misfit, and an intercept.
    second: [f32; 2],
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Estimator {
    in_use: Fitted,
}

#[derive(Deserialize)]
struct File {
    exact: Estimator,
    room: Estimator,
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(1e-3, 1.0 - 1e-3);
    ln(probability / (1.0 - probability))
}

impl Fitted {
    /// Those of the estimator for responses that were cut out of a room's, or of the one for exact responses.
    pub fn read(networks: &Networks, from_room: bool) -> Result<Self> {
        let file: File = serde_json::from_slice(&networks.read(FILE)?)
            .map_err(|error| Networks::damaged(FILE, format!("is damaged ({error})")))?;
        Ok(if from_room { file.room.in_use } else { file.exact.in_use })
    }

    /// `probability` is the posterior's mass within the tolerance of the answer.
    pub fn lone_confidence(&self, probability: f32) -> f32 {
        sigmoid(self.lone[0] * log_odds(probability) + self.lone[1])
    }

    /// The arguments are the fields of a `Member`.
    pub fn member_confidence(&self, probability: f32, gain: f32, sharpness: f32) -> f32 {
        let [of_odds, of_gain, of_sharpness, intercept] = self.member;
        sigmoid(of_odds * log_odds(probability) + of_gain * ln(gain.max(1e-6)) + of_sharpness * sharpness + intercept)
    }

    /// The nats that a second talker must add to a span, if the best single direction has this `misfit`.
    pub fn second_talker_threshold(&self, misfit: f32) -> f32 {
        self.second[0] * misfit + self.second[1]
    }
}
