//! Trains the networks of `speech_models` and `sequences`, a step at a time.
//!
//! Make a [`Trainer`] from [`Settings`], and call `step` and `validate`. A step depends on the seed and its number
//! alone, so a run can go on from any saved `state`. [`Data`] says where the examples come from, [`graph`]
//! backpropagates, and [`task`] and [`loss`] judge the outputs.
//!
//! Gradients come from `burn`. The optimizers are Muon (Jordan et al., 2024) and AdamW (Loshchilov and Hutter, 2019).

mod data;
mod dataset;
mod device;
pub mod graph;
mod initial;
pub mod loss;
mod optimizer;
pub mod penalized;
mod random;
pub mod task;

pub use dataset::Data;
pub use device::gpu;
pub use initial::initial_weights;

use dataset::{Dataset, Example, Loaded};
use graph::Engine;
use ndarray::Array2;
use network::{Operation, Recurrent, Shape, Stack, Step};
use optimizer::Optimizer;
use random::{Purpose, random};
use rayon::prelude::*;
use serde::Deserialize;
use task::ratings;

/// Examples that one thread takes at once.
const SHARD: usize = 8;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub data: Data,
    pub batch: usize,
    /// The standard deviation of the noise on the network's input.
    pub input_noise: f32,
    pub seed: u32,
}

pub struct Trainer {
    batch: usize,
    input_noise: f32,
    seed: u32,
    engine: Engine,
    steps: Vec<Step>,
    /// The network's, and last the warps of the tables of ratings.
    weights: Vec<Array2<f32>>,
    optimizer: Optimizer,
    training: Box<dyn Dataset>,
    validation: Vec<Example>,
    /// Files that were left out, and why.
    pub faults: Vec<String>,
}

/// Of some examples: their weighted losses, their weights, and the gradients.
struct Sums {
    loss: f32,
    weight: f32,
    gradients: Vec<Vec<f32>>,
}

impl Sums {
    fn plus(mut self, other: Self) -> Self {
        for (sums, gradients) in self.gradients.iter_mut().zip(other.gradients) {
            sums.iter_mut().zip(gradients).for_each(|(sum, gradient)| *sum += gradient);
        }
        Self { loss: self.loss + other.loss, weight: self.weight + other.weight, ..self }
    }
}

impl Trainer {
    pub fn new(Settings { data, batch, input_noise, seed }: Settings, engine: Engine) -> Result<Self, String> {
        let Loaded { steps, training, validation, tables, faults } = data.load(seed)?;
        let mut weights = initial_weights(&steps, &mut random(seed, Purpose::Weights, 0));
        weights.push(Array2::zeros((tables, ratings::WARP)));
        let optimizer = Optimizer::new(&weights);
        Ok(Self { batch, input_noise, seed, engine, steps, weights, optimizer, training, validation, faults })
    }

    pub fn parameters(&self) -> Vec<(String, Shape)> {
        self.steps.iter().flat_map(Step::parameters).collect()
    }

    /// What the network's score becomes on a table's scale.
    pub fn warped(&self, table: usize, score: f32) -> f32 {
        ratings::warped(self.parts().1.row(table), score).0
    }

    fn parts(&self) -> (&[Array2<f32>], &Array2<f32>) {
        self.weights.split_last().map(|(warps, layers)| (layers, warps)).expect("the warps")
    }

    /// The examples in an epoch.
    pub fn examples(&self) -> f64 {
        self.training.size()
    }

    /// The weights in the order of `parameters` and the warps, then the optimizer's two moments of each.
    pub fn state(&self) -> Vec<f32> {
        self.weights.iter().chain(&self.optimizer.means).chain(&self.optimizer.squares).flatten().copied().collect()
    }

    /// As much of it as is given.
    pub fn restore(&mut self, state: &[f32]) {
        let all = self.weights.iter_mut().chain(&mut self.optimizer.means).chain(&mut self.optimizer.squares);
        all.flatten().zip(state).for_each(|(weight, value)| *weight = *value);
    }

    fn draw(&self, step: u32, index: usize) -> Example {
        let rng = &mut random(self.seed, Purpose::Clip, u64::from(step) << 16 | index as u64);
        let mut example = self.training.draw(step, rng);
        if self.input_noise > 0.0 {
            let noise = data::hiss(example.features.len(), rng);
            example.features.iter_mut().zip(noise).for_each(|(feature, noise)| *feature += self.input_noise * noise);
        }
        example
    }

    /// A forward and a backward pass, on examples of one length.
    fn pass(&self, examples: &[Example]) -> Sums {
        let input = examples.iter().map(|example| &example.features[..]).collect::<Vec<_>>().concat();
        let frames = examples[0].features.len() / self.steps[0].input.iter().product::<usize>();
        let (weights, warps) = self.parts();
        let (mut warp_gradients, mut loss) = (vec![0.0; warps.len()], 0.0);
        let mut gradients = self.engine.gradients((&self.steps, weights), (input, frames), |outputs| {
            let mut gradients = Vec::with_capacity(outputs.len());
            for (example, outputs) in examples.iter().zip(outputs.chunks_exact(outputs.len() / examples.len())) {
                let evaluated = (example.evaluate)(warps, outputs);
                loss += example.weight * evaluated.loss;
                warp_gradients.iter_mut().zip(evaluated.warp_gradients).for_each(|(sum, gradient)| *sum += gradient);
                gradients.extend(evaluated.gradients);
            }
            gradients
        });
        gradients.push(warp_gradients);
        Sums { loss, weight: examples.iter().map(|example| example.weight).sum(), gradients }
    }

    /// Only a recurrent layer on whole frames gains from several clips at once. Without one, a single clip keeps more
    /// in the cache.
    fn pass_size(&self) -> usize {
        let is_on_frames = |step: &Step| matches!(step.operation, Operation::Recurrent(Recurrent { positions: 1, .. }));
        if matches!(self.engine, Engine::Kernels) && !self.steps.iter().any(is_on_frames) { 1 } else { usize::MAX }
    }

    fn shard(&self, step: u32, indices: &[usize]) -> Option<Sums> {
        let mut examples: Vec<_> = indices.iter().map(|&index| self.draw(step, index)).collect();
        examples.sort_by_key(|example| example.features.len());
        let groups = examples.chunk_by(|a, b| a.features.len() == b.features.len());
        groups.flat_map(|group| group.chunks(self.pass_size())).map(|examples| self.pass(examples)).reduce(Sums::plus)
    }

    /// The mean loss before the step. It is NaN if that or a gradient is not finite, or if the weights have diverged.
    pub fn step(&mut self, step: u32, rate: f32) -> Result<f32, String> {
        self.faults.extend(self.training.advance(step)?);
        let indices: Vec<usize> = (0..self.batch).collect();
        let size = if matches!(self.engine, Engine::Kernels) { SHARD } else { self.batch.max(1) };
        let shards: Vec<_> = indices.par_chunks(size).filter_map(|indices| self.shard(step, indices)).collect();
        let Sums { loss, weight, gradients } = shards.into_iter().reduce(Sums::plus).ok_or("A batch needs a clip")?;
        if !(loss + gradients.iter().map(|gradient| dsp::energy(gradient)).sum::<f64>() as f32).is_finite() {
            return Ok(f32::NAN);
        }
        self.optimizer.update(&mut self.weights, &gradients, step, rate);
        let is_sound = self.weights.iter().flatten().all(|weight| weight.abs() < network::LARGEST_WEIGHT);
        Ok(if is_sound { loss / weight } else { f32::NAN })
    }

    /// The mean loss and the mean of the task's measure, of the network as the main package runs it.
    pub fn validate(&self) -> (f32, Option<f64>) {
        let stack = Stack::new(&self.steps, self.weights.clone());
        let evaluate = |Example { features, weight, evaluate }: &Example| {
            let evaluated = evaluate(self.parts().1, &stack.clone().run(features));
            (weight * evaluated.loss, evaluated.measure.map(|measure| f64::from(*weight) * measure))
        };
        let (losses, measures): (Vec<f32>, Vec<_>) = self.validation.par_iter().map(evaluate).unzip();
        let count: f32 = self.validation.iter().map(|example| example.weight).sum();
        (kernels::sum(&losses) / count, measures.into_iter().sum::<Option<f64>>().map(|sum| sum / f64::from(count)))
    }
}
