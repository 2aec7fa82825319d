//! Selects the time-frequency bins that the direct sound dominates.

use crate::answer::Signal;
use dsp::Complex32;
use kernels::{LANES, Reals, exp, flat, ln, wide};
use ndarray::{Array2, Array4};
use speech::direct_path::{BINS, DirectPathMask, MaskStream};

/// The number of bins selected per frame, on average. More add reverberation, and take longer.
const A_FRAME: usize = 4;
/// The same for a stream's detections. A quarter of a second holds few onsets, and with `A_FRAME` the louder of two
/// talkers takes nearly all the bins: the other is then found in a third of the spans, and with these in three quarters.
const A_SPAN_FRAME: usize = 24;
/// The exponent on the mask's probabilities. A higher one lets a few sure bins outvote many doubtful ones, which in
/// noise are right more often. At 2, a wide array in a reverberant room has no evidence left.
const PROBABILITY_POWER: f32 = 1.25;
/// The least number of bins in all.
const FEWEST: usize = 400;
/// The threshold is estimated from one bin in so many.
const SAMPLED: usize = 11;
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
        let (frames, probabilities) = (planes.dim().0, flat(&probabilities));
        let tf_bins = match signal {
            Signal::Speech => likeliest(probabilities, preference, sample(probabilities, preference), A_FRAME),
            Signal::Noise => spread_out(flat(&planes), frames, preference, wanted(frames, A_FRAME)),
        };
        Self::at(tf_bins, &planes, with_levels)
    }

    /// The same for a stream's new frames: as few as of a clip, and as many as detections need. `earlier` keeps a sample
    /// of its recent probabilities, which set the thresholds.
    pub fn select_more(
        (probabilities, planes): (Array2<f32>, Array4<f32>),
        earlier: &mut Vec<f32>,
        preference: &[f32; BINS],
        with_levels: bool,
    ) -> [Self; 2] {
        earlier.extend(sample(flat(&probabilities), preference));
        earlier.drain(..earlier.len().saturating_sub(MaskStream::KEPT * BINS / SAMPLED));
        let select = |a_frame| likeliest(flat(&probabilities), preference, earlier.clone(), a_frame);
        [A_FRAME, A_SPAN_FRAME].map(|a_frame| Self::at(select(a_frame), &planes, with_levels))
    }

    fn at(tf_bins: Vec<TfBin>, planes: &Array4<f32>, with_levels: bool) -> Self {
        let (frames, channels, ..) = planes.dim();
        let mut vectors = Vec::with_capacity(tf_bins.len() * channels);
        for &TfBin { frame, bin, .. } in &tf_bins {
            let start = vectors.len();
            let from_bin = &flat(planes)[frame * 2 * channels * (BINS + 1) + bin..];
            vectors.extend((0..channels).map(|channel| {
                let value =
                    Complex32::new(from_bin[2 * channel * (BINS + 1)], from_bin[(2 * channel + 1) * (BINS + 1)]);
                if with_levels { compressed(value) } else { value * (value.norm_sqr() + 1e-20).sqrt().recip() }
            }));
            let length = vectors[start..].iter().map(Complex32::norm_sqr).sum::<f32>().sqrt() + 1e-20;
            vectors[start..].iter_mut().for_each(|value| *value /= length);
        }
        Self { frames, tf_bins, vectors }
    }

    /// Appends `more`, and keeps the last so many frames.
    pub fn slide(&mut self, more: Self, frames: usize) {
        self.append(more);
        let first = self.frames.saturating_sub(frames);
        let spent = self.tf_bins.partition_point(|tf_bin| tf_bin.frame < first);
        self.vectors.drain(..spent * (self.vectors.len() / self.tf_bins.len().max(1)));
        self.tf_bins.drain(..spent);
        self.tf_bins.iter_mut().for_each(|tf_bin| tf_bin.frame -= first);
        self.frames -= first;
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

fn wanted(frames: usize, a_frame: usize) -> usize {
    (a_frame * frames).max(FEWEST)
}

fn sample(probabilities: &[f32], preference: &[f32; BINS]) -> Vec<f32> {
    (0..probabilities.len()).step_by(SAMPLED).map(|at| probabilities[at] * preference[at % BINS]).collect()
}

fn threshold(mut sample: Vec<f32>, a_frame: usize) -> f32 {
    let rank = (wanted(sample.len() * SAMPLED / BINS, a_frame) / SAMPLED).min(sample.len() - 1);
    *sample.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1
}

fn likeliest(probabilities: &[f32], preference: &[f32; BINS], sample: Vec<f32>, a_frame: usize) -> Vec<TfBin> {
    let (threshold, mut tf_bins) = (threshold(sample, a_frame), Vec::new());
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
