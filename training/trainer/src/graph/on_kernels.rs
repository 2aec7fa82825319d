//! Each operation as a node with kernels of ours.

use super::all;
use super::attending::Attending;
use super::elementwise::{Activated, Join, Prelu, Product, Sum};
use super::host::{Reached, apply as node};
use super::patches::{ComplexWeights, Patches};
use super::recurrence::Recurrence;
use burn_tensor::Tensor;
use network::{Activation, Operation};

/// `arguments` are its operands, and then its parameters. A clip has so many `frames`.
pub(super) fn apply(reached: &Reached, operation: Operation, frames: usize, arguments: Vec<Tensor<2>>) -> Tensor<2> {
    match operation {
        Operation::Linear(linear) => {
            let [input, weights, bias] = all(arguments);
            let weights = if linear.is_complex { node(reached, ComplexWeights(linear), [weights]) } else { weights };
            node(reached, Patches { linear, frames }, [input, weights, bias])
        }
        Operation::Recurrent(recurrent) => node(reached, Recurrence::new(recurrent, frames), all(arguments)),
        Operation::Depthwise(depthwise) => node(reached, depthwise, all(arguments)),
        Operation::Norm(norm) => node(reached, norm, all(arguments)),
        Operation::Attention(attention) => node(reached, Attending { attention, frames }, all(arguments)),
        Operation::Activation(Activation::Prelu, _) => node(reached, Prelu, all(arguments)),
        Operation::Activation(activation, channels) => node(reached, Activated(activation, channels), all(arguments)),
        Operation::Sum => node(reached, Sum, all(arguments)),
        Operation::Product => node(reached, Product, all(arguments)),
        Operation::Join(channels) => node(reached, Join(channels), all(arguments)),
    }
}
