//! Runs a list of layers, a frame or many at a time.

use crate::{Error, Memory, ModelFile, Result, Step};
use kernels::{flat, flat_mut, product_into};
use ndarray::{Array2, Axis, aview1, s};
use std::sync::Arc;

/// No training that went well comes near this.
pub const LARGEST_WEIGHT: f32 = 1e4;

#[derive(Clone, Default)]
struct Past {
    frames: Vec<f32>,
    state: Vec<f32>,
    inner: Vec<f32>,
}

/// A clone shares the weights, and has a past of its own.
#[derive(Clone)]
pub struct Stack {
    layers: Arc<[(Step, Vec<Array2<f32>>)]>,
    past: Vec<Past>,
}

fn remembered(memory: Memory, recurrent: &Array2<f32>, input: &[f32], past: &mut Past) -> Vec<f32> {
    let (Memory { units, ways, .. }, width) = (memory, memory.gates());
    let frames = input.len() / (ways * width);
    let (mut output, mut gates) = (vec![0.0; frames * ways * units], Array2::zeros((1, width)));
    for way in 0..ways {
        let (weights, mut fresh) = (recurrent.slice(s![way * units..(way + 1) * units, ..]), Past::default());
        let Past { state, inner, .. } = if ways == 1 { &mut *past } else { &mut fresh };
        state.resize(units, 0.0);
        inner.resize(units, 0.0);
        for row in Memory::order(way, frames).map(|frame| frame * ways + way) {
            product_into(&aview1(state).insert_axis(Axis(0)), &weights, &mut gates);
            memory.advance(&input[row * width..][..width], flat_mut(&mut gates), state, inner);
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
        Self { layers: layers.collect(), past: vec![Past::default(); steps.len()] }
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
        self.layers.iter().all(|(step, _)| step.memory.is_none_or(|memory| memory.ways == 1))
    }

    /// Goes on from the frames of the last call.
    pub fn run(&mut self, input: &[f32]) -> Vec<f32> {
        let mut outputs: Vec<Vec<f32>> = Vec::with_capacity(self.layers.len());
        for ((step, weights), past) in self.layers.iter().zip(&mut self.past) {
            let (linear, mut output) = (step.linear, Vec::new());
            let first = past.frames.len() / linear.width();
            past.frames.extend_from_slice(outputs.last().map_or(input, Vec::as_slice));
            linear.apply(&past.frames, first, &weights[0], flat(&weights[1]), &mut output);
            past.frames.drain(..past.frames.len().saturating_sub((linear.frames - 1) * linear.width()));
            if let Some(memory) = step.memory {
                output = remembered(memory, &weights[2], &output, past);
            }
            if let Some(skip) = step.skip {
                output.iter_mut().zip(&outputs[skip]).for_each(|(own, other)| *own += other);
            }
            outputs.push(output);
        }
        outputs.pop().unwrap_or_default()
    }
}
