//! Trains the networks of `speech_models`, a step at a time.
//!
//! Make a [`Trainer`] from [`Settings`], and call `step` and `validate`. A step depends on the seed and its number
//! alone, so a run can go on from any saved `state`. [`task`] draws the clips, [`graph`] backpropagates, and [`loss`]
//! has the losses.
//!
//! Gradients come from `burn`. The optimizers are Muon (Jordan et al., 2024) and AdamW (Loshchilov and Hutter, 2019).

mod data;
mod device;
pub mod graph;
pub mod loss;
mod optimizer;
pub mod penalized;
pub mod task;

pub use device::gpu;

use data::{Files, Mixer, Mixing};
use fastrand::Rng;
use graph::Engine;
use loss::Loss;
use ndarray::Array2;
use network::{Activation, Shape, Stack, Step};
use optimizer::Optimizer;
use rayon::prelude::*;
use serde::Deserialize;
use speech_models::{Design, Model, Output, WINDOW};
use task::{Example, ratings};

/// Clips that one thread takes at once.
const SHARD: usize = 8;
/// A denoiser's clip has thousands of errors to validate it by, and a quality estimator's has one or two.
const VALIDATION_CLIPS: usize = 64;
const QUALITY_CLIPS: usize = 192;
/// Steps after which a corpus that is too large for memory is drawn from anew.
const ROUND: u32 = 500;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Settings {
    pub network: Design,
    pub loss: Loss,
    pub training: Files,
    pub validation: Files,
    pub mixing: Mixing,
    pub seconds: f32,
    pub batch: usize,
    /// The standard deviation of the noise on the network's input.
    pub input_noise: f32,
    pub seed: u32,
    /// The path of the denoiser whose output is one kind of degradation.
    pub denoiser: Option<String>,
}

pub struct Trainer {
    settings: Settings,
    engine: Engine,
    steps: Vec<Step>,
    /// The network's, and last the warps of the tables of ratings.
    weights: Vec<Array2<f32>>,
    denoiser: Option<Model>,
    optimizer: Optimizer,
    mixer: Mixer,
    round: u32,
    validation: Vec<Example>,
    /// Files that were left out, and why.
    pub faults: Vec<String>,
}

#[derive(Clone, Copy)]
enum Purpose {
    Weights,
    Corpus,
    Clip,
    Validation,
}

fn random(seed: u32, purpose: Purpose, index: u64) -> Rng {
    let start = Rng::with_seed(u64::from(seed) << 2 | purpose as u64).u64(..);
    Rng::with_seed(Rng::with_seed(start ^ index).u64(..))
}

/// He et al., 2015. The last layer starts small, so that the first outputs are near the middle.
pub fn initial_weights(steps: &[Step], rng: &mut Rng) -> Vec<Array2<f32>> {
    let mut weights = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let hidden_gain = if step.linear.activation == Activation::Relu { 1.3 } else { 1.0 };
        let gains = [if index + 1 == steps.len() { 0.1 } else { hidden_gain }, 0.0, 0.7];
        for ((_, shape), gain) in step.parameters(index).into_iter().zip(gains) {
            weights.push(Array2::from_shape_simple_fn(shape, || gain * dsp::normal(rng) / (shape[0] as f32).sqrt()));
        }
    }
    weights
}

impl Settings {
    fn length(&self) -> usize {
        ((self.seconds * speech_models::RATE as f32) as usize / WINDOW).max(2) * WINDOW
    }

    /// A quality estimator must also do with the short clips that people have.
    fn length_at(&self, step: u32) -> usize {
        let is_short = self.network.output == Output::Quality && step % 4 == 3;
        let windows = self.length() / WINDOW;
        WINDOW * if is_short { 2 + (step as usize / 4) % (windows - 1) } else { windows }
    }

    fn mixer(&self, files: &Files, denoiser: &Option<Model>, rng: &mut Rng) -> Result<Mixer, String> {
        Mixer::load(files, self.network.output, denoiser.clone(), rng)
    }
}

impl Trainer {
    pub fn new(settings: Settings, engine: Engine) -> Result<Self, String> {
        let Settings { ref network, seed, .. } = settings;
        let steps = network.plan().map_err(|cause| format!("The network {cause}"))?;
        let masked = settings.loss.weights.keys().find(|term| term.needs_mask());
        if let Some(term) = masked.filter(|_| network.output == Output::Waveform) {
            return Err(format!("The loss {term:?} judges a mask, which a network on the waveform does not have"));
        }
        let read = |path: &String| {
            formats::Source::at(path)
                .map_err(network::Error::from)
                .and_then(|source| network::ModelFile::read(&source))
                .and_then(|file| Model::read(&file, "denoise"))
                .map_err(|cause| format!("{path} {cause}"))
        };
        let denoiser = settings.denoiser.as_ref().map(read).transpose()?;
        let apart = settings.mixer(&settings.validation, &denoiser, &mut random(0, Purpose::Corpus, u64::MAX))?;
        // Clean stretches would swamp the mean gain, but are half of a gate's work.
        let noisy = Mixing { clean_share: 0.0, onset_share: 0.0, ..settings.mixing };
        let plain = Mixing { variety: 0.0, ..if network.output == Output::Gate { settings.mixing } else { noisy } };
        let count = match network.output {
            Output::Rating => apart.recordings(),
            Output::Quality => QUALITY_CLIPS,
            _ => VALIDATION_CLIPS,
        };
        let example = |index: usize| {
            let rng = &mut random(0, Purpose::Validation, index as u64);
            Example::draw(network, &apart, (settings.length(), Some(index)), plain, rng)
        };
        let validation = (0..count).into_par_iter().map(example).collect();
        let mut faults: Vec<String> = apart.faults().cloned().collect();
        drop(apart);
        let mixer = settings.mixer(&settings.training, &denoiser, &mut random(seed, Purpose::Corpus, 0))?;
        faults.extend(mixer.faults().cloned());
        let mut weights = initial_weights(&steps, &mut random(seed, Purpose::Weights, 0));
        let rated = settings.training.speech.iter().chain(&settings.validation.speech).filter_map(|entry| entry.rating);
        weights.push(Array2::zeros((rated.map(|rating| rating.table + 1).max().unwrap_or(0), ratings::WARP)));
        Ok(Self {
            optimizer: Optimizer::new(&weights),
            settings,
            engine,
            steps,
            weights,
            denoiser,
            mixer,
            round: 0,
            validation,
            faults,
        })
    }

    pub fn parameters(&self) -> Vec<(String, Shape)> {
        self.steps.iter().enumerate().flat_map(|(index, step)| step.parameters(index)).collect()
    }

    /// What the network's score becomes on a table's scale.
    pub fn warped(&self, table: usize, score: f32) -> f32 {
        ratings::warped(self.parts().1.row(table), score).0
    }

    fn parts(&self) -> (&[Array2<f32>], &Array2<f32>) {
        self.weights.split_last().map(|(warps, layers)| (layers, warps)).expect("the warps")
    }

    /// Seconds of training speech.
    pub fn seconds(&self) -> f64 {
        self.mixer.seconds()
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

    /// The summed loss and gradients of some clips of a step.
    fn shard(&self, step: u32, clips: &[usize]) -> (f32, Vec<Vec<f32>>) {
        let Settings { network, loss, mixing, input_noise, seed, .. } = &self.settings;
        let (mut examples, mut input, mut total) = (Vec::new(), Vec::new(), 0.0);
        for &clip in clips {
            let rng = &mut random(*seed, Purpose::Clip, u64::from(step) << 16 | clip as u64);
            let mut example = Example::draw(network, &self.mixer, (self.settings.length_at(step), None), *mixing, rng);
            if *input_noise > 0.0 {
                let noise = data::hiss(example.features.len(), rng);
                example.features.iter_mut().zip(noise).for_each(|(feature, noise)| *feature += input_noise * noise);
            }
            input.append(&mut example.features);
            examples.push(example);
        }
        let frames = input.len() / clips.len() / self.steps[0].linear.width();
        let (weights, warps) = self.parts();
        let mut warp_gradients = vec![0.0; warps.len()];
        let mut gradients = self.engine.gradients((&self.steps, weights), (input, frames), |outputs| {
            let each = examples.iter().zip(outputs.chunks_exact(outputs.len() / clips.len()));
            let results: Vec<_> =
                each.map(|(example, outputs)| example.evaluate(network, loss, warps, outputs)).collect();
            total = results.iter().map(|evaluated| evaluated.loss).sum();
            for evaluated in &results {
                warp_gradients.iter_mut().zip(&evaluated.warp_gradients).for_each(|(sum, gradient)| *sum += gradient);
            }
            results.into_iter().map(|evaluated| evaluated.gradients).collect::<Vec<_>>().concat()
        });
        gradients.push(warp_gradients);
        (total, gradients)
    }

    /// The mean loss before the step. It is NaN if that or a gradient is not finite, or if the weights have diverged.
    pub fn step(&mut self, step: u32, rate: f32) -> Result<f32, String> {
        if step / ROUND != self.round && self.mixer.is_partial() {
            (self.round, self.mixer) = (step / ROUND, Mixer::default());
            self.mixer = self.settings.mixer(
                &self.settings.training,
                &self.denoiser,
                &mut random(self.settings.seed, Purpose::Corpus, self.round.into()),
            )?;
            self.faults.extend(self.mixer.faults().cloned());
        }
        let clips: Vec<usize> = (0..self.settings.batch).collect();
        let shards: Vec<_> = match self.engine {
            Engine::Kernels => clips.par_chunks(SHARD).map(|clips| self.shard(step, clips)).collect(),
            Engine::Plain(_) => vec![self.shard(step, &clips)],
        };
        let summed = shards.into_iter().reduce(|(total, mut sums), (loss, gradients)| {
            for (sums, gradients) in sums.iter_mut().zip(gradients) {
                sums.iter_mut().zip(gradients).for_each(|(sum, gradient)| *sum += gradient);
            }
            (total + loss, sums)
        });
        let (loss, gradients) = summed.ok_or("A batch needs a clip")?;
        if !(loss + gradients.iter().map(|gradient| dsp::energy(gradient)).sum::<f64>() as f32).is_finite() {
            return Ok(f32::NAN);
        }
        self.optimizer.update(&mut self.weights, &gradients, step, rate);
        let is_sound = self.weights.iter().flatten().all(|weight| weight.abs() < network::LARGEST_WEIGHT);
        Ok(if is_sound { loss / clips.len() as f32 } else { f32::NAN })
    }

    /// The mean loss, and the mean gain in SI-SDR, of the network as the main package runs it.
    pub fn validate(&self) -> (f32, Option<f64>) {
        let (Settings { network, loss, .. }, stack) = (&self.settings, Stack::new(&self.steps, self.weights.clone()));
        let evaluate = |example: &Example| {
            let evaluated = example.evaluate(network, loss, self.parts().1, &stack.clone().run(&example.features));
            (evaluated.loss, example.si_sdr_gain(&evaluated))
        };
        let (losses, gains): (Vec<f32>, Vec<_>) = self.validation.par_iter().map(evaluate).unzip();
        let count = losses.len() as f32;
        (kernels::sum(&losses) / count, gains.into_iter().sum::<Option<f64>>().map(|sum| sum / f64::from(count)))
    }
}
