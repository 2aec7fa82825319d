//! Selects the time-frequency bins that the direct sound dominates.

use crate::answer::Signal;
use dsp::Complex32;
use kernels::{LANES, Reals, exp, flat, ln, wide};
use speech::direct_path::{BINS, DirectPathMask};

/// The number of bins selected per frame, on average, and the least in all. More add reverberation, and take longer.
const A_FRAME: usize = 4;
const FEWEST: usize = 400;
/// The threshold is estimated from one bin in so many.
const SAMPLED: usize = 11;
/// The exponent on the mask's probabilities. A higher one lets a few sure bins outvote many doubtful ones, which in
/// noise are right more often.
const PROBABILITY_POWER: f32 = 1.25;
/// The probability that replaces the mask's where the sound is not speech.
const STEADY: f32 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct TfBin {
    pub frame: usize,
    pub bin: usize,
    pub weight: f32,
}

/// The selected time-frequency bins, in order of time.
#[derive(Default)]
pub(super) struct TfBins {
    pub frames: usize,
    pub tf_bins: Vec<TfBin>,
    /// For each of them, a complex vector of unit length over the microphones.
    pub vectors: Vec<Complex32>,
}

impl TfBins {
    /// `preference` weighs each frequency. Without levels, only the phases count.
    pub fn select(
        mask: &DirectPathMask,
        channels: &[&[f32]],
        preference: &[f32; BINS],
        with_levels: bool,
        signal: Signal,
    ) -> Self {
        let (probabilities, planes) = mask.probabilities(channels);
        let (frames, size) = (planes.dim().0, 2 * channels.len() * (BINS + 1));
        let wanted = (A_FRAME * frames).max(FEWEST);
        let tf_bins = match signal {
            Signal::Speech => likeliest(flat(&probabilities), preference, wanted),
            Signal::Noise => spread_out(flat(&planes), frames, preference, wanted),
        };
        let mut vectors = Vec::with_capacity(tf_bins.len() * channels.len());
        for &TfBin { frame, bin, .. } in &tf_bins {
            let start = vectors.len();
            let from_bin = &flat(&planes)[frame * size + bin..];
            vectors.extend((0..channels.len()).map(|channel| {
                let value =
                    Complex32::new(from_bin[2 * channel * (BINS + 1)], from_bin[(2 * channel + 1) * (BINS + 1)]);
                if with_levels { compressed(value) } else { value * (value.norm_sqr() + 1e-20).sqrt().recip() }
            }));
            let length = vectors[start..].iter().map(Complex32::norm_sqr).sum::<f32>().sqrt() + 1e-20;
            vectors[start..].iter_mut().for_each(|value| *value /= length);
        }
        Self { frames, tf_bins, vectors }
    }

    pub fn append(&mut self, more: Self) {
        self.tf_bins
            .extend(more.tf_bins.into_iter().map(|tf_bin| TfBin { frame: tf_bin.frame + self.frames, ..tf_bin }));
        self.vectors.extend(more.vectors);
        self.frames += more.frames;
    }

    pub fn each(&self) -> impl Iterator<Item = (&TfBin, &[Complex32])> {
        self.tf_bins.iter().zip(self.vectors.chunks_exact((self.vectors.len() / self.tf_bins.len().max(1)).max(1)))
    }
}

/// The value with the square root of its magnitude. A body's shadow is evidence, but reverberation blurs it more than
/// the phase.
pub(super) fn compressed(value: Complex32) -> Complex32 {
    value * (value.norm_sqr() + 1e-30).sqrt().sqrt().recip()
}

fn likeliest(probabilities: &[f32], preference: &[f32; BINS], wanted: usize) -> Vec<TfBin> {
    let mut sample: Vec<f32> =
        (0..probabilities.len()).step_by(SAMPLED).map(|at| probabilities[at] * preference[at % BINS]).collect();
    let rank = (wanted / SAMPLED).min(sample.len() - 1);
    let threshold = *sample.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
    let mut tf_bins = Vec::with_capacity(2 * wanted);
    wide!(for (index, pack) in probabilities.as_chunks::<LANES>().0.iter().enumerate() {
        let (frame, start) = (index * LANES / BINS, index * LANES % BINS);
        let preferences = (Reals(*pack) * Reals(preference.as_chunks().0[start / LANES])).0;
        // Few packs hold a selected bin.
        if preferences.iter().fold(false, |any, &preference| any | (preference > threshold)) {
            let tf_bin =
                |lane: usize| TfBin { frame, bin: start + lane, weight: exp(PROBABILITY_POWER * ln(pack[lane])) };
            tf_bins.extend((0..LANES).filter(|&lane| preferences[lane] > threshold).map(tf_bin));
        }
    });
    tf_bins
}

/// Selects evenly among the frequencies that hold the sound: those within 40 dB of the loudest.
fn spread_out(planes: &[f32], frames: usize, preference: &[f32; BINS], wanted: usize) -> Vec<TfBin> {
    let mut power = [0.0; BINS];
    for plane in planes.chunks_exact(BINS + 1) {
        power.iter_mut().zip(plane).for_each(|(power, part)| *power += part * part);
    }
    let usable = || (0..BINS).filter(|&bin| preference[bin] > 0.0);
    let loudest = usable().map(|bin| power[bin]).fold(0.0, f32::max);
    let bins: Vec<usize> = usable().filter(|&bin| power[bin] > 1e-4 * loudest).collect();
    let (mut rng, each) = (fastrand::Rng::with_seed(0), 4 * wanted.div_ceil(frames));
    let tf_bins =
        (0..frames * each).filter_map(|at| Some(TfBin { frame: at / each, bin: *rng.choice(&bins)?, weight: STEADY }));
    tf_bins.collect()
}
