//! The layers in burn's own operations, which run on any device. Rows are the frames of one clip after another.

use burn_tensor::Tensor;
use burn_tensor::activation::{relu, sigmoid};
use network::{Activation, Cell, Linear, Recurrent};

pub(super) fn linear(linear: Linear, frames: usize, [input, weights, bias]: [Tensor<2>; 3]) -> Tensor<2> {
    let Linear { positions, channels, kernel, stride, outputs, .. } = linear;
    let (rows, patches_per_frame, device) = (input.dims()[0], linear.patches_per_frame(), input.device());
    let (clips, span) = (rows / frames, patches_per_frame * stride);
    let patches = if linear.is_pointwise() {
        input
    } else {
        let (early, lead) = (linear.frames - 1, linear.lead());
        let padded = Tensor::<4>::zeros([clips, early + frames, span + kernel, channels], &device).slice_assign(
            [0..clips, early..early + frames, lead..lead + positions, 0..channels],
            input.reshape([clips, frames, positions, channels]),
        );
        let tap = |tap: usize| {
            let shifted = padded.clone().narrow(1, tap / kernel, frames).narrow(2, tap % kernel, span);
            shifted.reshape([rows * patches_per_frame, stride * channels]).narrow(1, 0, channels)
        };
        Tensor::cat((0..linear.frames * kernel).map(tap).collect(), 1)
    };
    let output = patches.reshape([rows * patches_per_frame, linear.inputs()]).matmul(weights) + bias;
    let output = output.reshape([rows, patches_per_frame * outputs]);
    match linear.activation {
        Activation::None => output,
        Activation::Relu => relu(output),
        Activation::Tanh => output.tanh(),
    }
}

pub(super) fn recurrence(recurrent: Recurrent, frames: usize, [input, weights]: [Tensor<2>; 2]) -> Tensor<2> {
    let (Recurrent { cell, units, directions }, width, clips) =
        (recurrent, recurrent.gates(), input.dims()[0] / frames);
    let input = input.reshape([clips, frames * directions * width]);
    let mut outputs = vec![None; frames * directions];
    for direction in 0..directions {
        let weights = weights.clone().narrow(0, direction * units, units);
        let mut state = Tensor::<2>::zeros([clips, units], &input.device());
        let mut inner = state.clone();
        for at in Recurrent::order(direction, frames).map(|frame| frame * directions + direction) {
            let (new, old) = (input.clone().narrow(1, at * width, width), state.clone().matmul(weights.clone()));
            let part = |all: &Tensor<2>, gate: usize| all.clone().narrow(1, gate * units, units);
            let both = |gate: usize| part(&new, gate) + part(&old, gate);
            if cell == Cell::Gru {
                let candidate = (part(&new, 2) + sigmoid(both(1)) * part(&old, 2)).tanh();
                state = state.clone() + sigmoid(both(0)) * (candidate - state);
            } else {
                inner = sigmoid(both(1)) * inner + sigmoid(both(0)) * both(2).tanh();
                state = sigmoid(both(3)) * inner.clone().tanh();
            }
            outputs[at] = Some(state.clone());
        }
    }
    Tensor::cat(outputs.into_iter().flatten().collect(), 1).reshape([clips * frames, directions * units])
}
