//! The list of layers as a graph that burn differentiates.

mod attending;
mod channelwise;
mod elementwise;
mod host;
mod on_kernels;
mod patches;
mod plain;
mod recurrence;

use burn_tensor::{Device, Tensor, TensorData};
use kernels::flat;
use ndarray::Array2;
use network::Step;

#[derive(Clone)]
pub enum Engine {
    /// The CPU, with a kernel of ours for each layer. burn's own operations take several times as long there.
    Kernels,
    Plain(Device),
}

pub(crate) fn numbers<const D: usize>(tensor: Tensor<D>) -> Vec<f32> {
    tensor.into_data().try_into_vec().expect("floats")
}

fn all<const N: usize>(arguments: Vec<Tensor<2>>) -> [Tensor<2>; N] {
    arguments.try_into().unwrap_or_else(|_| unreachable!("the planned arguments"))
}

impl Engine {
    /// A forward and a backward pass. `input` is clips × `frames` × features. `evaluate` gets the outputs and gives the
    /// loss's gradient with respect to them, which is backpropagated to the weights.
    pub fn gradients(
        &self,
        (steps, weights): (&[Step], &[Array2<f32>]),
        (input, frames): (Vec<f32>, usize),
        evaluate: impl FnOnce(&[f32]) -> Vec<f32>,
    ) -> Vec<Vec<f32>> {
        let device = if let Self::Plain(device) = self { device.clone() } else { Device::flex() }.autodiff();
        let tensor = |numbers: Vec<f32>, columns: usize| {
            let shape = [numbers.len() / columns, columns];
            Tensor::<2>::from_data(TensorData::new(numbers, shape), &device)
        };
        let leaves: Vec<_> =
            weights.iter().map(|matrix| tensor(flat(matrix).to_vec(), matrix.ncols()).require_grad()).collect();
        let (mut unused, reached) = (leaves.iter().cloned(), host::Reached::default());
        let mut outputs = vec![tensor(input, steps[0].input.iter().product())];
        for step in steps {
            let operands = step.operands().map(|operand| outputs[operand].clone());
            let arguments = operands.chain(unused.by_ref().take(step.operation.parameters().len())).collect();
            outputs.push(match self {
                Self::Kernels => on_kernels::apply(&reached, step.operation, frames, arguments),
                Self::Plain(_) => plain::apply(step.operation, frames, arguments),
            });
        }
        let output = outputs.pop().expect("a layer");
        // The losses share the runtime's transforms, so they stay outside the graph. The root has the same gradients.
        let (upstream, [rows, columns]) = (evaluate(&numbers(output.clone())), output.dims());
        let mut gradients = match self {
            Self::Kernels => {
                host::apply(&reached, elementwise::Root { rows, gradients: upstream }, [output]).backward()
            }
            Self::Plain(_) => (output * tensor(upstream, columns)).sum().backward(),
        };
        leaves.iter().map(|leaf| numbers(leaf.grad_remove(&mut gradients).expect("each weight counts"))).collect()
    }
}
