//! CURRENNT's objectives, by its names for them.

use network::Activation;
use serde::Deserialize;

/// The least probability that a logarithm is taken of.
const LEAST: f32 = 1e-30;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Objective {
    /// Half the sum of the squared errors.
    Sse,
    /// The same, of errors that are multiplied by weights. In the targets, each is followed by its weight.
    Weightedsse,
    /// The root of a frame's mean squared error.
    Rmse,
    /// The cross-entropy against a distribution, less that one's entropy.
    Ce,
    /// The outputs are a mask. In the targets, each is followed by the number that the mask multiplies.
    Wf,
    BinaryClassification,
    MulticlassClassification,
}

impl Objective {
    pub fn classifies(self) -> bool {
        matches!(self, Self::BinaryClassification | Self::MulticlassClassification)
    }

    /// The columns of the targets for each output, in regression.
    pub(crate) fn columns(self) -> usize {
        1 + usize::from(matches!(self, Self::Weightedsse | Self::Wf))
    }

    /// Whether the outputs are the targets, and so share their standardization.
    pub(crate) fn is_scaled(self) -> bool {
        matches!(self, Self::Sse | Self::Weightedsse | Self::Rmse)
    }

    /// What makes probabilities of the last layer's outputs, if it needs them.
    pub(crate) fn last_activation(self) -> Option<Activation> {
        match self {
            Self::Ce | Self::MulticlassClassification => Some(Activation::Softmax),
            Self::BinaryClassification => Some(Activation::Sigmoid),
            _ => None,
        }
    }

    /// One output's error in regression, and its derivative.
    pub(crate) fn error(self, output: f32, target: &[f32]) -> (f32, f32) {
        match self {
            Self::Weightedsse => ((output - target[0]) * target[1], target[1]),
            Self::Wf => (output * target[1] - target[0], target[1]),
            _ => (output - target[0], 1.0),
        }
    }

    /// The most probable class of a frame.
    pub fn class(self, outputs: &[f32]) -> usize {
        match self {
            Self::BinaryClassification => usize::from(outputs[0] > 0.5),
            _ => (0..outputs.len()).rev().max_by(|&a, &b| outputs[a].total_cmp(&outputs[b])).unwrap_or(0),
        }
    }

    /// The loss of one frame. It sets the gradient with respect to the outputs, which must come as zeros.
    pub fn evaluate(self, outputs: &[f32], targets: &[f32], gradients: &mut [f32]) -> f32 {
        let mut cross_entropy = |at: usize, probability: f32, share: f32| {
            gradients[at] = -share / probability.max(LEAST);
            -share.abs() * (probability.max(LEAST) / share.abs().max(LEAST)).ln()
        };
        match self {
            Self::MulticlassClassification => cross_entropy(targets[0] as usize, outputs[targets[0] as usize], 1.0),
            Self::BinaryClassification if targets[0] > 0.5 => cross_entropy(0, outputs[0], 1.0),
            Self::BinaryClassification => cross_entropy(0, (1.0 - outputs[0]).max(f32::EPSILON), -1.0),
            Self::Ce => (0..outputs.len()).map(|at| cross_entropy(at, outputs[at], targets[at])).sum(),
            _ => {
                let mut squares = 0.0;
                for ((gradient, &output), target) in
                    gradients.iter_mut().zip(outputs).zip(targets.chunks(self.columns()))
                {
                    let (error, slope) = self.error(output, target);
                    (*gradient, squares) = (error * slope, squares + error * error);
                }
                if self != Self::Rmse {
                    return squares / 2.0;
                }
                let (count, root) = (outputs.len() as f32, (squares / outputs.len() as f32).sqrt());
                gradients.iter_mut().for_each(|gradient| *gradient /= count * root.max(1e-12));
                root
            }
        }
    }
}
