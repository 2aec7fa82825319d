//! The list of layers as a graph that burn differentiates.

mod elementwise;
mod host;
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
        let mut unused = leaves.iter().cloned();
        let mut next = || unused.next().expect("the planned weights");
        let mut outputs = vec![tensor(input, steps[0].linear.width())];
        for &Step { linear, recurrent, skip, .. } in steps {
            let inputs = [outputs[outputs.len() - 1].clone(), next(), next()];
            let output = match self {
                Self::Kernels => host::apply(patches::Patches { linear, frames }, inputs),
                Self::Plain(_) => plain::linear(linear, frames, inputs),
            };
            let output = match (recurrent, self) {
                (None, _) => output,
                (Some(recurrent), Self::Kernels) => {
                    host::apply(recurrence::Recurrence::new(recurrent, frames), [output, next()])
                }
                (Some(recurrent), Self::Plain(_)) => plain::recurrence(recurrent, frames, [output, next()]),
            };
            outputs.push(match (skip.map(|skip| outputs[skip + 1].clone()), self) {
                (None, _) => output,
                (Some(skipped), Self::Kernels) => host::apply(elementwise::Sum, [output, skipped]),
                (Some(skipped), Self::Plain(_)) => output + skipped,
            });
        }
        let output = outputs.pop().expect("a layer");
        // The losses share the runtime's transforms, so they stay outside the graph. The root has the same gradients.
        let (upstream, [rows, columns]) = (evaluate(&numbers(output.clone())), output.dims());
        let mut gradients = match self {
            Self::Kernels => host::apply(elementwise::Root { rows, gradients: upstream }, [output]).backward(),
            Self::Plain(_) => (output * tensor(upstream, columns)).sum().backward(),
        };
        leaves.iter().map(|leaf| numbers(leaf.grad_remove(&mut gradients).expect("each weight counts"))).collect()
    }
}
