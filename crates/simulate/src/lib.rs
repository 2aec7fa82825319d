//! Scenes from impulse responses, and a made-up device and voices for trying things out.

use dsp::{Stft, add_at_snr, convolve, energy, white_noise};
use fastrand::Rng;
use kernels::flat;
use localize::Grid;
use ndarray::{Array2, ArrayView2};

/// Directions that a diffuse field is made of.
const DIFFUSE_DIRECTIONS: usize = 12;
/// Seconds after which a moving talker's response is chosen anew.
const STRIDE: f32 = 0.032;

/// A stretch of unit power that is not a pause, if there is one. A short signal is repeated.
fn excerpt(samples: &[f32], length: usize, rng: &mut Rng) -> Vec<f32> {
    let usual = energy(samples) / samples.len() as f64;
    let mut part = Vec::new();
    for _ in 0..20 {
        let start = rng.usize(..samples.len().checked_sub(length).map_or(samples.len(), |spare| spare + 1));
        part = samples.iter().cycle().skip(start).take(length).copied().collect();
        if energy(&part) > 0.25 * usual * length as f64 {
            break;
        }
    }
    dsp::normalize(&mut part);
    part
}

#[derive(Clone, Copy)]
pub struct Echo {
    pub rt60: f32,
    /// The direct sound over the echo, in dB.
    pub direct_to_echo: f32,
}

pub struct Walker {
    pub speech: Vec<f32>,
    pub angle: f32,
    /// Degrees a second.
    pub speed: f32,
}

pub struct Noise {
    pub samples: Vec<f32>,
    /// `None` for all sides.
    pub angle: Option<f32>,
}

pub struct Scene {
    pub length: usize,
    pub talkers: Vec<Walker>,
    /// All talkers over the noise, in dB.
    pub snr: f32,
    /// `None` for the microphone's own white noise.
    pub noise: Option<Noise>,
    pub echo: Option<Echo>,
}

pub struct Stage {
    grid: Grid,
    /// Directions × taps.
    responses: Array2<f32>,
    sample_rate: u32,
}

impl Stage {
    pub fn new(angles: &[f32], responses: Array2<f32>, sample_rate: u32) -> Self {
        Self { grid: Grid::new(angles), responses, sample_rate }
    }

    /// The mixture, the same with no noise, then each talker as the microphone would pick them up alone, all at one gain.
    pub fn render(&self, scene: &Scene, seed: u64) -> Vec<Vec<f32>> {
        let (rng, length) = (&mut Rng::with_seed(seed), scene.length);
        let mut signals = vec![vec![0.0; length]];
        for talker in &scene.talkers {
            let dry = excerpt(&talker.speech, length, rng);
            let mut heard = self.play(&dry, talker.angle, talker.speed);
            if let Some(echo) = scene.echo {
                self.add_echo(&mut heard, &dry, echo, rng);
            }
            signals[0].iter_mut().zip(&heard).for_each(|(sum, sample)| *sum += sample);
            signals.push(heard);
        }
        let noise = match &scene.noise {
            Some(Noise { samples, angle: Some(angle) }) => self.play(&excerpt(samples, length, rng), *angle, 0.0),
            Some(Noise { samples, angle: None }) => self.diffuse(length, rng, |rng| excerpt(samples, length, rng)),
            None => white_noise(length, rng),
        };
        signals.insert(0, signals[0].clone());
        add_at_snr(&mut signals[0], &noise, scene.snr);
        let peak = signals.iter().flatten().fold(f32::MIN_POSITIVE, |peak, sample| sample.abs().max(peak));
        signals.iter_mut().flatten().for_each(|sample| *sample *= 0.5 / peak);
        signals
    }

    fn through(&self, direction: usize, samples: &[f32]) -> Vec<f32> {
        convolve(samples, flat(&self.responses.row(direction)))
    }

    /// The sound as picked up from `angle`, moving by `speed` degrees a second.
    pub fn play(&self, samples: &[f32], angle: f32, speed: f32) -> Vec<f32> {
        if speed == 0.0 {
            return self.through(self.grid.nearest(angle), samples)[..samples.len()].to_vec();
        }
        // Triangular windows that sum to one cross-fade from each position to the next.
        let stride = (STRIDE * self.sample_rate as f32) as usize;
        let mut output = vec![0.0; samples.len()];
        for centre in (0..samples.len() + stride).step_by(stride) {
            let span = centre.saturating_sub(stride)..samples.len().min(centre + stride);
            let piece: Vec<f32> =
                span.clone().map(|n| samples[n] * (1.0 - n.abs_diff(centre) as f32 / stride as f32)).collect();
            let direction = self.grid.nearest(angle + speed * centre as f32 / self.sample_rate as f32);
            output[span.start..]
                .iter_mut()
                .zip(self.through(direction, &piece))
                .for_each(|(sum, sample)| *sum += sample);
        }
        output
    }

    /// Adds to a talker's `direct` sound an exponentially decaying tail from all sides (Polack, 1993).
    fn add_echo(&self, direct: &mut [f32], dry: &[f32], echo: Echo, rng: &mut Rng) {
        let taps = (echo.rt60 * self.sample_rate as f32) as usize + 1;
        let gap = self.sample_rate as usize * 3 / 1000;
        let tail = self.diffuse(taps, rng, |rng| {
            (0..taps).map(|n| f32::from(n >= gap) * dsp::normal(rng) * 1e-3f32.powf(n as f32 / taps as f32)).collect()
        });
        add_at_snr(direct, &convolve(dry, &tail)[..direct.len()], echo.direct_to_echo);
    }

    /// The sum of different `sound`s from directions spread over the grid.
    fn diffuse(&self, length: usize, rng: &mut Rng, mut sound: impl FnMut(&mut Rng) -> Vec<f32>) -> Vec<f32> {
        let mut field = vec![0.0; length];
        for index in 0..DIFFUSE_DIRECTIONS {
            let direction = (index * self.responses.nrows() + rng.usize(..self.responses.nrows())) / DIFFUSE_DIRECTIONS;
            field.iter_mut().zip(self.through(direction, &sound(rng))).for_each(|(sum, sample)| *sum += sample);
        }
        field
    }

    /// White noise as played and as picked up, with the microphone's own noise 40 dB down.
    pub fn calibration_pair(&self, angle: f32, length: usize, seed: u64) -> [Vec<f32>; 2] {
        let rng = &mut Rng::with_seed(seed);
        let played: Vec<f32> = white_noise(length, rng).into_iter().map(|sample| 0.05 * sample).collect();
        let mut recorded = self.play(&played, angle, 0.0);
        add_at_snr(&mut recorded, &white_noise(length, rng), 40.0);
        [played, recorded]
    }
}

/// Impulse responses (directions × taps) of a microphone among point scatterers, each of which adds a delayed,
/// high-passed copy of the wave.
pub fn scatterer(angles: &[f32], seed: u64) -> Array2<f32> {
    const TAPS: usize = 128;
    const LEAD: f32 = 16.0;
    let mut rng = Rng::with_seed(seed);
    let mut responses = Array2::zeros((angles.len(), TAPS));
    responses.column_mut(LEAD as usize).fill(1.0);
    let pulse = |t: f32| {
        if t.abs() < 1e-4 {
            1.0
        } else {
            (std::f32::consts::PI * t).sin() / (std::f32::consts::PI * t) * (-(t / 8.0).powi(2)).exp()
        }
    };
    for _ in 0..16 {
        // In samples: how far the scatterer stands from the microphone, and how long the wave then rings about.
        let (radius, detour) = (1.0 + 3.0 * rng.f32(), 24.0 * rng.f32());
        let (bearing, gain) = (360.0 * rng.f32(), 0.25 * dsp::normal(&mut rng));
        for ((direction, tap), value) in responses.indexed_iter_mut() {
            let t = tap as f32 - LEAD - detour - radius * (1.1 - (angles[direction] - bearing).to_radians().cos());
            *value += gain * (pulse(t) - 0.7 * pulse(t - 1.0));
        }
    }
    responses
}

/// A voice from a sketch of its spectrogram: frames × 257 levels in dB, 16 ms apart.
pub fn synthesize_voice(decibels: ArrayView2<f32>, seed: u64) -> Vec<f32> {
    let stft = Stft::hann(512, 256);
    let magnitudes = decibels.mapv(|level| 10f32.powf(level / 20.0));
    let mut voice = dsp::griffin_lim(&stft, &magnitudes, (decibels.nrows() - 1) * stft.hop(), 8, seed);
    dsp::normalize(&mut voice);
    voice
}
