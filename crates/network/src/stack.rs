//! Runs a list of layers, a frame or many at a time.

use crate::operation::{combined, joined};
use crate::{Error, Linear, ModelFile, Operation, Result, Step};
use kernels::flat;
use ndarray::Array2;
use std::sync::Arc;

/// No training that went well comes near this.
pub const LARGEST_WEIGHT: f32 = 1e4;

/// A network with its state. A clone shares the weights, and has a state of its own.
#[derive(Clone)]
pub struct Stack {
    steps: Arc<[Step]>,
    weights: Arc<[Vec<Array2<f32>>]>,
    /// For each step: a linear one's latest frames, or a recurrent one's state.
    histories: Vec<Vec<f32>>,
}

fn run_linear(linear: Linear, weights: &[Array2<f32>], input: &[f32], history: &mut Vec<f32>) -> Vec<f32> {
    let (first, mut output) = (history.len() / linear.width(), Vec::new());
    if linear.frames == 1 {
        linear.apply(input, 0, &weights[0], flat(&weights[1]), &mut output);
    } else {
        history.extend_from_slice(input);
        linear.apply(history, first, &weights[0], flat(&weights[1]), &mut output);
        history.drain(..history.len().saturating_sub((linear.frames - 1) * linear.width()));
    }
    output
}

fn run_step(operation: Operation, weights: &[Array2<f32>], operands: &[&[f32]], history: &mut Vec<f32>) -> Vec<f32> {
    let (input, numbers) = (operands[0], |at: usize| weights.get(at).map_or(&[][..], |matrix| flat(matrix)));
    match operation {
        Operation::Linear(linear) => run_linear(linear, weights, input, history),
        Operation::Recurrent(recurrent) => recurrent.run(input, numbers(0), history),
        Operation::Depthwise(depthwise) => depthwise.apply(input, numbers(0), numbers(1)),
        Operation::Norm(norm) => norm.apply(input, numbers(0), numbers(1)),
        Operation::Attention(attention) => attention.apply(input),
        Operation::Activation(activation, channels) => {
            let mut output = input.to_vec();
            activation.apply(&mut output, channels, numbers(0));
            output
        }
        Operation::Sum => combined([input, operands[1]], |a, b| a + b),
        Operation::Product => combined([input, operands[1]], |a, b| a * b),
        Operation::Join(channels) => joined([input, operands[1]], channels),
    }
}

impl Stack {
    /// `weights` are in the order of the steps' `parameters`.
    pub fn new(steps: &[Step], weights: impl IntoIterator<Item = Array2<f32>>) -> Self {
        let mut weights = weights.into_iter();
        let of_step = |step: &Step| {
            let mut own: Vec<_> = weights.by_ref().take(step.operation.parameters().len()).collect();
            if let Operation::Linear(linear @ Linear { is_complex: true, .. }) = step.operation {
                own[0] = linear.real_weights(flat(&own[0]));
            }
            own
        };
        let weights = steps.iter().map(of_step).collect();
        Self { steps: steps.into(), weights, histories: vec![Vec::new(); steps.len()] }
    }

    pub fn read(steps: &[Step], file: &ModelFile) -> Result<Self> {
        let named = steps.iter().flat_map(Step::parameters);
        let weights: Vec<_> =
            named.map(|(name, [rows, columns])| file.matrix(&name, rows, columns)).collect::<Result<_>>()?;
        if !weights.iter().flatten().all(|weight| weight.abs() < LARGEST_WEIGHT) {
            return Err(Error::Unfit("is damaged: it has weights that are NaN or absurdly large".into()));
        }
        Ok(Self::new(steps, weights))
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether a frame's output depends on no later one.
    pub fn is_causal(&self) -> bool {
        self.steps.iter().all(|step| step.operation.is_causal())
    }

    /// Goes on from the frames of the last call.
    pub fn run(&mut self, input: &[f32]) -> Vec<f32> {
        let mut outputs: Vec<Vec<f32>> = Vec::with_capacity(self.steps.len());
        for (index, (step, history)) in self.steps.iter().zip(&mut self.histories).enumerate() {
            let operands: Vec<&[f32]> =
                step.operands().map(|operand| operand.checked_sub(1).map_or(input, |at| &outputs[at])).collect();
            outputs.push(run_step(step.operation, &self.weights[index], &operands, history));
            let is_needed =
                |operand: usize| self.steps[index + 1..].iter().flat_map(Step::operands).any(|at| at == operand);
            step.operands().filter(|&at| at > 0 && !is_needed(at)).for_each(|at| outputs[at - 1] = Vec::new());
        }
        outputs.pop().unwrap_or_default()
    }
}
