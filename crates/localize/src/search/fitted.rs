//! The numbers that turn a response estimator's likelihoods into confidences and counts, by Platt scaling (1999).
//! They lie beside the weights in `models/confidence.json`, and `scripts/training/fit_confidence.py` fits them.

use kernels::{dot, ln};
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
    /// One for a factor on that, which is low for a smooth body such as a head: a small change of its responses makes one
    /// direction sound just like another. The weights of `MismatchFeatures::robustness`, and an intercept.
    robust: [f32; 4],
    /// The same for one of several talkers, with the weights of their log gain and of the sharpness in between.
    member: [f32; 4],
    /// The same for accepting a second talker, and any further one: the weights of `Support::features`, and an intercept.
    second: [f32; 6],
    third: [f32; 6],
}

#[derive(Deserialize)]
struct File {
    exact: Fitted,
    room: Fitted,
}

fn log_odds(probability: f32) -> f32 {
    let probability = probability.clamp(1e-3, 1.0 - 1e-3);
    ln(probability / (1.0 - probability))
}

/// The last weight is the intercept.
fn regression(weights: &[f32], features: &[f32]) -> f32 {
    sigmoid(dot(features, &weights[..features.len()]) + weights[features.len()])
}

impl Fitted {
    /// Those of the estimator for responses that were cut out of a room's, or of the one for exact responses.
    pub fn read(networks: &Networks, from_room: bool) -> Result<Self> {
        let file: File = networks.settings(FILE)?;
        Ok(if from_room { file.room } else { file.exact })
    }

    /// `probability` is the posterior's mass within the tolerance of the answer.
    pub fn lone_confidence(&self, probability: f32, robustness: [f32; 3]) -> f32 {
        regression(&self.robust, &robustness) * regression(&self.lone, &[log_odds(probability)])
    }

    /// The arguments are the fields of a `Member`.
    pub fn member_confidence(&self, probability: f32, gain: f32, sharpness: f32) -> f32 {
        regression(&self.member, &[log_odds(probability), ln(gain.max(1e-6)), sharpness])
    }

    /// Whether the last of so many talkers is accepted.
    pub fn accepts(&self, talkers: usize, features: [f32; 5]) -> bool {
        regression(if talkers == 2 { &self.second } else { &self.third }, &features) > 0.5
    }
}
