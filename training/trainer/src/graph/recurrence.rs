//! The runtime's recurrent layer on several clips, and backpropagation through time (Werbos, 1990).

use super::host::Kernel;
use kernels::{add_product, flat, flat_mut, product, product_into, transposed, wide};
use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use network::{Cell, Recurrent, tanh};

#[derive(Debug)]
pub(super) struct Recurrence {
    recurrent: Recurrent,
    frames: usize,
    traces: Vec<Trace>,
}

/// What the forward pass keeps of one direction: steps × clips × units. The states and the inner values start with
/// those before the first step.
#[derive(Debug)]
struct Trace {
    gates: Array3<f32>,
    states: Array3<f32>,
    inners: Array3<f32>,
}

fn row(values: &Array3<f32>, step: usize, clip: usize) -> &[f32] {
    let (_, clips, width) = values.dim();
    &flat(values)[(step * clips + clip) * width..][..width]
}

impl Recurrence {
    pub fn new(recurrent: Recurrent, frames: usize) -> Self {
        Self { recurrent, frames, traces: Vec::new() }
    }

    fn matrix<'a>(&self, weights: &'a [f32], direction: usize) -> ArrayView2<'a, f32> {
        let (units, gates) = (self.recurrent.units, self.recurrent.gates());
        ArrayView2::from_shape((units, gates), &weights[direction * units * gates..][..units * gates])
            .expect("whole rows")
    }
}

impl Trace {
    /// One step of backpropagation. `state` and `inner` come as the gradients with respect to this step's, and leave as
    /// those with respect to the previous step's, less the part that goes through the weights. It fills the gradients
    /// with respect to the input, and to the state times the weights.
    #[inline(always)]
    fn backward_step(&self, cell: Cell, (step, clip): (usize, usize), [state, inner, input, product]: [&mut [f32]; 4]) {
        let (units, gates) = (state.len(), row(&self.gates, step, clip));
        let [first, second, candidate] = [0, 1, 2].map(|gate| &gates[gate * units..][..units]);
        let (kept, inner) = (&row(&self.inners, step + 1, clip)[..units], &mut inner[..units]);
        let (of_first, rest) = input.split_at_mut(units);
        let (of_second, rest) = rest.split_at_mut(units);
        let (of_candidate, of_last) = rest.split_at_mut(units);
        if cell == Cell::Gru {
            let before = &row(&self.states, step, clip)[..units];
            for unit in 0..units {
                let (update, reset, new) = (first[unit], second[unit], candidate[unit]);
                of_first[unit] = state[unit] * (new - before[unit]) * update * (1.0 - update);
                of_candidate[unit] = state[unit] * update * (1.0 - new * new);
                of_second[unit] = of_candidate[unit] * kept[unit] * reset * (1.0 - reset);
                state[unit] *= 1.0 - update;
            }
            product.copy_from_slice(input);
            product[2 * units..].iter_mut().zip(second).for_each(|(gradient, reset)| *gradient *= reset);
        } else {
            let (before, last) = (&row(&self.inners, step, clip)[..units], &gates[3 * units..][..units]);
            let of_last = &mut of_last[..units];
            for unit in 0..units {
                let (admit, forget, new, shown) = (first[unit], second[unit], candidate[unit], tanh(kept[unit]));
                let total = inner[unit] + state[unit] * last[unit] * (1.0 - shown * shown);
                of_first[unit] = total * new * admit * (1.0 - admit);
                of_second[unit] = total * before[unit] * forget * (1.0 - forget);
                of_candidate[unit] = total * admit * (1.0 - new * new);
                of_last[unit] = state[unit] * shown * last[unit] * (1.0 - last[unit]);
                (state[unit], inner[unit]) = (0.0, total * forget);
            }
            product.copy_from_slice(input);
        }
    }
}

impl Kernel<2> for Recurrence {
    fn forward(&mut self, [input, weights]: [&[f32]; 2]) -> Vec<f32> {
        let (Recurrent { units, directions, .. }, width, frames) =
            (self.recurrent, self.recurrent.gates(), self.frames);
        let clips = input.len() / (frames * directions * width);
        let mut output = vec![0.0; clips * frames * directions * units];
        for direction in 0..directions {
            let history = || Array3::zeros((frames + 1, clips, units));
            let mut trace =
                Trace { gates: Array3::zeros((frames, clips, width)), states: history(), inners: history() };
            let (mut state, mut inner) = (Array2::zeros((clips, units)), Array2::zeros((clips, units)));
            for (step, frame) in Recurrent::order(direction, frames).enumerate() {
                let mut gates = trace.gates.index_axis_mut(Axis(0), step);
                product_into(&state, &self.matrix(weights, direction), &mut gates);
                for (clip, gates) in flat_mut(&mut gates).chunks_exact_mut(width).enumerate() {
                    let at = (clip * frames + frame) * directions + direction;
                    let [state, inner] =
                        [&mut state, &mut inner].map(|matrix| &mut flat_mut(matrix)[clip * units..][..units]);
                    self.recurrent.advance(&input[at * width..][..width], gates, state, inner);
                    output[at * units..][..units].copy_from_slice(state);
                }
                trace.states.index_axis_mut(Axis(0), step + 1).assign(&state);
                trace.inners.index_axis_mut(Axis(0), step + 1).assign(&inner);
            }
            self.traces.push(trace);
        }
        output
    }

    fn backward(self, [input, weights]: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        let (Recurrent { cell, units, directions }, width, frames) =
            (self.recurrent, self.recurrent.gates(), self.frames);
        let (mut input_gradient, mut weight_gradient) = (vec![0.0; input.len()], Vec::new());
        for (direction, trace) in self.traces.iter().enumerate() {
            let (clips, turned) = (trace.gates.dim().1, transposed(&self.matrix(weights, direction)));
            let (mut state, mut inner) = (Array2::zeros((clips, units)), Array2::zeros((clips, units)));
            let mut products = Array2::zeros((frames * clips, width));
            for (step, frame) in (0..frames).rev().zip(Recurrent::order(direction, frames).rev()) {
                let mut step_products = products.slice_mut(s![step * clips..(step + 1) * clips, ..]);
                wide!(for (clip, clip_products) in flat_mut(&mut step_products).chunks_exact_mut(width).enumerate() {
                    let at = (clip * frames + frame) * directions + direction;
                    let [state, inner] =
                        [&mut state, &mut inner].map(|matrix| &mut flat_mut(matrix)[clip * units..][..units]);
                    state.iter_mut().zip(&gradients[at * units..]).for_each(|(sum, gradient)| *sum += gradient);
                    trace.backward_step(
                        cell,
                        (step, clip),
                        [state, inner, &mut input_gradient[at * width..][..width], clip_products],
                    );
                });
                add_product(&step_products, &turned, &mut state);
            }
            let before = ArrayView2::from_shape((frames * clips, units), flat(&trace.states)).expect("a state a step");
            weight_gradient.extend_from_slice(flat(&product(&before.t(), &products)));
        }
        [input_gradient, weight_gradient]
    }
}
