//! The layers in burn's own operations, which run on any device. Rows are the frames of one clip after another.

use super::all;
use burn_tensor::Tensor;
use burn_tensor::activation::{relu, sigmoid, softmax};
use network::{Activation, Along, Attention, Cell, Depthwise, Linear, Norm, Operation, Recurrent};

/// `arguments` are its operands, and then its parameters. A clip has so many `frames`.
pub(super) fn apply(operation: Operation, frames: usize, arguments: Vec<Tensor<2>>) -> Tensor<2> {
    let rows = arguments[0].dims()[0];
    let output = match operation {
        Operation::Linear(own) => linear(own, frames, all(arguments)),
        Operation::Recurrent(recurrent) => along(recurrent, frames, all(arguments)),
        Operation::Depthwise(own) => depthwise(own, all(arguments)),
        Operation::Norm(own) => norm(own, all(arguments)),
        Operation::Attention(own) => attention(own, frames, all(arguments)),
        Operation::Activation(Activation::Prelu, channels) => {
            let [input, slopes] = all(arguments);
            let input = rows_of(input, channels);
            relu(input.clone()) - relu(-input) * slopes
        }
        Operation::Activation(activation, channels) => {
            let [input] = all(arguments);
            activated(activation, rows_of(input, channels))
        }
        Operation::Sum => arguments[0].clone() + arguments[1].clone(),
        Operation::Product => arguments[0].clone() * arguments[1].clone(),
        Operation::Join(channels) => {
            Tensor::cat(arguments.into_iter().zip(channels).map(|(own, channels)| rows_of(own, channels)).collect(), 1)
        }
    };
    let numbers: usize = output.dims().iter().product();
    output.reshape([rows, numbers / rows])
}

fn rows_of<const D: usize>(tensor: Tensor<D>, columns: usize) -> Tensor<2> {
    let numbers: usize = tensor.dims().iter().product();
    tensor.reshape([numbers / columns, columns])
}

fn activated(activation: Activation, input: Tensor<2>) -> Tensor<2> {
    match activation {
        Activation::None | Activation::Prelu => input,
        Activation::Relu => relu(input),
        Activation::Tanh => input.tanh(),
        Activation::Sigmoid => sigmoid(input),
        Activation::Softmax => softmax(input, 1),
    }
}

fn real_weights(complex: Tensor<2>) -> Tensor<2> {
    let columns = complex.dims()[1];
    let pairs = rows_of(complex.clone(), 2);
    let times_i = Tensor::cat(vec![-pairs.clone().narrow(1, 1, 1), pairs.narrow(1, 0, 1)], 1);
    rows_of(Tensor::cat(vec![complex, rows_of(times_i, columns)], 1), columns)
}

fn depthwise(
    Depthwise { positions, channels, kernel, dilation }: Depthwise,
    [input, weights, bias]: [Tensor<2>; 3],
) -> Tensor<2> {
    let ([rows, width], lead) = (input.dims(), kernel / 2 * dilation * channels);
    let padded = Tensor::<2>::zeros([rows, width + 2 * lead], &input.device())
        .slice_assign([0..rows, lead..lead + width], input);
    let tap = |tap: usize| {
        let shifted = padded.clone().narrow(1, tap * dilation * channels, width).reshape([rows * positions, channels]);
        shifted * weights.clone().narrow(0, tap, 1)
    };
    (0..kernel).map(tap).fold(bias, |sum, term| term + sum)
}

fn norm(Norm { channels, span }: Norm, [input, scales, bias]: [Tensor<2>; 3]) -> Tensor<2> {
    let input = rows_of(input, span);
    let centred = input.clone() - input.mean_dim(1);
    let variance = (centred.clone() * centred.clone()).mean_dim(1);
    rows_of(centred / (variance + Norm::EPSILON).sqrt(), channels) * scales + bias
}

fn attention(
    own @ Attention { positions, channels, heads }: Attention,
    frames: usize,
    [input]: [Tensor<2>; 1],
) -> Tensor<2> {
    let (clips, size, input) = (input.dims()[0] / frames, channels / heads, rows_of(input, 3 * channels));
    let head = |head: usize| {
        let [queries, keys, values] = [0, 1, 2].map(|kind| {
            input.clone().narrow(1, kind * channels + head * size, size).reshape([clips, frames, positions * size])
        });
        rows_of(softmax(queries.matmul(keys.swap_dims(1, 2)) * own.scale(), 2).matmul(values), size)
    };
    Tensor::cat((0..heads).map(head).collect(), 1)
}

fn linear(linear: Linear, frames: usize, [input, weights, bias]: [Tensor<2>; 3]) -> Tensor<2> {
    let Linear { positions, channels, kernel, stride, .. } = linear;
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
    let weights = if linear.is_complex { real_weights(weights) } else { weights };
    activated(linear.activation, rows_of(patches, linear.inputs()).matmul(weights) + bias)
}

fn along(recurrent: Recurrent, frames: usize, [input, weights]: [Tensor<2>; 2]) -> Tensor<2> {
    let Recurrent { positions, directions, units, .. } = recurrent;
    if recurrent.along == Along::Positions {
        return recurrence(recurrent, positions, input, weights);
    }
    let (clips, width) = (input.dims()[0] / frames, directions * recurrent.gates());
    let turned = rows_of(input.reshape([clips, frames, positions, width]).swap_dims(1, 2), frames * width);
    let output = recurrence(recurrent, frames, turned, weights).reshape([clips, positions, frames, directions * units]);
    rows_of(output.swap_dims(1, 2), directions * units)
}

/// A row of the input and of the output is a sequence of so many steps.
fn recurrence(recurrent: Recurrent, length: usize, input: Tensor<2>, weights: Tensor<2>) -> Tensor<2> {
    let (Recurrent { cell, units, directions, .. }, width, count) = (recurrent, recurrent.gates(), input.dims()[0]);
    let mut outputs = vec![None; length * directions];
    for direction in 0..directions {
        let weights = weights.clone().narrow(0, direction * units, units);
        let mut state = Tensor::<2>::zeros([count, units], &input.device());
        let mut inner = state.clone();
        for at in Recurrent::order(direction, length).map(|step| step * directions + direction) {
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
    Tensor::cat(outputs.into_iter().flatten().collect(), 1)
}
