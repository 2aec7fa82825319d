//! Acoustic echo cancellation for an array: takes the device's own loudspeaker out of its microphones.
//!
//! Each bin's echo is predicted from the latest frames of what is played. A frame's weight is the inverse of its
//! error's power, so the filter also converges while somebody talks (Wang et al., 2021, "Weighted recursive least square
//! filter and neural network based residual echo suppression"). Every microphone is treated alike, which keeps the
//! phases between them.

mod residual;

use crate::{Audio, Complex32, OverlapAdd, Predictor, Stft};
use kernels::{Complexes, LANES, Reals, inner, mean_power, wide};
use residual::Residual;

/// Seconds between frames, each of which is four times as long, and the frames that an echo may last.
const HOP: f32 = 0.016;
const TAPS: usize = 14;
/// The share of its weight that a frame keeps with each later one, which remembers about 4 s of playback.
const KEPT: f32 = 0.996;
/// No frame is trusted as if its error were under this share of its echo, or a changed room would never be learned.
const LEAST_ERROR: f32 = 1e-3;
/// Playback under this power, which is -70 dB of full scale, is silence. The microphones then pass as they are.
const SILENCE: f32 = 1e-7;
/// The volume is followed halfway where the echo is this many times as strong as the error, so that a talker does not move it.
const STEADINESS: f32 = 15.0;
/// Frames between two solutions.
const RENEWED: usize = 2;

/// Eight bins.
struct Pack {
    predictor: Predictor,
    /// Taps × playback channels, the latest first.
    played: Vec<Complexes>,
    /// For each microphone.
    heard: Vec<Complexes>,
    echo: Vec<Complexes>,
    error: Vec<Complexes>,
    uncertainty: Reals,
    residual: Residual,
}

impl Pack {
    #[inline(always)]
    fn take(&mut self, index: usize, spectra: &[Vec<Complex32>]) {
        let packed = |spectrum: &Vec<Complex32>| Complexes::of(|lane| spectrum[index * LANES + lane]);
        let (microphones, playback) = spectra.split_at(self.heard.len());
        self.heard.iter_mut().zip(microphones).for_each(|(heard, spectrum)| *heard = packed(spectrum));
        self.played.rotate_right(playback.len());
        self.played.iter_mut().zip(playback).for_each(|(played, spectrum)| *played = packed(spectrum));
    }

    /// Returns the frame's weight.
    #[inline(always)]
    fn subtract(&mut self, gain: f32) -> Reals {
        for ((error, echo), &heard) in self.error.iter_mut().zip(&mut self.echo).zip(&self.heard) {
            *echo = *echo * Reals::all(gain);
            *error = heard - *echo;
        }
        let least = mean_power(&self.echo) * LEAST_ERROR + self.residual.background + 1e-20;
        Reals::all(1.0) / (mean_power(&self.error) + least)
    }
}

struct Frames {
    packs: Vec<Pack>,
    /// The frames with playback so far.
    count: usize,
    rng: fastrand::Rng,
}

impl Frames {
    /// The factor by which the loudspeaker has just been turned up, from all bins at once.
    #[inline(always)]
    fn volume(&mut self) -> f32 {
        let (mut shared, mut predicted) = (Reals::default(), Reals::default());
        for pack in &mut self.packs {
            pack.uncertainty = pack.predictor.predict(&pack.played, &mut pack.echo);
            let weight = pack.subtract(1.0) / pack.echo.len() as f32;
            shared += inner(&pack.echo, &pack.error).re * weight;
            predicted += inner(&pack.echo, &pack.echo).re * weight;
        }
        (1.0 + kernels::sum(&shared.0) / (kernels::sum(&predicted.0) + STEADINESS * self.packs.len() as f32))
            .clamp(0.5, 2.0)
    }

    #[inline(always)]
    fn cancel(&mut self, spectra: &mut [Vec<Complex32>]) {
        self.packs.iter_mut().enumerate().for_each(|(index, pack)| pack.take(index, spectra));
        let played: f32 = self.packs.iter().map(|pack| kernels::sum(&mean_power(&pack.played).0)).sum();
        // By Parseval's theorem, with a Hann window.
        if played < SILENCE * 0.75 * ((self.packs.len() * LANES) as f32).powi(2) {
            return self.packs.iter_mut().for_each(|pack| pack.residual.rest(mean_power(&pack.heard)));
        }
        let (gain, mut lower) = (self.volume(), 0.0);
        for (index, pack) in self.packs.iter_mut().enumerate() {
            let weight = pack.subtract(gain);
            pack.predictor.scale(gain);
            pack.predictor.learn(KEPT, weight, &pack.played, &pack.heard);
            if self.count.is_multiple_of(RENEWED) {
                pack.predictor.solve();
            }
            lower += kernels::sum(&mean_power(&pack.echo).0);
            let expected = (lower / ((index + 1) * LANES) as f32, pack.uncertainty);
            pack.residual.replace(&mut pack.error, &pack.echo, expected, &mut self.rng);
            for (spectrum, error) in spectra.iter_mut().zip(&pack.error) {
                (0..LANES).for_each(|lane| spectrum[index * LANES + lane] = error.lane(lane));
            }
        }
        self.count += 1;
    }
}

/// Its output is aligned with its input, and at most 64 ms late.
pub struct EchoCanceller {
    stream: OverlapAdd,
    frames: Frames,
}

impl EchoCanceller {
    pub fn new(microphones: usize, playback: usize, sample_rate: u32) -> Self {
        let hop = (HOP * sample_rate as f32 / LANES as f32).ceil() as usize * LANES;
        let zeros = |count: usize| vec![Complexes::default(); count];
        let pack = |_| Pack {
            predictor: Predictor::new(TAPS * playback, microphones),
            played: zeros(TAPS * playback),
            heard: zeros(microphones),
            echo: zeros(microphones),
            error: zeros(microphones),
            uncertainty: Reals::default(),
            residual: Residual::new(microphones),
        };
        let packs = (0..2 * hop / LANES).map(pack).collect();
        Self {
            stream: OverlapAdd::new(Stft::hann(4 * hop, hop), microphones + playback).with_outputs(microphones),
            frames: Frames { packs, count: 0, rng: fastrand::Rng::with_seed(0) },
        }
    }

    /// Takes the microphones and then the playback channels, and gives the microphones.
    pub fn push(&mut self, block: &Audio, last: bool) -> Audio {
        let channels = self.stream.push_all(block.channels(), last, 1, |spectra, _| wide!(self.frames.cancel(spectra)));
        Audio::new(channels, block.sample_rate)
    }
}
