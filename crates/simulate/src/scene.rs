//! Scenes from impulse responses.

use device::Grid;
use dsp::{Audio, convolve_each, energy, white_noise};
use fastrand::Rng;
use ndarray::Array3;

/// The number of directions that a diffuse field is made of.
const DIFFUSE_DIRECTIONS: usize = 12;
/// Seconds after which a moving talker's response is chosen anew.
const STRIDE: f32 = 0.032;

/// A stretch of unit power that is not a pause, if there is one. A short signal is repeated.
fn excerpt(samples: &[f32], length: usize, rng: &mut Rng) -> Vec<f32> {
    let usual = energy(samples) / samples.len() as f64;
    let mut part = Vec::new();
    for _ in 0..20 {
        let start = dsp::below(rng, samples.len().checked_sub(length).map_or(samples.len(), |spare| spare + 1));
        part = samples.iter().cycle().skip(start).take(length).copied().collect();
        if energy(&part) > 0.25 * usual * length as f64 {
            break;
        }
    }
    dsp::normalize(&mut part);
    part
}

#[derive(Clone, Copy)]
pub struct Reverb {
    pub rt60: f32,
    /// The direct-to-reverberant ratio, in dB.
    pub direct_to_reverb: f32,
}

pub struct Talker {
    pub speech: Vec<f32>,
    pub angle: f32,
    /// Degrees a second.
    pub speed: f32,
}

pub struct Noise {
    pub samples: Vec<f32>,
    /// The azimuth in degrees, or `None` for a diffuse field.
    pub angle: Option<f32>,
}

pub struct Scene {
    pub length: usize,
    pub talkers: Vec<Talker>,
    /// All talkers over the noise, in dB.
    pub snr: f32,
    /// `None` for the microphone's own white noise.
    pub noise: Option<Noise>,
    pub reverb: Option<Reverb>,
}

/// A signal for each microphone.
type Channels = Vec<Vec<f32>>;

fn add(sum: &mut Channels, more: &Channels, start: usize, gain: f32) {
    for (sum, more) in sum.iter_mut().zip(more) {
        sum[start..].iter_mut().zip(more).for_each(|(sum, sample)| *sum += gain * sample);
    }
}

/// The ratio, in dB, is that of all microphones together.
fn add_at_ratio(signal: &mut Channels, noise: &Channels, ratio: f32) {
    let total = |heard: &Channels| heard.iter().map(|channel| energy(&channel[..signal[0].len()])).sum::<f64>();
    let gain = (total(signal) / total(noise).max(1e-30)).sqrt() as f32 / 10f32.powf(ratio / 20.0);
    add(signal, noise, 0, gain);
}

pub struct Stage {
    grid: Grid,
    /// Directions × microphones × taps.
    responses: Array3<f32>,
    sample_rate: u32,
}

impl Stage {
    pub fn new(angles: &[f32], responses: Array3<f32>, sample_rate: u32) -> Self {
        Self { grid: Grid::new(angles), responses, sample_rate }
    }

    /// The mixture. Then, at the first microphone, the same with no noise, and each talker alone. All have one gain.
    pub fn render(&self, scene: &Scene, seed: u64) -> Vec<Audio> {
        let (rng, length) = (&mut Rng::with_seed(seed), scene.length);
        let (mut mixture, mut alone) = (self.silence(length), Vec::new());
        let first =
            self.responses.axis_iter(ndarray::Axis(1)).position(|taps| taps.iter().any(|&tap| tap != 0.0)).unwrap_or(0);
        for talker in &scene.talkers {
            let dry = excerpt(&talker.speech, length, rng);
            let mut heard = self.play(&dry, talker.angle, talker.speed);
            if let Some(reverb) = scene.reverb {
                add_at_ratio(&mut heard, &self.reverberation(&dry, reverb.rt60, rng), reverb.direct_to_reverb);
            }
            add(&mut mixture, &heard, 0, 1.0);
            alone.push(vec![heard.swap_remove(first)]);
        }
        let noise = match &scene.noise {
            Some(Noise { samples, angle: Some(angle) }) => self.play(&excerpt(samples, length, rng), *angle, 0.0),
            Some(Noise { samples, angle: None }) => self.diffuse(length, rng, |rng| excerpt(samples, length, rng)),
            None => self.hiss(length, rng),
        };
        let clean = vec![mixture[first].clone()];
        add_at_ratio(&mut mixture, &noise, scene.snr);
        let mut signals: Vec<Channels> = [mixture, clean].into_iter().chain(alone).collect();
        let peak = signals.iter().flatten().flatten().fold(f32::MIN_POSITIVE, |peak, sample| sample.abs().max(peak));
        signals.iter_mut().flatten().flatten().for_each(|sample| *sample *= 0.5 / peak);
        signals.into_iter().map(|heard| Audio::new(heard, self.sample_rate)).collect()
    }

    fn silence(&self, length: usize) -> Channels {
        vec![vec![0.0; length]; self.responses.dim().1]
    }

    fn hiss(&self, length: usize, rng: &mut Rng) -> Channels {
        (0..self.responses.dim().1).map(|_| white_noise(length, rng)).collect()
    }

    fn through(&self, direction: usize, samples: &[f32]) -> Channels {
        let responses = self.responses.index_axis(ndarray::Axis(0), direction);
        convolve_each(
            samples,
            &responses.rows().into_iter().map(|taps| taps.to_slice().expect("contiguous taps")).collect::<Vec<_>>(),
        )
    }

    /// The sound as picked up from `angle`, moving by `speed` degrees a second.
    fn play(&self, samples: &[f32], angle: f32, speed: f32) -> Channels {
        let mut output = self.silence(samples.len());
        if speed == 0.0 {
            add(&mut output, &self.through(self.grid.nearest(angle), samples), 0, 1.0);
            return output;
        }
        // Triangular windows that sum to one cross-fade from each position to the next.
        let stride = (STRIDE * self.sample_rate as f32) as usize;
        for centre in (0..samples.len() + stride).step_by(stride) {
            let span = centre.saturating_sub(stride)..samples.len().min(centre + stride);
            let piece: Vec<f32> =
                span.clone().map(|n| samples[n] * (1.0 - n.abs_diff(centre) as f32 / stride as f32)).collect();
            let direction = self.grid.nearest(angle + speed * centre as f32 / self.sample_rate as f32);
            add(&mut output, &self.through(direction, &piece), span.start, 1.0);
        }
        output
    }

    /// The sound through an exponentially decaying tail from all sides (Polack, 1993), at no particular level.
    fn reverberation(&self, dry: &[f32], rt60: f32, rng: &mut Rng) -> Channels {
        let taps = (rt60 * self.sample_rate as f32) as usize + 1;
        let gap = self.sample_rate as usize * 3 / 1000;
        let decay: Vec<f32> = (0..taps).map(|n| f32::from(n >= gap) * 1e-3f32.powf(n as f32 / taps as f32)).collect();
        let tails = self.diffuse(taps, rng, |rng| decay.iter().map(|level| dsp::normal(rng) * level).collect());
        convolve_each(dry, &tails.iter().map(Vec::as_slice).collect::<Vec<_>>())
    }

    /// A talker at any angle, over white noise at `snr`. The reverberation and the noise have no direction,
    /// so they are made once.
    pub fn at_any_angle(&self, dry: &[f32], reverb: Reverb, snr: f32, seed: u64) -> impl Fn(f32) -> Channels + Sync {
        let rng = &mut Rng::with_seed(seed);
        let mut rest = self.reverberation(dry, reverb.rt60, rng);
        rest.iter_mut().for_each(|channel| channel.truncate(dry.len()));
        let reverberation_share = 1.0 / (1.0 + 10f32.powf(reverb.direct_to_reverb / 10.0));
        add_at_ratio(&mut rest, &self.hiss(dry.len(), rng), snr + 10.0 * reverberation_share.log10());
        move |angle| {
            let mut heard = self.play(dry, angle, 0.0);
            add_at_ratio(&mut heard, &rest, reverb.direct_to_reverb);
            heard
        }
    }

    /// The sum of different `sound`s from directions spread over the grid.
    fn diffuse(&self, length: usize, rng: &mut Rng, mut sound: impl FnMut(&mut Rng) -> Vec<f32>) -> Channels {
        let (mut field, directions) = (self.silence(length), self.responses.dim().0);
        for index in 0..DIFFUSE_DIRECTIONS {
            let direction = (index * directions + dsp::below(rng, directions)) / DIFFUSE_DIRECTIONS;
            add(&mut field, &self.through(direction, &sound(rng)), 0, 1.0);
        }
        field
    }

    /// White noise as played and as picked up, with the microphones' own noise at 40 dB SNR.
    pub fn calibration_pair(&self, angle: f32, length: usize, seed: u64) -> [Audio; 2] {
        let rng = &mut Rng::with_seed(seed);
        let played: Vec<f32> = white_noise(length, rng).into_iter().map(|sample| 0.05 * sample).collect();
        let mut recorded = self.play(&played, angle, 0.0);
        add_at_ratio(&mut recorded, &self.hiss(length, rng), 40.0);
        [vec![played], recorded].map(|heard| Audio::new(heard, self.sample_rate))
    }
}
