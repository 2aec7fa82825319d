//! Band-limited speech, as power spectrograms.

use super::effects::{add_at, between, gain, rms, spread};
use super::{Mixer, Mixing, hiss};
use dsp::Stft;
use fastrand::Rng;
use speech_models::RATE;
use speech_models::extend::levels::BINS;
use std::sync::LazyLock;

const BIN_HERTZ: f32 = 31.25;

static TRANSFORMS: LazyLock<[Stft; 2]> = LazyLock::new(|| [RATE, 3 * RATE].map(speech_models::transform));

pub(crate) struct Narrowed {
    pub whole: Vec<[f32; BINS]>,
    /// The same after a telephone line. It is valid up to the bin `edge`, and `whole` up to `end`.
    pub heard: Vec<[f32; BINS]>,
    pub edge: usize,
    pub end: usize,
}

/// Another microphone: slow waves over the octaves. Microphones differ most over 8 kHz, and old ones are dull there.
fn frequency_response(rng: &mut Rng) -> [f32; BINS] {
    let waves = [0.6, 1.3, 2.5].map(|pace| (pace, between(rng, 0.0, 3.0), between(rng, 0.0, std::f32::consts::TAU)));
    let bright = between(rng, -3.0, 15.0);
    std::array::from_fn(|bin| {
        let octave = ((bin as f32 + 4.0) * BIN_HERTZ / 8000.0).log2();
        let wavy: f32 = waves.iter().map(|(pace, size, start)| size * (pace * octave + start).sin()).sum();
        gain(2.0 * (wavy + bright * (octave + 0.3).clamp(0.0, 1.0)))
    })
}

impl Mixer {
    /// `length` is in samples at 16 kHz.
    pub fn narrowed(&self, length: usize, mixing: Mixing, rng: &mut Rng) -> Narrowed {
        // Full-band recordings are few, and all that the highest bands can be learned from.
        let tries = if rng.f32() < 0.4 { 30 } else { 1 };
        let wide = (0..tries).map(|_| self.speech.draw(rng)).find(|recording| recording.rate > RATE);
        let recording = wide.unwrap_or_else(|| self.speech.draw(rng));
        let (is_wide, is_varied) = (recording.rate > RATE, rng.f32() < mixing.variety);
        let start = rng.usize(..recording.samples.len());
        let going_round = recording.samples[start..].iter().chain(recording.samples.iter().cycle());
        let mut samples: Vec<f32> = going_round.take(length * (recording.rate / RATE) as usize).copied().collect();
        let level = rms(&samples);
        if !is_wide && !self.noise.is_empty() && rng.f32() < 0.2 {
            add_at(
                &mut samples,
                &self.any_noise(length, mixing, rng),
                level * gain(-between(rng, mixing.snr[0], mixing.snr[1])),
            );
        }
        if is_varied && rng.f32() < 0.3 {
            let hiss = hiss(samples.len(), rng);
            add_at(&mut samples, &hiss, level * gain(-between(rng, 30.0, 65.0)));
        }
        let (stretch, frequency_response) =
            if is_varied { (spread(rng, 0.88, 1.14), frequency_response(rng)) } else { (1.0, [1.0; BINS]) };
        let mut whole = Vec::new();
        TRANSFORMS[usize::from(is_wide)].each_power(&samples, |_, power| {
            whole.push(std::array::from_fn(|bin| {
                power.get((bin as f32 / stretch) as usize).unwrap_or(&0.0) * frequency_response[bin]
            }));
        });
        let end = 0.96 * recording.edge * stretch;
        let usual: &[f32] = if is_wide {
            &[2000.0, 4000.0, 8000.0, 8000.0, 8000.0, 8000.0]
        } else {
            &[2000.0, 2000.0, 3500.0, 4000.0, 4000.0]
        };
        let edge = if rng.f32() < 0.8 {
            usual[rng.usize(..usual.len())]
        } else {
            spread(rng, 1500.0, end.clamp(1500.0, 17_000.0))
        };
        let heard =
            if is_varied && edge <= 4000.0 && rng.f32() < 0.4 { telephoned(&whole, rng) } else { whole.clone() };
        Narrowed { whole, heard, edge: (edge / BIN_HERTZ) as usize, end: (end / BIN_HERTZ) as usize }
    }
}

/// With no lows, and with a codec's noise, which follows the speech.
fn telephoned(frames: &[[f32; BINS]], rng: &mut Rng) -> Vec<[f32; BINS]> {
    let (corner, order, noise) =
        (between(rng, 150.0, 330.0) / BIN_HERTZ, rng.i32(2..12), gain(-2.0 * between(rng, 25.0, 60.0)));
    let passed: [f32; BINS] = std::array::from_fn(|bin| 1.0 / (1.0 + (corner / (bin as f32 + 1.0)).powi(2 * order)));
    let one = |frame: &[f32; BINS]| {
        let kept: [f32; BINS] = std::array::from_fn(|bin| frame[bin] * passed[bin]);
        let floor = noise * kernels::sum(&kept[..128]) / 128.0;
        kept.map(|power| power + floor)
    };
    frames.iter().map(one).collect()
}
