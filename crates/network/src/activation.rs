//! Activation functions.

use kernels::{exp, wide};
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Activation {
    None,
    Relu,
    Tanh,
    Sigmoid,
    /// Each channel has a learned slope below zero (He et al., 2015).
    Prelu,
    /// Over the channels.
    Softmax,
}

#[inline(always)]
pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + exp(-logit))
}

#[inline(always)]
pub fn tanh(value: f32) -> f32 {
    2.0 * sigmoid(2.0 * value) - 1.0
}

impl Activation {
    /// `slopes` are those of a PReLU.
    pub fn apply(self, values: &mut [f32], channels: usize, slopes: &[f32]) {
        wide!(match self {
            Self::None => {}
            Self::Relu => values.iter_mut().for_each(|value| *value = value.max(0.0)),
            Self::Tanh => values.iter_mut().for_each(|value| *value = tanh(*value)),
            Self::Sigmoid => values.iter_mut().for_each(|value| *value = sigmoid(*value)),
            Self::Prelu => {
                for row in values.chunks_exact_mut(channels) {
                    for (value, slope) in row.iter_mut().zip(slopes) {
                        *value = value.max(0.0) + slope * value.min(0.0);
                    }
                }
            }
            Self::Softmax => {
                for row in values.chunks_exact_mut(channels) {
                    let most = row.iter().copied().fold(f32::MIN, f32::max);
                    row.iter_mut().for_each(|value| *value = exp(*value - most));
                    let scale = 1.0 / kernels::sum(row);
                    row.iter_mut().for_each(|value| *value *= scale);
                }
            }
        })
    }
}
