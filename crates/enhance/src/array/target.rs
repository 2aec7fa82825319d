//! Which frames belong to a talker in a known direction.

use dsp::Complex32;
use kernels::{Complexes, LANES, Reals, inner, wide};
use ndarray::{Array3, Axis};
use speech_models::BINS;

/// The scores keep this share of themselves from frame to frame, so that reverberation stays with the talker who caused
/// it.
const SMOOTHING: f32 = 0.6;
/// The target's lead over the best other direction that gives odds of e, as a share of the best score's lead over the
/// mean.
const DECISIVE: f32 = 0.1;

pub struct Target {
    /// Steering vectors of phases alone: directions × microphones × bins. The target comes first, then the interfering
    /// directions.
    phases: Array3<Complex32>,
    /// Directions × packs × the microphones in use.
    vectors: Vec<Complexes>,
    scores: Vec<f32>,
    before: Vec<Reals>,
}

impl Target {
    /// `responses` are directions × microphones × taps, at 16 kHz: the target's, and then those of interfering
    /// directions.
    pub fn new(responses: &Array3<f32>) -> Self {
        let mut phases = Array3::zeros((responses.dim().0, responses.dim().1, BINS));
        for (taps, mut phases) in responses.lanes(Axis(2)).into_iter().zip(phases.lanes_mut(Axis(2))) {
            let spectrum = dsp::spectrum(&taps.to_vec(), 2 * BINS);
            phases.iter_mut().zip(spectrum).for_each(|(phase, value)| *phase = value / (value.norm() + 1e-20));
        }
        Self {
            scores: vec![0.0; phases.dim().0],
            phases,
            vectors: Vec::new(),
            before: vec![Reals::default(); BINS / LANES],
        }
    }

    pub fn microphones(&self) -> usize {
        self.phases.dim().1
    }

    pub(super) fn use_only(&mut self, microphones: &[usize]) {
        self.vectors.clear();
        for phases in self.phases.outer_iter() {
            for start in (0..BINS).step_by(LANES) {
                self.vectors.extend(
                    microphones.iter().map(|&microphone| Complexes::of(|lane| phases[(microphone, start + lane)])),
                );
            }
        }
    }

    /// The target's phases, for each pack and microphone.
    pub(super) fn target(&self) -> &[Complexes] {
        &self.vectors[..self.vectors.len() / self.scores.len()]
    }

    /// The probability that the frame's speech is the target's. Bins count by how much their power has risen, since an
    /// onset is direct sound.
    pub(super) fn probability(&mut self, frame: &[Complexes], power: &[Reals], mask: &[Reals]) -> f32 {
        let count = frame.len() / power.len();
        let mut phases = Vec::with_capacity(frame.len());
        wide!({
            for (pack, before) in self.before.iter_mut().enumerate().take(power.len()) {
                let new = (Reals::all(1.0) - *before / power[pack]).map(|share| share.max(0.0));
                let weight = mask[pack] * new;
                phases.extend(
                    frame[pack * count..][..count].iter().map(|&z| z * (weight / (z.power().map(f32::sqrt) + 1e-20))),
                );
                *before = *before * 0.5 + power[pack] * 0.5;
            }
            for (score, vectors) in self.scores.iter_mut().zip(self.vectors.chunks_exact(count * BINS / LANES)) {
                let mut total = Reals::default();
                for (vector, z) in vectors.chunks_exact(count).zip(phases.chunks_exact(count)) {
                    total += inner(vector, z).power();
                }
                *score = SMOOTHING * *score + total.0.iter().sum::<f32>();
            }
        });
        let (rival, mean) = (
            self.scores[1..].iter().copied().fold(0.0, f32::max),
            kernels::sum(&self.scores) / self.scores.len() as f32,
        );
        network::sigmoid((self.scores[0] - rival) / (DECISIVE * (self.scores[0].max(rival) - mean).max(0.0) + 1e-20))
    }
}
