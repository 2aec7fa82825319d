//! Runs a list of layers, a frame or many at a time.

use crate::{Error, ModelFile, Recurrent, Result, Step};
use kernels::{flat, flat_mut, product_into};
use ndarray::{Array2, Axis, aview1, s};
use std::sync::Arc;

/// No training that went well comes near this.
pub const LARGEST_WEIGHT: f32 = 1e4;

#[derive(Clone, Default)]
struct History {
    frames: Vec<f32>,
    state: Vec<f32>,
    inner: Vec<f32>,
}

/// A network with its state. A clone shares the weights, and has a state of its own.
#[derive(Clone)]
pub struct Stack {
    layers: Arc<[(Step, Vec<Array2<f32>>)]>,
    history: Vec<History>,
}

fn run_recurrent(
    recurrent: Recurrent,
    recurrent_weights: &Array2<f32>,
    input: &[f32],
    history: &mut History,
) -> Vec<f32> {
    let (Recurrent { units, directions, .. }, width) = (recurrent, recurrent.gates());
    let frames = input.len() / (directions * width);
    let (mut output, mut gates) = (vec![0.0; frames * directions * units], Array2::zeros((1, width)));
    for direction in 0..directions {
        let (weights, mut fresh) =
            (recurrent_weights.slice(s![direction * units..(direction + 1) * units, ..]), History::default());
        let History { state, inner, .. } = if directions == 1 { &mut *history } else { &mut fresh };
        state.resize(units, 0.0);
        inner.resize(units, 0.0);
        for row in Recurrent::order(direction, frames).map(|frame| frame * directions + direction) {
            product_into(&aview1(state).insert_axis(Axis(0)), &weights, &mut gates);
            recurrent.advance(&input[row * width..][..width], flat_mut(&mut gates), state, inner);
            output[row * units..][..units].copy_from_slice(state);
        }
    }
    output
}

impl Stack {
    /// `weights` are in the order of the steps' `parameters`.
    pub fn new(steps: &[Step], weights: impl IntoIterator<Item = Array2<f32>>) -> Self {
        let mut weights = weights.into_iter();
        let layers = steps.iter().map(|step| (*step, weights.by_ref().take(step.parameters(0).len()).collect()));
        Self { layers: layers.collect(), history: vec![History::default(); steps.len()] }
    }

    pub fn read(steps: &[Step], file: &ModelFile) -> Result<Self> {
        let named = steps.iter().enumerate().flat_map(|(index, step)| step.parameters(index));
        let weights: Vec<_> =
            named.map(|(name, [rows, columns])| file.matrix(&name, rows, columns)).collect::<Result<_>>()?;
        if !weights.iter().flatten().all(|weight| weight.abs() < LARGEST_WEIGHT) {
            return Err(Error::Unfit("is damaged: it has weights that are NaN or absurdly large".into()));
        }
        Ok(Self::new(steps, weights))
    }

    /// Whether a frame's output depends on no later one.
    pub fn is_causal(&self) -> bool {
        self.layers.iter().all(|(step, _)| step.recurrent.is_none_or(|recurrent| recurrent.directions == 1))
    }

    /// Goes on from the frames of the last call.
    pub fn run(&mut self, input: &[f32]) -> Vec<f32> {
        let mut outputs: Vec<Vec<f32>> = Vec::with_capacity(self.layers.len());
        for ((step, weights), history) in self.layers.iter().zip(&mut self.history) {
            let (linear, mut output) = (step.linear, Vec::new());
            let first = history.frames.len() / linear.width();
            history.frames.extend_from_slice(outputs.last().map_or(input, Vec::as_slice));
            linear.apply(&history.frames, first, &weights[0], flat(&weights[1]), &mut output);
            history.frames.drain(..history.frames.len().saturating_sub((linear.frames - 1) * linear.width()));
            if let Some(recurrent) = step.recurrent {
                output = run_recurrent(recurrent, &weights[2], &output, history);
            }
            if let Some(skip) = step.skip {
                output.iter_mut().zip(&outputs[skip]).for_each(|(value, other)| *value += other);
            }
            outputs.push(output);
        }
        outputs.pop().unwrap_or_default()
    }
}
