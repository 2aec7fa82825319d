//! Clean and noisy clips, made as they are needed.

mod corpus;
mod damage;
mod effects;
mod made_up;
mod narrow;
mod talkers;

pub use corpus::Entry;
pub(crate) use made_up::hiss;
pub(crate) use narrow::Narrowed;

use crate::task::ratings::Rating;
use corpus::{Corpus, Use};
use effects::{
    HERTZ, add_at, between, early_and_late, equalize, filter, gain, in_room, pass, played, rms, roughen, spread,
    through_rate, wander,
};
use fastrand::Rng;
use serde::Deserialize;
use speech_models::{Model, Output};

/// Samples of speech that are held at once (1 GB). Noise gets a quarter as many.
const BUDGET: usize = 1 << 28;
/// With `dereverb`, the share of clips that are in a room.
const REVERBERANT: f32 = 0.85;

#[derive(Clone, Deserialize)]
pub struct Files {
    /// With a parallel corpus, nothing is mixed.
    pub speech: Vec<Entry>,
    pub noise: Vec<Entry>,
    pub rooms: Vec<Entry>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mixing {
    pub snr: [f32; 2],
    /// The share of clips whose noise is changed, or made up.
    pub variety: f32,
    /// The share of clips with next to no noise.
    pub clean_share: f32,
    /// The share of clips whose noise starts late.
    pub onset_share: f32,
    /// Whether reverberation later than 50 ms is left out of the clean speech.
    #[serde(default)]
    pub dereverb: bool,
}

#[derive(Default)]
pub(crate) struct Mixer {
    speech: Corpus,
    noise: Corpus,
    rooms: Corpus,
    /// The denoiser whose output is one kind of degradation.
    denoiser: Option<Model>,
}

impl Mixer {
    /// For a network with this `output`.
    pub fn load(files: &Files, output: Output, denoiser: Option<Model>, rng: &mut Rng) -> Result<Self, String> {
        let mut load = |entries: &[Entry], budget: usize, bias: f32, is_wide: bool| {
            let corpus = Corpus::load(entries, Use { budget, bias, is_wide }, rng);
            match corpus.faults.first() {
                Some(fault) if corpus.is_empty() => Err(format!("{fault}, and no other file beside it can be used")),
                _ => Ok(corpus),
            }
        };
        let speech = load(&files.speech, BUDGET, f32::from(output != Output::Rating), output == Output::Highs)?;
        // Each file of noise is another kind, so a long one counts for little more than a short one.
        let noise = load(&files.noise, BUDGET / 4, 0.4, false)?;
        let is_enough = |recording: &corpus::Recording| match output {
            Output::Rating => recording.rating.is_some(),
            Output::Highs | Output::Talkers => true,
            _ => !noise.is_empty() || !recording.twin.is_empty(),
        };
        if speech.is_empty() || !speech.recordings.iter().all(is_enough) {
            return Err("Training needs speech and noise, pairs, or ratings".into());
        }
        Ok(Self { speech, noise, rooms: load(&files.rooms, BUDGET / 32, 0.0, false)?, denoiser })
    }

    pub fn recordings(&self) -> usize {
        self.speech.recordings.len()
    }

    /// A stretch of a recording, which goes round if it is short, and its rating. `turn` names the recording.
    pub fn rated(&self, length: usize, turn: Option<usize>, rng: &mut Rng) -> (Vec<f32>, Rating) {
        let recording = turn.map_or_else(|| self.speech.draw(rng), |turn| &self.speech.recordings[turn]);
        let start =
            rng.usize(..recording.samples.len().checked_sub(length).map_or(recording.samples.len(), |spare| spare + 1));
        let samples =
            recording.samples[start..].iter().chain(recording.samples.iter().cycle()).take(length).copied().collect();
        (samples, recording.rating.expect("checked as it was loaded"))
    }

    pub fn faults(&self) -> impl Iterator<Item = &String> {
        [&self.speech, &self.noise, &self.rooms].into_iter().flat_map(|corpus| &corpus.faults)
    }

    pub fn is_partial(&self) -> bool {
        [&self.speech, &self.noise, &self.rooms].into_iter().any(Corpus::is_partial)
    }

    pub fn seconds(&self) -> f64 {
        self.speech.seconds()
    }

    /// The clean clip, and the noisy one.
    pub fn clip(&self, length: usize, mixing: Mixing, rng: &mut Rng) -> [Vec<f32>; 2] {
        if self.noise.is_empty() {
            let recording = self.speech.draw(rng);
            let start = rng.usize(..=recording.samples.len().saturating_sub(length));
            return [&recording.samples, &recording.twin]
                .map(|side| side[start..].iter().copied().chain(std::iter::repeat(0.0)).take(length).collect());
        }
        let mut clean = self.talk(length, mixing.variety > 0.0, rng);
        let mut late = Vec::new();
        if !self.rooms.is_empty() && rng.f32() < if mixing.dereverb { REVERBERANT } else { 0.2 } {
            match mixing.dereverb {
                true => [clean, late] = early_and_late(&clean, &self.rooms.draw(rng).samples, rng),
                false => in_room(&mut clean, &self.rooms.draw(rng).samples, 24.0, rng),
            }
        }
        let noise = self.any_noise(length, mixing, rng);
        let snr = if rng.f32() < mixing.clean_share {
            between(rng, 30.0, 90.0)
        } else {
            between(rng, mixing.snr[0], mixing.snr[1])
        };
        let level = rms(&clean) * gain(-snr);
        // Even a studio has a rumble too low to hear, which is no reason to clean.
        if snr > 30.0 && rng.f32() < 0.5 * mixing.variety {
            let (mut rumble, level) = (hiss(length, rng), rms(&clean) * gain(-between(rng, 14.0, 35.0)));
            filter(&mut rumble, [spread(rng, 10.0, 60.0), spread(rng, 40.0, 400.0)].map(|hertz| pass(hertz, true)));
            add_at(&mut clean, &rumble, level);
        }
        // A stream has pauses in which the last words are forgotten.
        if rng.f32() < 0.14f32.min(mixing.variety) {
            let kept = if rng.f32() < 0.5 { 0 } else { rng.usize(length / 8..length / 2) };
            for (at, sample) in [&mut clean, &mut late].into_iter().flat_map(|part| part.iter_mut().enumerate()) {
                *sample *= (kept.saturating_sub(at) as f32 / 800.0).min(1.0);
            }
        }
        let mut noisy = clean.clone();
        noisy.iter_mut().zip(late).for_each(|(sum, sample)| *sum += sample);
        // A noise may start in the middle of a talk.
        let start = if rng.f32() < mixing.onset_share { rng.usize(..3 * length / 4) } else { 0 };
        add_at(&mut noisy[start..], &noise[start..], level);
        if rng.f32() < 0.1 * mixing.variety {
            let rate = rng.choice([8000, 8000, 11_025, 12_000, 14_000]).unwrap_or(8000);
            [&mut clean, &mut noisy].into_iter().for_each(|side| through_rate(side, rate));
        }
        [clean, noisy]
    }

    /// Utterances with pauses, each at a level of its own.
    fn talk(&self, length: usize, is_varied: bool, rng: &mut Rng) -> Vec<f32> {
        let (mut talk, mut at) = (vec![0.0; length], if rng.f32() < 0.4 { rng.usize(..length / 2) } else { 0 });
        let mut from_start = at > 0;
        while at < length {
            let samples = &self.speech.draw(rng).samples;
            let speed = match rng.u32(..100) {
                0..66 if is_varied => spread(rng, 0.8, 1.15),
                // Children.
                66..76 if is_varied => spread(rng, 1.15, 1.45),
                _ => 1.0,
            };
            let spare = samples.len().saturating_sub(length - at);
            let start = if from_start && rng.bool() { 0 } else { rng.usize(..=spare) };
            let mut part =
                played(samples, start, speed, (((samples.len() - start) as f32 / speed) as usize).min(length - at));
            part.iter_mut().take(160).enumerate().for_each(|(index, sample)| *sample *= index as f32 / 160.0);
            let scale = gain(between(rng, -5.0, 5.0)) / rms(&samples[..samples.len().min(10 * length)]);
            talk[at..].iter_mut().zip(&part).for_each(|(sum, sample)| *sum = scale * sample);
            (at, from_start) = (at + part.len() + rng.usize(1..HERTZ as usize), true);
        }
        if is_varied && rng.f32() < 0.06 {
            roughen(&mut talk, rng);
        }
        if is_varied && rng.f32() < 0.8 {
            equalize(&mut talk, 6.0, [-7.0, 9.0], rng);
        }
        talk
    }

    fn any_noise(&self, length: usize, mixing: Mixing, rng: &mut Rng) -> Vec<f32> {
        match rng.f32() < mixing.variety {
            true => self.varied_noise(length, rng),
            false if mixing.variety > 0.0 => self.similar_noise(length, rng),
            false => self.recorded_noise(length, 1.0, rng),
        }
    }

    /// Another day's recording of the same. A network would learn a short sample by heart.
    fn similar_noise(&self, length: usize, rng: &mut Rng) -> Vec<f32> {
        let mut noise = vec![0.0; length];
        for layer in 0..rng.usize(1..3) {
            let mut part = self.recorded_noise(length, spread(rng, 0.85, 1.18), rng);
            equalize(&mut part, 4.0, [-4.0, 4.0], rng);
            add_at(&mut noise, &part, gain(between(rng, -10.0, 0.0) * layer as f32));
        }
        noise
    }

    fn recorded_noise(&self, length: usize, speed: f32, rng: &mut Rng) -> Vec<f32> {
        let samples = &self.noise.draw(rng).samples;
        played(samples, rng.usize(..samples.len()), speed, length)
    }

    fn babble(&self, length: usize, rng: &mut Rng) -> Vec<f32> {
        let mut babble = vec![0.0; length];
        for _ in 0..rng.usize(5..20) {
            let samples = &self.speech.draw(rng).samples;
            let start = rng.usize(..samples.len());
            let voice: Vec<f32> = samples[start..].iter().chain(samples.iter().cycle()).take(length).copied().collect();
            add_at(&mut babble, &voice, gain(between(rng, -8.0, 0.0)));
        }
        babble
    }

    fn one_noise(&self, length: usize, rng: &mut Rng) -> Vec<f32> {
        let kind = rng.u32(..100);
        let mut noise = match kind {
            0..14 => self.babble(length, rng),
            14..26 => made_up::clatter(length, rng),
            26..38 => made_up::rush(length, rng),
            38..41 => made_up::hum(length, rng),
            _ => self.recorded_noise(
                length,
                if rng.bool() { spread(rng, 0.55, 1.6) } else { between(rng, 0.9, 1.1) },
                rng,
            ),
        };
        if !self.rooms.is_empty() && rng.f32() < if kind < 26 { 0.75 } else { 0.15 } {
            in_room(&mut noise, &self.rooms.draw(rng).samples, 4.0, rng);
        }
        equalize(&mut noise, 10.0, [-8.0, 20.0], rng);
        if rng.f32() < 0.1 {
            filter(&mut noise, [pass(spread(rng, 300.0, 5000.0), rng.f32() < 0.7)]);
        }
        if rng.f32() < 0.15 {
            wander(&mut noise, spread(rng, 0.2, 2.0), 10.0, rng);
        }
        noise
    }

    fn varied_noise(&self, length: usize, rng: &mut Rng) -> Vec<f32> {
        let mut noise = vec![0.0; length];
        for layer in 0..rng.usize(1..4) {
            add_at(&mut noise, &self.one_noise(length, rng), gain(between(rng, -12.0, 0.0) * layer as f32));
        }
        if rng.f32() < 0.35 {
            add_at(&mut noise, &made_up::rumble(length, rng), gain(between(rng, -15.0, 6.0)));
        }
        if rng.f32() < 0.5 {
            add_at(&mut noise, &made_up::rush(length, rng), gain(between(rng, -35.0, -10.0)));
        }
        noise
    }
}
