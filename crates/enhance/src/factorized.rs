//! Each frame as speech atoms plus noise atoms, and a soft mask from the two parts (Smaragdis, Raj and Shashanka,
//! "Supervised and semi-supervised separation of sounds from single-channel mixtures", 2007).

use crate::rumble;
use dsp::{Complex32, OverlapAdd, Stft};
use kernels::{dot, flat, sum, wide};
use ndarray::{Array1, Array2, Axis, concatenate};
use nmf::{Beta, Learning};
use speech_models::{NoiseTracker, transform};
use support::Progress;

/// More atoms follow a varied noise better, and mistake more speech for it.
const NOISE_ATOMS: usize = 16;
/// Updates a frame. They start from the last frame's, so more cost time and add little.
const ITERATIONS: usize = 10;
/// The L1 weight on the speech's activations.
const SPARSITY: f32 = 0.1;
/// The tracked noise's atom keeps at least this share of its level, or speech atoms would take the noise over.
const LEAST_NOISE: f32 = 0.9;
/// The last frame's weight in the decision-directed SNR.
const SMOOTHING: f32 = 0.9;
/// The floor on the mask. A lower one leaves less noise, and more musical noise.
const LEAST_GAIN: f32 = 0.05;
/// Far below any sound, and far enough above zero to divide by.
const FLOOR: f32 = 1e-24;

pub struct SpeechModel {
    /// Magnitudes over the lowest bins of `transform`. The bins above have only the noise tracker.
    pub atoms: Array2<f32>,
    /// A sample of the noise alone, at the stream's rate; empty to go by the recording.
    pub noise: Vec<f32>,
}

impl SpeechModel {
    /// `None` if the dictionary lacks the band of a voice's pitch.
    pub fn new(dictionary: &dsp::Spectra, sample_rate: u32, noise: Vec<f32>) -> Option<Self> {
        let (band, mut freqs) = (dictionary.band(), transform(sample_rate).frequencies(sample_rate));
        freqs.retain(|&frequency| frequency <= band.high);
        (band.low <= 200.0 && band.high >= 450.0)
            .then(|| Self { atoms: dictionary.unit_peak().power_at(&freqs, freqs[1]).sqrt(), noise })
    }
}

pub(crate) struct Factorized {
    stream: OverlapAdd,
    mask: Mask,
}

struct Mask {
    /// Each sums to 1: the speech's, the noise sample's, and last the tracked noise.
    atoms: Array2<f32>,
    speech_atoms: usize,
    activations: Vec<f32>,
    tracker: NoiseTracker,
    /// The last frame's cleaned power.
    previous: Vec<f32>,
}

impl Factorized {
    pub fn new(sample_rate: u32, model: SpeechModel) -> Self {
        let (stft, bins) = (transform(sample_rate), model.atoms.ncols());
        let (learned, tracked) = (noise_atoms(&stft, &model.noise, bins), Array2::ones((1, bins)));
        let mut atoms = concatenate![Axis(0), model.atoms, learned, tracked].as_standard_layout().mapv(|w| w + 1e-9);
        atoms /= &atoms.sum_axis(Axis(1)).insert_axis(Axis(1));
        let (activations, previous) = (vec![0.0; atoms.nrows()], vec![0.0; stft.bins()]);
        let mask = Mask {
            atoms,
            speech_atoms: model.atoms.nrows(),
            activations,
            tracker: NoiseTracker::new(stft.bins()),
            previous,
        };
        Self { stream: OverlapAdd::new(stft, 1), mask }
    }

    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        self.stream.push(&[samples], last, |spectra, _| self.mask.apply(&mut spectra[0]))
    }
}

fn noise_atoms(stft: &Stft, noise: &[f32], bins: usize) -> Array2<f32> {
    let mut noise = noise.to_vec();
    if dsp::normalize(&mut noise) == 0.0 || noise.len() < stft.size() {
        return Array2::zeros((0, bins));
    }
    let data = stft.power(&noise).slice(ndarray::s![.., ..bins]).mapv(|power| power.sqrt() + 1e-6);
    let settings =
        Learning { atoms: NOISE_ATOMS, beta: Beta(1.0), sparsity: 0.0, iterations: 30, tolerance: 1e-4, seed: 0 };
    nmf::learn(data.view(), settings, &Progress::default()).expect("nobody can cancel it").atoms
}

impl Mask {
    fn apply(&mut self, spectrum: &mut [Complex32]) {
        let power: Vec<f32> = spectrum.iter().map(|value| value.norm_sqr() + FLOOR).collect();
        if power.iter().all(|&power| power == FLOOR) {
            return;
        }
        self.tracker.update(&power);
        let [speech, noise] = self.parts(&power);
        for (bin, value) in spectrum.iter_mut().enumerate() {
            // The decision-directed SNR (Ephraim and Malah, 1984) sees the harmonics that the atoms blur.
            let tracked = self.tracker.power[bin];
            let mut snr =
                SMOOTHING * self.previous[bin] / tracked + (1.0 - SMOOTHING) * (power[bin] / tracked - 1.0).max(0.0);
            if bin < speech.len() {
                snr = (snr + 1e-3).sqrt() * speech[bin] / noise[bin];
            }
            let gain = (1.0 - 1.0 / (1.0 + snr)).max(LEAST_GAIN);
            self.previous[bin] = gain * gain * power[bin];
            *value *= gain;
        }
        rumble::remove_steady(spectrum, &self.tracker.power);
        rumble::tame(spectrum);
    }

    /// The speech's and the noise's magnitudes, by Kullback-Leibler updates that start from the last frame's.
    fn parts(&mut self, power: &[f32]) -> [Array1<f32>; 2] {
        let (count, bins) = self.atoms.dim();
        let data: Vec<f32> = power[..bins].iter().map(|power| power.sqrt()).collect();
        let tracked: Array1<f32> = self.tracker.power[..bins].iter().map(|power| power.sqrt()).collect();
        let (total, floor) = (sum(&data), tracked.sum());
        self.atoms.row_mut(count - 1).assign(&(tracked / floor));
        let carried = 0.5 * total / (sum(&self.activations) + FLOOR);
        self.activations.iter_mut().for_each(|x| *x = carried * *x + 0.5 * total / count as f32);
        let least = LEAST_NOISE * floor;
        self.activations[count - 1] = least;
        for _ in 0..ITERATIONS {
            let ratios: Vec<f32> = self.part(0..count).iter().zip(&data).map(|(model, value)| value / model).collect();
            wide!(for (index, (x, atom)) in
                self.activations.iter_mut().zip(flat(&self.atoms).chunks_exact(bins)).enumerate()
            {
                *x = (*x * dot(atom, &ratios) / if index < self.speech_atoms { 1.0 + SPARSITY } else { 1.0 })
                    .max(1e-7 * total);
            });
            self.activations[count - 1] = self.activations[count - 1].max(least);
        }
        [self.part(0..self.speech_atoms), self.part(self.speech_atoms..count)]
    }

    fn part(&self, atoms: std::ops::Range<usize>) -> Array1<f32> {
        let weights = ndarray::aview1(&self.activations[atoms.clone()]).insert_axis(Axis(0));
        kernels::product(&weights, &self.atoms.slice_axis(Axis(0), atoms.into())).remove_axis(Axis(0)) + FLOOR
    }
}
