//! Degradations of speech, for training a quality estimator.

use super::effects::{add_at, between, filter, gain, pass, rms, spread, through_rate};
use super::{Mixer, Mixing};
use dsp::OverlapAdd;
use enhance::{Enhancer, Method};
use fastrand::Rng;
use ropus::{Application, Bitrate, Channels, DecodeMode, Decoder, Encoder};
use speech_models::{BINS, NoiseTracker, RATE};

/// 20 ms.
const PACKET: usize = 320;

impl Mixer {
    /// The clean clip, and the same with any number of faults, in the order in which a call would meet them.
    pub fn damaged(&self, length: usize, mixing: Mixing, rng: &mut Rng) -> [Vec<f32>; 2] {
        if self.noise.is_empty() {
            return self.clip(length, mixing, rng);
        }
        let (mut clean, noise) = (self.talk(length, mixing.variety > 0.0, rng), self.any_noise(length, mixing, rng));
        let (level, kind) = (rms(&clean), rng.f32());
        if kind < 0.1 {
            // No speech, or only the start of some.
            clean[if kind < 0.06 { 0 } else { rng.usize(..length) }..].fill(0.0);
        }
        let mut damaged = clean.clone();
        if !self.rooms.is_empty() && rng.f32() < 0.12 {
            reverberate(&mut damaged, &self.rooms.draw(rng).samples, rng);
        }
        let is_noisy = kind < 0.06 || rng.f32() < 0.85;
        if is_noisy {
            add_at(&mut damaged, &noise, level * gain(-between(rng, mixing.snr[0], mixing.snr[1])));
        }
        let probabilities = if is_noisy { [0.07, 0.35, 0.1, 0.06, 0.05] } else { [0.07, 0.05, 0.1, 0.25, 0.2] };
        let [is_clipped, is_denoised, is_cut, is_coded, has_losses] =
            probabilities.map(|probability| rng.f32() < probability);
        if is_clipped {
            clip(&mut damaged, rng);
        }
        if is_denoised {
            self.denoise(&mut damaged, rng);
        }
        if is_cut {
            cut_band(&mut damaged, rng);
        }
        if is_coded {
            code(&mut damaged, rng);
        }
        if has_losses {
            lose_packets(&mut damaged, rng);
        }
        [clean, damaged]
    }

    /// Ours, RNNoise, or a plain Wiener filter; at times with some of the input left in.
    fn denoise(&self, samples: &mut [f32], rng: &mut Rng) {
        let by = |method: Method| Enhancer::new(vec![method], RATE).push(samples, true);
        let cleaned = match (rng.u32(..10), &self.denoiser) {
            (0..6, Some(model)) => by(Method::Network(model.clone())),
            (6..8, _) => by(Method::Rnnoise),
            _ => wiener(samples, between(rng, 0.7, 0.98)),
        };
        let left = if rng.f32() < 0.25 { gain(-between(rng, 6.0, 30.0)) } else { 0.0 };
        samples.iter_mut().zip(cleaned).for_each(|(sample, cleaned)| *sample = cleaned + left * (*sample - cleaned));
    }
}

/// The direct sound stays in time with the clean clip.
fn reverberate(samples: &mut [f32], response: &[f32], rng: &mut Rng) {
    let direct = (0..response.len()).max_by(|&a, &b| response[a].abs().total_cmp(&response[b].abs())).unwrap_or(0);
    let share = gain(-between(rng, 0.0, 15.0)) / response[direct];
    let mut taps: Vec<f32> = response[direct..].iter().take(RATE as usize).map(|tap| tap * share).collect();
    taps.iter_mut().take(24).enumerate().for_each(|(at, tap)| *tap = f32::from(at == 0));
    let damaged = dsp::convolve(samples, &taps);
    samples.copy_from_slice(&damaged[..samples.len()]);
}

fn clip(samples: &mut [f32], rng: &mut Rng) {
    let most = rms(samples) * spread(rng, 0.2, 4.0);
    samples.iter_mut().for_each(|sample| *sample = sample.clamp(-most, most));
}

/// With the decision-directed SNR (Ephraim and Malah, 1984).
fn wiener(samples: &[f32], smoothing: f32) -> Vec<f32> {
    let (mut tracker, mut kept) = (NoiseTracker::new(BINS + 1), [0.0; BINS + 1]);
    OverlapAdd::new(speech_models::transform(RATE), 1).push(&[samples], true, |spectra, _| {
        let power: Vec<f32> = spectra[0].iter().map(|value| value.norm_sqr() + 1e-20).collect();
        tracker.update(&power);
        for (bin, value) in spectra[0].iter_mut().enumerate() {
            let snr = (smoothing * kept[bin] + (1.0 - smoothing) * (power[bin] - tracker.power[bin]).max(0.0))
                / tracker.power[bin];
            *value *= (1.0 - 1.0 / (1.0 + snr)).max(0.05);
            kept[bin] = value.norm_sqr();
        }
    })
}

fn cut_band(samples: &mut Vec<f32>, rng: &mut Rng) {
    through_rate(samples, rng.choice([4000, 6000, 7000, 8000, 8000, 8000, 11_025, 12_000]).unwrap_or(8000));
    if rng.f32() < 0.3 {
        // Forwards and backwards, since a phase shift cannot be heard.
        let high_pass = pass(between(rng, 100.0, 300.0), false);
        for _ in 0..2 {
            filter(samples, [high_pass]);
            samples.reverse();
        }
    }
}

/// µ-law with few bits, or Opus.
fn code(samples: &mut [f32], rng: &mut Rng) {
    let peak = samples.iter().fold(1e-12, |peak, sample| sample.abs().max(peak));
    if rng.f32() < 0.4 {
        let steps = (1 << rng.u32(2..8)) as f32 / 256f32.ln();
        let coded = |size: f32| ((255.0 * size / peak).ln_1p() * steps).round() / steps;
        return samples
            .iter_mut()
            .for_each(|sample| *sample = sample.signum() * coded(sample.abs()).exp_m1() * peak / 255.0);
    }
    let builder = Encoder::builder(RATE, Channels::Mono, Application::Audio).complexity(0);
    let mut encoder = builder.bitrate(Bitrate::Bits(spread(rng, 6e3, 32e3) as u32)).build().expect("valid settings");
    let (mut decoder, delay) =
        (Decoder::new(RATE, Channels::Mono).expect("a valid rate"), encoder.lookahead() as usize);
    let mut signal: Vec<f32> = samples.iter().map(|sample| 0.5 * sample / peak).collect();
    signal.resize((signal.len() + delay).next_multiple_of(PACKET), 0.0);
    for frame in signal.chunks_exact_mut(PACKET) {
        let mut packet = [0; 1500];
        let length = encoder.encode_float(frame, &mut packet).expect("a whole frame");
        decoder.decode_float(&packet[..length], frame, DecodeMode::Normal).expect("our own packet");
    }
    samples.iter_mut().zip(&signal[delay..]).for_each(|(sample, coded)| *sample = 2.0 * peak * coded);
}

/// In bursts. A lost packet is silent, or a fainter copy of the last.
fn lose_packets(samples: &mut [f32], rng: &mut Rng) {
    let (probability, again, mut is_lost) = (spread(rng, 0.01, 0.25), if rng.bool() { 0.0 } else { 0.7 }, false);
    for start in (PACKET + rng.usize(..PACKET)..samples.len()).step_by(PACKET) {
        is_lost = rng.f32() < if is_lost { 0.4 } else { probability };
        for at in (start..samples.len()).take(PACKET * usize::from(is_lost)) {
            samples[at] = again * samples[at - PACKET];
        }
    }
}
