//! Data augmentation.

use fastrand::Rng;
use speech_models::RATE;
use std::f32::consts::TAU;

pub(super) const HERTZ: f32 = RATE as f32;

pub(super) fn between(rng: &mut Rng, low: f32, high: f32) -> f32 {
    low + (high - low) * rng.f32()
}

/// Even on a logarithmic scale.
pub(super) fn spread(rng: &mut Rng, low: f32, high: f32) -> f32 {
    between(rng, low.ln(), high.ln()).exp()
}

pub(super) fn gain(decibels: f32) -> f32 {
    10f32.powf(decibels / 20.0)
}

pub(super) fn rms(samples: &[f32]) -> f32 {
    (dsp::energy(samples) / samples.len() as f64).sqrt() as f32 + 1e-12
}

/// Adds `more` at this root mean square.
pub(super) fn add_at(target: &mut [f32], more: &[f32], level: f32) {
    let scale = level / rms(more);
    target.iter_mut().zip(more).for_each(|(sum, sample)| *sum += scale * sample);
}

/// `length` samples from `start` on, played `speed` times as fast, going round at the end (Catmull and Rom, 1974).
pub(super) fn played(source: &[f32], start: usize, speed: f32, length: usize) -> Vec<f32> {
    let (needed, mut looped) =
        ((length as f32 * speed) as usize + 5, source[start..].iter().take(4 * length).copied().collect::<Vec<_>>());
    while looped.len() < needed {
        looped.extend_from_slice(&source[..source.len().min(needed)]);
    }
    let sample = |at: usize| {
        let place = at as f64 * f64::from(speed);
        let (whole, part) = (place as u32 as usize, (place - f64::from(place as u32)) as f32);
        let [a, b, c, d] = looped[whole..whole + 4] else { unreachable!() };
        b + 0.5 * part * (c - a + part * (2.0 * a - 5.0 * b + 4.0 * c - d + part * (3.0 * (b - c) + d - a)))
    };
    (0..length).map(sample).collect()
}

/// Cuts the band, as storing it at this rate would.
pub(super) fn through_rate(samples: &mut Vec<f32>, rate: u32) {
    let length = samples.len();
    *samples = dsp::resample(&dsp::resample(samples, RATE, rate), rate, RATE);
    samples.resize(length, 0.0);
}

/// The numerator, then the denominator.
pub(super) type Biquad = [[f32; 3]; 2];

/// A peak, a low-pass or a high-pass (Bristow-Johnson's cookbook).
pub(super) fn peak(hertz: f32, quality: f32, decibels: f32) -> Biquad {
    let ((sine, cosine), height) = ((TAU * hertz / HERTZ).sin_cos(), gain(decibels / 2.0));
    [height, 1.0 / height]
        .map(|factor| [1.0 + sine / (2.0 * quality) * factor, -2.0 * cosine, 1.0 - sine / (2.0 * quality) * factor])
}

pub(super) fn pass(hertz: f32, is_low: bool) -> Biquad {
    let ([_, poles], sign) = (peak(hertz, 0.71, 0.0), if is_low { 1.0 } else { -1.0 });
    let edge = (1.0 + sign * poles[1] / 2.0) / 2.0;
    [[edge, 2.0 * sign * edge, edge], poles]
}

/// A shelf that lifts what is under `hertz` by so many decibels.
pub(super) fn shelf(hertz: f32, decibels: f32) -> Biquad {
    [1.0, -1.0].map(|sign| [1.0, -(-TAU * hertz * gain(sign * decibels / 2.0) / HERTZ).exp(), 0.0])
}

pub(super) fn filter<const N: usize>(samples: &mut [f32], biquads: [Biquad; N]) {
    let terms = biquads.map(|[b, a]| [b[0], b[1], b[2], a[1], a[2]].map(|term| f64::from(term / a[0])));
    let mut states = [[0.0; 2]; N];
    for sample in samples {
        // The offset keeps the states clear of the slow subnormal numbers.
        let mut value = f64::from(*sample) + 1e-15;
        for (state, [b0, b1, b2, a1, a2]) in states.iter_mut().zip(terms) {
            let output = b0 * value + state[0];
            (*state, value) = ([b1 * value + state[1] - a1 * output, b2 * value - a2 * output], output);
        }
        *sample = if value.abs() < 1e-12 { 0.0 } else { value as f32 };
    }
}

/// Another microphone, body or source: three peaks of up to `decibels`, and a shelf within `tilt`.
pub(super) fn equalize(samples: &mut [f32], decibels: f32, tilt: [f32; 2], rng: &mut Rng) {
    let mut one = || peak(spread(rng, 80.0, 7000.0), spread(rng, 0.4, 2.5), between(rng, -decibels, decibels));
    let [a, b, c] = [one(), one(), one()];
    filter(samples, [a, b, c, shelf(spread(rng, 100.0, 1500.0), between(rng, tilt[0], tilt[1]))]);
}

/// Lets the level wander by up to `decibels`, with a new one every so many seconds.
pub(super) fn wander(samples: &mut [f32], seconds: f32, decibels: f32, rng: &mut Rng) {
    let mut level = gain(between(rng, -decibels, decibels));
    for part in samples.chunks_mut((seconds * HERTZ) as usize) {
        let step = (gain(between(rng, -decibels, decibels)) - level) / (seconds * HERTZ);
        part.iter_mut().enumerate().for_each(|(at, sample)| *sample *= level + step * at as f32);
        level += step * part.len() as f32;
    }
}

/// A hoarse voice, or a vocoder's: the spectrogram's magnitudes with phases that are made up.
pub(super) fn roughen(samples: &mut Vec<f32>, rng: &mut Rng) {
    let size = rng.choice([256, 512, 512]).unwrap_or(512);
    let stft = dsp::Stft::hann(size, size / 2);
    let magnitudes = stft.analyze(samples).mapv(|value| value.norm_sqr().sqrt());
    *samples = dsp::griffin_lim(&stft, &magnitudes, samples.len(), rng.usize(0..4), rng.u64(..));
}

/// A room's response with its reverberation scaled by `reverb`, and the index of its direct sound.
fn reverberated(response: &[f32], reverb: f32) -> (Vec<f32>, usize) {
    let mut response = response[..response.len().min(RATE as usize)].to_vec();
    let direct = (0..response.len()).max_by(|&a, &b| response[a].abs().total_cmp(&response[b].abs())).unwrap_or(0);
    response.iter_mut().skip(direct + 24).for_each(|tap| *tap *= reverb);
    (response, direct)
}

/// Convolves with a room impulse response, whose reverberation is weakened by up to `drier` decibels.
pub(super) fn in_room(samples: &mut [f32], response: &[f32], drier: f32, rng: &mut Rng) {
    let heard = dsp::convolve(samples, &reverberated(response, gain(-between(rng, 0.0, drier))).0);
    samples.copy_from_slice(&heard[..samples.len()]);
}

/// The sound through the first 50 ms of a room's response, and through the rest. The room is made larger or smaller,
/// and the talker nearer or farther.
pub(super) fn early_and_late(samples: &[f32], response: &[f32], rng: &mut Rng) -> [Vec<f32>; 2] {
    let speed = spread(rng, 0.75, 1.3);
    let resized = played(response, 0, speed, (response.len().saturating_sub(4) as f32 / speed) as usize);
    let (mut early, direct) = reverberated(&resized, gain(between(rng, -8.0, 6.0)));
    let mut late = early.clone();
    early.truncate(direct + RATE as usize / 20);
    late[..early.len()].fill(0.0);
    [early, late].map(|part| dsp::convolve(samples, &part)[..samples.len()].to_vec())
}

/// A few reflections within 4 ms, as from a table or from a body around the microphone.
pub(super) fn reflect(samples: &mut [f32], rng: &mut Rng) {
    let direct = samples.to_vec();
    for _ in 0..rng.usize(1..6) {
        let (delay, strength) = (spread(rng, 1.5, 64.0) as usize, between(rng, -0.6, 0.7));
        samples[delay..].iter_mut().zip(&direct).for_each(|(sum, sample)| *sum += strength * sample);
    }
}
