//! Clips of speech, mixed as they are needed.

use super::{Dataset, Evaluate, Example, Loaded};
use crate::data::{Files, Mixer, Mixing};
use crate::loss::Loss;
use crate::random::{Purpose, random};
use crate::task::{denoise, extend, quality, separate};
use fastrand::Rng;
use rayon::prelude::*;
use serde::Deserialize;
use speech_models::{Design, Model, Output, RATE, WINDOW};
use std::sync::Arc;

/// A denoiser's clip has thousands of errors to validate it by, and a quality estimator's has one or two.
const VALIDATION_CLIPS: usize = 64;
const QUALITY_CLIPS: usize = 192;
/// Steps after which a corpus that is too large for memory is drawn from anew.
const ROUND: u32 = 500;

#[derive(Deserialize)]
pub struct Settings {
    network: Design,
    loss: Loss,
    training: Files,
    validation: Files,
    mixing: Mixing,
    seconds: f32,
    /// The path of the denoiser whose output is one kind of degradation.
    denoiser: Option<String>,
}

struct Speech {
    settings: Arc<Settings>,
    denoiser: Option<Model>,
    mixer: Mixer,
    seed: u32,
    round: u32,
}

impl Settings {
    fn length(&self) -> usize {
        ((self.seconds * RATE as f32) as usize / WINDOW).max(2) * WINDOW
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

    /// `length` is in samples at 16 kHz. With `turn`, rated recordings are taken in their order.
    fn example(
        self: &Arc<Self>,
        mixer: &Mixer,
        (length, turn): (usize, Option<usize>),
        mixing: Mixing,
        rng: &mut Rng,
    ) -> Example {
        let (design, own) = (&self.network, self.clone());
        let heard = |samples: &[f32]| speech_models::quality::features(design.input, samples);
        let (features, evaluate): (_, Evaluate) = match design.output {
            Output::Quality => {
                let [clean, damaged] = mixer.damaged(length, mixing, rng);
                let (features, scores) = (heard(&damaged), quality::Scores::of(clean, damaged));
                (features, Box::new(move |_, outputs| scores.evaluate(outputs)))
            }
            Output::Rating => {
                let (samples, rating) = mixer.rated(length, turn, rng);
                (heard(&samples), Box::new(move |warps, outputs| rating.evaluate(warps, outputs)))
            }
            Output::Highs => {
                let (features, highs) = extend::Highs::of(design, &mixer.narrowed(length, mixing, rng));
                (features, Box::new(move |_, outputs| highs.evaluate(outputs)))
            }
            Output::Talkers => {
                let (features, talkers) = separate::Talkers::of(design, mixer.two_talkers(length, mixing, rng));
                (features, Box::new(move |_, outputs| talkers.evaluate(&own.network, &own.loss, outputs)))
            }
            Output::Mask | Output::Filter | Output::Complex | Output::Waveform | Output::Gate => {
                let mut pair = denoise::Pair::new(design, mixer.clip(length, mixing, rng));
                let features = std::mem::take(&mut pair.features);
                (features, Box::new(move |_, outputs| pair.evaluate(&own.network, &own.loss, outputs)))
            }
        };
        Example { features, weight: 1.0, evaluate }
    }

    fn validation(self: &Arc<Self>, mixer: &Mixer) -> Vec<Example> {
        let output = self.network.output;
        // Clean stretches would swamp the mean gain, but are half of a gate's work.
        let noisy = Mixing { clean_share: 0.0, onset_share: 0.0, ..self.mixing };
        let plain = Mixing { variety: 0.0, ..if output == Output::Gate { self.mixing } else { noisy } };
        let count = match output {
            Output::Rating => mixer.recordings(),
            Output::Quality => QUALITY_CLIPS,
            _ => VALIDATION_CLIPS,
        };
        let example = |index: usize| {
            self.example(mixer, (self.length(), Some(index)), plain, &mut random(0, Purpose::Validation, index as u64))
        };
        (0..count).into_par_iter().map(example).collect()
    }
}

fn read_denoiser(path: &String) -> Result<Model, String> {
    formats::Source::at(path)
        .map_err(network::Error::from)
        .and_then(|source| network::ModelFile::read(&source))
        .and_then(|file| Model::read(&file, "denoise"))
        .map_err(|cause| format!("{path} {cause}"))
}

pub(super) fn load(settings: Settings, seed: u32) -> Result<Loaded, String> {
    let settings = Arc::new(settings);
    let steps = settings.network.plan().map_err(|cause| format!("The network {cause}"))?;
    let masked = settings.loss.weights.keys().find(|term| term.needs_mask());
    if let Some(term) = masked.filter(|_| matches!(settings.network.output, Output::Waveform | Output::Talkers)) {
        return Err(format!(
            "The loss {term:?} judges a mask, which a network on the waveform or a separator does not have"
        ));
    }
    let denoiser = settings.denoiser.as_ref().map(read_denoiser).transpose()?;
    let apart = settings.mixer(&settings.validation, &denoiser, &mut random(0, Purpose::Corpus, u64::MAX))?;
    let (validation, mut faults) = (settings.validation(&apart), apart.faults().cloned().collect::<Vec<_>>());
    drop(apart);
    let mixer = settings.mixer(&settings.training, &denoiser, &mut random(seed, Purpose::Corpus, 0))?;
    faults.extend(mixer.faults().cloned());
    let rated = settings.training.speech.iter().chain(&settings.validation.speech).filter_map(|entry| entry.rating);
    let tables = rated.map(|rating| rating.table + 1).max().unwrap_or(0);
    Ok(Loaded {
        steps,
        validation,
        tables,
        faults,
        training: Box::new(Speech { settings, denoiser, mixer, seed, round: 0 }),
    })
}

impl Dataset for Speech {
    fn draw(&self, step: u32, rng: &mut Rng) -> Example {
        self.settings.example(&self.mixer, (self.settings.length_at(step), None), self.settings.mixing, rng)
    }

    fn size(&self) -> f64 {
        self.mixer.seconds() / f64::from(self.settings.seconds)
    }

    fn advance(&mut self, step: u32) -> Result<Vec<String>, String> {
        if step / ROUND == self.round || !self.mixer.is_partial() {
            return Ok(Vec::new());
        }
        (self.round, self.mixer) = (step / ROUND, Mixer::default());
        let rng = &mut random(self.seed, Purpose::Corpus, self.round.into());
        self.mixer = self.settings.mixer(&self.settings.training, &self.denoiser, rng)?;
        Ok(self.mixer.faults().cloned().collect())
    }
}
