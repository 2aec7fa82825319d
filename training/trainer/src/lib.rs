//! Trains a network, a step at a time. A step depends on the seed and its number alone, so a run can go on from any.

mod data;
mod device;
pub mod example;
pub mod graph;
pub mod loss;
mod optimizer;
pub mod penalized;

pub use device::gpu;

use data::{Files, Mixer, Mixing};
use denoise::{Design, Output, WINDOW};
use example::Example;
use fastrand::Rng;
use graph::Engine;
use loss::Loss;
use ndarray::Array2;
use network::{Activation, Shape, Stack, Step};
use optimizer::Optimizer;
use rayon::prelude::*;
use serde::Deserialize;

/// Clips that one thread takes at once.
const SHARD: usize = 8;
const VALIDATION_CLIPS: u64 = 64;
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
}

pub struct Trainer {
    settings: Settings,
    engine: Engine,
    steps: Vec<Step>,
    weights: Vec<Array2<f32>>,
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
        let own = if step.linear.activation == Activation::Relu { 1.3 } else { 1.0 };
        let gains = [if index + 1 == steps.len() { 0.1 } else { own }, 0.0, 0.7];
        for ((_, shape), gain) in step.parameters(index).into_iter().zip(gains) {
            weights.push(Array2::from_shape_simple_fn(shape, || gain * dsp::normal(rng) / (shape[0] as f32).sqrt()));
        }
    }
    weights
}

impl Settings {
    fn length(&self) -> usize {
        ((self.seconds * denoise::RATE as f32) as usize / WINDOW).max(2) * WINDOW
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
        let apart = Mixer::load(&settings.validation, &mut random(0, Purpose::Corpus, u64::MAX))?;
        // Clean stretches would swamp the mean gain, but are half of a gate's work.
        let noisy = Mixing { clean_share: 0.0, onset_share: 0.0, ..settings.mixing };
        let plain = Mixing { variety: 0.0, ..if network.output == Output::Gate { settings.mixing } else { noisy } };
        let clip = |index| apart.clip(settings.length(), plain, &mut random(0, Purpose::Validation, index));
        let validation =
            (0..VALIDATION_CLIPS).into_par_iter().map(|index| Example::new(network, clip(index))).collect();
        let mut faults: Vec<String> = apart.faults().cloned().collect();
        drop(apart);
        let mixer = Mixer::load(&settings.training, &mut random(seed, Purpose::Corpus, 0))?;
        faults.extend(mixer.faults().cloned());
        let weights = initial_weights(&steps, &mut random(seed, Purpose::Weights, 0));
        Ok(Self {
            optimizer: Optimizer::new(&weights),
            settings,
            engine,
            steps,
            weights,
            mixer,
            round: 0,
            validation,
            faults,
        })
    }

    pub fn parameters(&self) -> Vec<(String, Shape)> {
        self.steps.iter().enumerate().flat_map(|(index, step)| step.parameters(index)).collect()
    }

    /// Of the training speech.
    pub fn seconds(&self) -> f64 {
        self.mixer.seconds()
    }

    /// The weights in the order of `parameters`, then the optimizer's two moments of each.
    pub fn state(&self) -> Vec<f32> {
        self.weights.iter().chain(&self.optimizer.means).chain(&self.optimizer.squares).flatten().copied().collect()
    }

    /// As much of it as is given.
    pub fn restore(&mut self, state: &[f32]) {
        let all = self.weights.iter_mut().chain(&mut self.optimizer.means).chain(&mut self.optimizer.squares);
        all.flatten().zip(state).for_each(|(own, value)| *own = *value);
    }

    /// The summed loss and slopes of some clips of a step.
    fn shard(&self, step: u32, clips: &[usize]) -> (f32, Vec<Vec<f32>>) {
        let Settings { network, loss, mixing, input_noise, seed, .. } = &self.settings;
        let (mut examples, mut input, mut total) = (Vec::new(), Vec::new(), 0.0);
        for &clip in clips {
            let rng = &mut random(*seed, Purpose::Clip, u64::from(step) << 16 | clip as u64);
            let mut example = Example::new(network, self.mixer.clip(self.settings.length(), *mixing, rng));
            if *input_noise > 0.0 {
                let noise = data::hiss(example.cues.len(), rng);
                example.cues.iter_mut().zip(noise).for_each(|(cue, noise)| *cue += input_noise * noise);
            }
            input.append(&mut example.cues);
            examples.push(example);
        }
        let frames = input.len() / clips.len() / self.steps[0].linear.width();
        let slopes = self.engine.slopes((&self.steps, &self.weights), (input, frames), |outputs| {
            let each = examples.iter().zip(outputs.chunks_exact(outputs.len() / clips.len()));
            let verdicts: Vec<_> = each.map(|(example, outputs)| example.judge(network, loss, outputs)).collect();
            total = verdicts.iter().map(|verdict| verdict.loss).sum();
            verdicts.into_iter().map(|verdict| verdict.slopes).collect::<Vec<_>>().concat()
        });
        (total, slopes)
    }

    /// The mean loss before the step. It is NaN if that or a slope is not finite, or if the weights have blown up.
    pub fn step(&mut self, step: u32, rate: f32) -> Result<f32, String> {
        if step / ROUND != self.round && self.mixer.is_partial() {
            (self.round, self.mixer) = (step / ROUND, Mixer::default());
            self.mixer = Mixer::load(
                &self.settings.training,
                &mut random(self.settings.seed, Purpose::Corpus, self.round.into()),
            )?;
            self.faults.extend(self.mixer.faults().cloned());
        }
        let clips: Vec<usize> = (0..self.settings.batch).collect();
        let shards: Vec<_> = match self.engine {
            Engine::Kernels => clips.par_chunks(SHARD).map(|clips| self.shard(step, clips)).collect(),
            Engine::Plain(_) => vec![self.shard(step, &clips)],
        };
        let summed = shards.into_iter().reduce(|(total, mut sums), (loss, slopes)| {
            for (sums, slopes) in sums.iter_mut().zip(slopes) {
                sums.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += slope);
            }
            (total + loss, sums)
        });
        let (loss, slopes) = summed.ok_or("A batch needs a clip")?;
        if !(loss + slopes.iter().map(|own| dsp::energy(own)).sum::<f64>() as f32).is_finite() {
            return Ok(f32::NAN);
        }
        self.optimizer.update(&mut self.weights, &slopes, step, rate);
        let is_sound = self.weights.iter().flatten().all(|weight| weight.abs() < network::LARGEST_WEIGHT);
        Ok(if is_sound { loss / clips.len() as f32 } else { f32::NAN })
    }

    /// The mean loss, and the mean gain in SI-SDR, of the network as the main package runs it.
    pub fn validate(&self) -> (f32, Option<f64>) {
        let (Settings { network, loss, .. }, stack) = (&self.settings, Stack::new(&self.steps, self.weights.clone()));
        let judge = |example: &Example| {
            let verdict = example.judge(network, loss, &stack.clone().run(&example.cues));
            (verdict.loss, (network.output != Output::Gate).then(|| example.si_sdr_gain(&verdict.estimate)))
        };
        let (losses, gains): (Vec<f32>, Vec<_>) = self.validation.par_iter().map(judge).unzip();
        let count = losses.len() as f32;
        (kernels::sum(&losses) / count, gains.into_iter().sum::<Option<f64>>().map(|sum| sum / f64::from(count)))
    }
}
