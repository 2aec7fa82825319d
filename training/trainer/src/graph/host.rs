//! A node of burn's graph whose forward and backward passes are our own kernels.

use burn_autodiff::checkpoint::{base::Checkpointer, strategy::NoCheckpointing};
use burn_autodiff::grads::Gradients;
use burn_autodiff::ops::{Backward, Ops, OpsKind};
use burn_flex::{Flex, FlexTensor};
use burn_tensor::{Tensor, TensorData};
use std::collections::HashSet;
use std::fmt::Debug;
use std::sync::{Arc, Mutex};

type Cpu = burn_autodiff::Autodiff<Flex>;

pub(super) trait Kernel<const N: usize>: Debug + Send + 'static {
    /// It may keep what its backward pass needs.
    fn forward(&mut self, inputs: [&[f32]; N]) -> Vec<f32>;

    /// Backpropagation: the gradient with respect to each input, from that with respect to the output. The first may be
    /// left empty if it is not `wanted`.
    fn backward(self, inputs: [&[f32]; N], output: &[f32], gradients: &[f32], wanted: bool) -> [Vec<f32>; N];
}

/// The nodes of one graph that have a gradient so far. burn would add a second one with its own slow operation.
#[derive(Clone, Debug, Default)]
pub(super) struct Reached(Arc<Mutex<HashSet<u64>>>);

#[derive(Debug)]
struct Node<K>(K, Reached);

type Held<const N: usize> = ([(FlexTensor, [usize; 2]); N], FlexTensor);

fn numbers(tensor: &FlexTensor) -> &[f32] {
    tensor.as_slice().expect("contiguous floats")
}

fn tensor(numbers: Vec<f32>, shape: [usize; 2]) -> FlexTensor {
    FlexTensor::from_data(TensorData::new(numbers, shape))
}

impl<K: Kernel<N>, const N: usize> Backward<Flex, N> for Node<K> {
    type State = Held<N>;

    fn backward(self, ops: Ops<Held<N>, N>, grads: &mut Gradients, _: &mut Checkpointer) {
        let ((inputs, output), gradients) = (&ops.state, grads.consume::<Flex>(&ops.node).to_contiguous());
        let held = inputs.each_ref().map(|(input, _)| numbers(input));
        let found = self.0.backward(held, numbers(output), numbers(&gradients), ops.parents[0].is_some());
        for ((parent, mut gradients), (_, shape)) in ops.parents.iter().zip(found).zip(inputs) {
            let Some(parent) = parent else { continue };
            if !self.1.0.lock().expect("one thread").insert(parent.id.value) {
                let earlier = grads.consume::<Flex>(parent);
                gradients.iter_mut().zip(numbers(&earlier)).for_each(|(sum, gradient)| *sum += gradient);
            }
            grads.register::<Flex>(parent.id, tensor(gradients, *shape));
        }
    }
}

/// The output has a row for each of the first input's.
pub(super) fn apply<const N: usize>(
    reached: &Reached,
    mut kernel: impl Kernel<N>,
    inputs: [Tensor<2>; N],
) -> Tensor<2> {
    let inputs = inputs.map(|input| (input.dims(), input.try_into_primitive::<Cpu>().expect("a tensor on the CPU")));
    let held = inputs.each_ref().map(|(shape, input)| (input.primitive().to_contiguous(), *shape));
    let (output, rows) = (kernel.forward(held.each_ref().map(|(input, _)| numbers(input))), inputs[0].0[0]);
    let shape = [rows, output.len() / rows];
    let (output, parents) = (tensor(output, shape), inputs.each_ref().map(|(_, input)| input.node()));
    Tensor::from_primitive::<Cpu>(
        match Node(kernel, reached.clone()).prepare::<NoCheckpointing>(parents).compute_bound().stateful() {
            OpsKind::Tracked(node) => node.finish((held, output.clone()), output),
            OpsKind::UnTracked(node) => node.finish(output),
        },
    )
}
