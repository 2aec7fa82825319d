//! What layers are made of.

use crate::{Activation, Along, Attention, Depthwise, Linear, Norm, Recurrent, Shape};
use kernels::wide;

#[derive(Clone, Copy, Debug)]
pub enum Operation {
    Linear(Linear),
    Recurrent(Recurrent),
    Depthwise(Depthwise),
    Norm(Norm),
    Attention(Attention),
    /// On positions of so many channels.
    Activation(Activation, usize),
    Sum,
    Product,
    /// Appends the channels of the second operand to those of the first. Each has so many.
    Join([usize; 2]),
}

impl Operation {
    /// The names and shapes of its matrices.
    pub fn parameters(&self) -> Vec<(&'static str, Shape)> {
        match *self {
            Self::Linear(linear) => vec![("weights", linear.stored_shape()), ("bias", [1, linear.outputs])],
            Self::Recurrent(recurrent) => {
                vec![("recurrent", [recurrent.directions * recurrent.units, recurrent.gates()])]
            }
            Self::Depthwise(Depthwise { kernel, channels, .. }) => {
                vec![("weights", [kernel, channels]), ("bias", [1, channels])]
            }
            Self::Norm(Norm { channels, .. }) => vec![("scale", [1, channels]), ("bias", [1, channels])],
            Self::Activation(Activation::Prelu, channels) => vec![("slope", [1, channels])],
            _ => Vec::new(),
        }
    }

    /// The multiplications in its matrix products and convolutions for one frame, of a clip of so many.
    pub fn products(&self, frames: usize) -> u64 {
        let factors = match *self {
            Self::Linear(linear) => [linear.patches_per_frame(), linear.inputs(), linear.outputs],
            Self::Recurrent(own) => [own.positions * own.directions, own.units, own.gates()],
            Self::Depthwise(own) => [own.positions, own.channels, own.kernel],
            Self::Attention(own) => [own.positions, own.channels, 2 * frames],
            _ => [0; 3],
        };
        factors.into_iter().map(|factor| factor as u64).product()
    }

    /// Whether a frame's output depends on no later one.
    pub fn is_causal(&self) -> bool {
        !matches!(self, Self::Attention(_) | Self::Recurrent(Recurrent { directions: 2, along: Along::Time, .. }))
    }
}

pub fn combined([first, second]: [&[f32]; 2], combine: impl Fn(f32, f32) -> f32) -> Vec<f32> {
    let mut output = first.to_vec();
    wide!(output.iter_mut().zip(second).for_each(|(value, &other)| *value = combine(*value, other)));
    output
}

pub fn joined([first, second]: [&[f32]; 2], [own, more]: [usize; 2]) -> Vec<f32> {
    let mut output = Vec::with_capacity(first.len() + second.len());
    for (first, second) in first.chunks_exact(own).zip(second.chunks_exact(more)) {
        output.extend_from_slice(first);
        output.extend_from_slice(second);
    }
    output
}
