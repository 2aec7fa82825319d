//! The runtime's recurrent layer on several clips, and backpropagation through time (Werbos, 1990).

use super::host::Kernel;
use kernels::{add_product, flat, flat_mut, product, product_into, transposed, wide};
use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use network::cell::{Lanes, Units, lanes};
use network::{Cell, Recurrent, Sequences, tanh};

#[derive(Debug)]
pub(super) struct Recurrence {
    recurrent: Recurrent,
    frames: usize,
    traces: Vec<Trace>,
}

/// What the forward pass keeps of one direction: steps × sequences × units. The states and the inner values start with
/// those before the first step.
#[derive(Debug)]
struct Trace {
    gates: Array3<f32>,
    states: Array3<f32>,
    inners: Array3<f32>,
}

fn row(values: &Array3<f32>, step: usize, sequence: usize) -> &[f32] {
    let (_, count, width) = values.dim();
    &flat(values)[(step * count + sequence) * width..][..width]
}

impl Recurrence {
    pub fn new(recurrent: Recurrent, frames: usize) -> Self {
        Self { recurrent, frames, traces: Vec::new() }
    }

    fn sequences(&self, input: &[f32]) -> Sequences {
        self.recurrent.sequences(input.len() / (self.frames * self.recurrent.width()), self.frames)
    }
}

/// A gate's gradient is that of the input and of the product alike.
#[inline(always)]
fn set(units: Units, [input, product]: [&mut [f32]; 2], gate: usize, gradients: Lanes) {
    units.store(input, gate, gradients);
    units.store(product, gate, gradients);
}

impl Trace {
    /// One step of backpropagation. `state` and `inner` come as the gradients with respect to this step's, and leave as
    /// those with respect to the previous step's, less the part that goes through the weights. It fills the gradients
    /// with respect to the input, and to the state times the weights.
    #[inline(always)]
    fn backward_step(
        &self,
        cell: Cell,
        (step, sequence): (usize, usize),
        [state, inner, input, product]: [&mut [f32]; 4],
    ) {
        let gates = row(&self.gates, step, sequence);
        for units in Units::of(state.len()) {
            let (first, second, new) = (units.load(gates, 0), units.load(gates, 1), units.load(gates, 2));
            let (kept, upstream) = (units.load(row(&self.inners, step + 1, sequence), 0), units.load(state, 0));
            if cell == Cell::Gru {
                let before = units.load(row(&self.states, step, sequence), 0);
                let of_new = lanes(|at| upstream[at] * first[at] * (1.0 - new[at] * new[at]));
                set(
                    units,
                    [input, product],
                    0,
                    lanes(|at| upstream[at] * (new[at] - before[at]) * first[at] * (1.0 - first[at])),
                );
                set(units, [input, product], 1, lanes(|at| of_new[at] * kept[at] * second[at] * (1.0 - second[at])));
                set(units, [input, product], 2, of_new);
                units.store(product, 2, lanes(|at| of_new[at] * second[at]));
                units.store(state, 0, lanes(|at| upstream[at] * (1.0 - first[at])));
            } else {
                let (before, last) = (units.load(row(&self.inners, step, sequence), 0), units.load(gates, 3));
                let (shown, later) = (
                    lanes(
                        #[inline(always)]
                        |at| tanh(kept[at]),
                    ),
                    units.load(inner, 0),
                );
                let total = lanes(|at| later[at] + upstream[at] * last[at] * (1.0 - shown[at] * shown[at]));
                set(units, [input, product], 0, lanes(|at| total[at] * new[at] * first[at] * (1.0 - first[at])));
                set(units, [input, product], 1, lanes(|at| total[at] * before[at] * second[at] * (1.0 - second[at])));
                set(units, [input, product], 2, lanes(|at| total[at] * first[at] * (1.0 - new[at] * new[at])));
                set(units, [input, product], 3, lanes(|at| upstream[at] * shown[at] * last[at] * (1.0 - last[at])));
                units.store(state, 0, lanes(|_| 0.0));
                units.store(inner, 0, lanes(|at| total[at] * second[at]));
            }
        }
    }
}

impl Kernel<2> for Recurrence {
    fn forward(&mut self, [input, weights]: [&[f32]; 2]) -> Vec<f32> {
        let (Recurrent { units, directions, .. }, width) = (self.recurrent, self.recurrent.gates());
        let sequences @ Sequences { count, length, .. } = self.sequences(input);
        let mut output = vec![0.0; count * length * directions * units];
        for direction in 0..directions {
            let history = || Array3::zeros((length + 1, count, units));
            let mut trace =
                Trace { gates: Array3::zeros((length, count, width)), states: history(), inners: history() };
            let (mut state, mut inner) = (Array2::zeros((count, units)), Array2::zeros((count, units)));
            for (step, place) in Recurrent::order(direction, length).enumerate() {
                let mut gates = trace.gates.index_axis_mut(Axis(0), step);
                product_into(&state, &self.recurrent.matrix(weights, direction), &mut gates);
                wide!(for (sequence, gates) in flat_mut(&mut gates).chunks_exact_mut(width).enumerate() {
                    let at = sequences.row(sequence, place) * directions + direction;
                    let [state, inner] =
                        [&mut state, &mut inner].map(|matrix| &mut flat_mut(matrix)[sequence * units..][..units]);
                    self.recurrent.cell.advance(&input[at * width..][..width], gates, state, inner);
                    output[at * units..][..units].copy_from_slice(state);
                });
                trace.states.index_axis_mut(Axis(0), step + 1).assign(&state);
                trace.inners.index_axis_mut(Axis(0), step + 1).assign(&inner);
            }
            self.traces.push(trace);
        }
        output
    }

    fn backward(self, [input, weights]: [&[f32]; 2], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 2] {
        let (Recurrent { cell, units, directions, .. }, width) = (self.recurrent, self.recurrent.gates());
        let sequences @ Sequences { count, length, .. } = self.sequences(input);
        let (mut input_gradient, mut weight_gradient) = (vec![0.0; input.len()], Vec::new());
        for (direction, trace) in self.traces.iter().enumerate() {
            let turned = transposed(&self.recurrent.matrix(weights, direction));
            let (mut state, mut inner) = (Array2::zeros((count, units)), Array2::zeros((count, units)));
            let mut products = Array2::zeros((length * count, width));
            for (step, place) in (0..length).rev().zip(Recurrent::order(direction, length).rev()) {
                let mut step_products = products.slice_mut(s![step * count..(step + 1) * count, ..]);
                wide!(
                    for (sequence, own_products) in flat_mut(&mut step_products).chunks_exact_mut(width).enumerate() {
                        let at = sequences.row(sequence, place) * directions + direction;
                        let [state, inner] =
                            [&mut state, &mut inner].map(|matrix| &mut flat_mut(matrix)[sequence * units..][..units]);
                        state.iter_mut().zip(&gradients[at * units..]).for_each(|(sum, gradient)| *sum += gradient);
                        trace.backward_step(
                            cell,
                            (step, sequence),
                            [state, inner, &mut input_gradient[at * width..][..width], own_products],
                        );
                    }
                );
                add_product(&step_products, &turned, &mut state);
            }
            let before = ArrayView2::from_shape((length * count, units), flat(&trace.states)).expect("a state a step");
            weight_gradient.extend_from_slice(flat(&product(&before.t(), &products)));
        }
        [input_gradient, weight_gradient]
    }
}
