//! Selects the time-frequency bins that the direct sound dominates.

use super::noise::Whitening;
use super::templates::{Templates, hertz};
use super::weights::{Weighted, Weighting};
use crate::answer::Signal;
use dsp::{Band, Complex32, Stft};
use kernels::{LANES, Reals, exp, flat, ln, wide};
use ndarray::Array4;
use speech::direct_path::{BINS, DirectPathMask, MaskStream};
use speech::frames::{HOP, WINDOW};
use std::ops::Range;
use std::sync::{Arc, LazyLock};

/// The band in use, in hertz. Below it a room rumbles, and above it converters roll off, each microphone in its own
/// way.
const USEFUL: Band = Band { low: 90.0, high: 7700.0 };
/// Frequencies are preferred by their contrast to this power.
const CONTRAST_POWER: f32 = 0.3;
/// The bins under 2.5 kHz. Up to there a board of 10 cm hardly disturbs the sound, and no two directions have the same
/// phases. They get bins of their own, since the highs would take them all.
pub(super) const LOWS: usize = 80;
const LOW_SHARE: f32 = 0.5;
const HIGH_SHARE: f32 = 0.8;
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
    /// Of its steering vectors among the templates: the bin, plus `BINS` if it is whitened.
    pub index: usize,
    pub weight: f32,
}

impl TfBin {
    fn new(frame: usize, bin: usize, weight: f32) -> Self {
        Self { frame, bin, index: bin, weight }
    }
}

/// The selected time-frequency bins, in order of time.
#[derive(Default)]
pub(super) struct TfBins {
    pub frames: usize,
    pub tf_bins: Vec<TfBin>,
    /// For each of them, a complex vector of unit length over the microphones.
    pub vectors: Vec<Complex32>,
    /// Whether the highs count only as far as the lows agree.
    pub checks_highs: bool,
}

static STFT: LazyLock<Stft> = LazyLock::new(|| Stft::hann(WINDOW, HOP));

/// Frames × channels × real and imaginary × bins.
pub(super) fn planes_of(channels: &[&[f32]]) -> Array4<f32> {
    STFT.planes(channels, |_| {})
}

/// How bins are selected for one set of templates.
pub(super) struct Selection {
    /// A weight for each frequency.
    preference: [f32; BINS],
    /// What is kept of the microphones' levels.
    scaled: fn(Complex32) -> Complex32,
    /// The frequencies that get bins of their own, each with its share of the usual number.
    bands: &'static [(Range<usize>, f32)],
    pub whitening: Option<Arc<Whitening>>,
}

impl Selection {
    /// Without levels, only the phases count, and the geometry is not trusted at high frequencies.
    pub fn new(templates: &Templates, band: Band, with_levels: bool) -> Self {
        let band = band.within(USEFUL);
        let scaled: fn(Complex32) -> Complex32 =
            if with_levels { compressed } else { |value| value * (value.norm_sqr() + 1e-20).sqrt().recip() };
        Self {
            preference: std::array::from_fn(|bin| {
                f32::from(band.holds(hertz(bin))) * templates.contrast[bin].powf(CONTRAST_POWER)
            }),
            scaled,
            bands: if with_levels { &[(0..BINS, 1.0)] } else { &[(0..LOWS, LOW_SHARE), (LOWS..BINS, HIGH_SHARE)] },
            whitening: templates.whitening.clone(),
        }
    }

    /// Whether the direct-path mask weighs the bins. It knows only speech, and takes a close noise for a direct sound.
    pub fn takes_mask(&self, signal: Signal) -> bool {
        signal == Signal::Speech && self.whitening.is_none()
    }

    fn sample(&self, probabilities: &[f32]) -> Sample {
        let of_band = |(band, _): &(Range<usize>, f32)| {
            let places = (0..probabilities.len()).step_by(SAMPLED).filter(|at| band.contains(&(at % BINS)));
            places.map(|at| probabilities[at] * self.preference[at % BINS]).collect()
        };
        self.bands.iter().map(of_band).collect()
    }

    fn likeliest(&self, probabilities: &[f32], sample: &Sample, a_frame: usize) -> Vec<TfBin> {
        let (mut thresholds, mut tf_bins) = ([0.0; BINS / LANES], Vec::new());
        for ((band, share), sample) in self.bands.iter().zip(sample) {
            let wanted = share * wanted(sample.len() * SAMPLED / band.len(), a_frame) as f32;
            let rank = (wanted as usize / SAMPLED).min(sample.len() - 1);
            thresholds[band.start / LANES..band.end / LANES]
                .fill(*sample.clone().select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1);
        }
        wide!(for (index, pack) in probabilities.as_chunks::<LANES>().0.iter().enumerate() {
            let (frame, start) = (index * LANES / BINS, index * LANES % BINS);
            let threshold = thresholds[start / LANES];
            let preferences = (Reals(*pack) * Reals(self.preference.as_chunks().0[start / LANES])).0;
            // Few packs hold a selected bin.
            if preferences.iter().fold(false, |any, &preference| any | (preference > threshold)) {
                let tf_bin = |lane: usize| TfBin::new(frame, start + lane, exp(PROBABILITY_POWER * ln(pack[lane])));
                tf_bins.extend((0..LANES).filter(|&lane| preferences[lane] > threshold).map(tf_bin));
            }
        });
        tf_bins
    }
}

/// For each band, some of its probabilities, which set its threshold.
pub(super) type Sample = Vec<Vec<f32>>;

impl TfBins {
    pub fn select(mask: &DirectPathMask, channels: &[&[f32]], selection: &Selection, signal: Signal) -> Self {
        let (masked, planes) = selection.takes_mask(signal).then(|| mask.probabilities(channels)).unzip();
        let planes = planes.unwrap_or_else(|| planes_of(channels));
        let weighted = Weighting::default().weigh(masked, planes, selection.whitening.as_deref());
        let (frames, weights) = (weighted.weights.nrows(), flat(&weighted.weights));
        let tf_bins = match signal {
            Signal::Noise => {
                spread_out(flat(weighted.planes()), frames, &selection.preference, wanted(frames, A_FRAME))
            }
            _ => selection.likeliest(weights, &selection.sample(weights), A_FRAME),
        };
        Self::at(tf_bins, &weighted, selection)
    }

    /// The same for a stream's new frames: as few as of a clip, and as many as detections need. `earlier` keeps a sample
    /// of its recent probabilities.
    pub fn select_more(weighted: &Weighted, earlier: &mut Sample, selection: &Selection) -> [Self; 2] {
        let probabilities = &weighted.weights;
        earlier.resize(selection.bands.len(), Vec::new());
        for ((earlier, more), (band, _)) in
            earlier.iter_mut().zip(selection.sample(flat(probabilities))).zip(selection.bands)
        {
            earlier.extend(more);
            earlier.drain(..earlier.len().saturating_sub(MaskStream::KEPT * band.len() / SAMPLED));
        }
        [A_FRAME, A_SPAN_FRAME]
            .map(|a_frame| Self::at(selection.likeliest(flat(probabilities), earlier, a_frame), weighted, selection))
    }

    fn at(mut tf_bins: Vec<TfBin>, weighted: &Weighted, selection: &Selection) -> Self {
        let (frames, channels, ..) = weighted.planes().dim();
        let mut vectors = Vec::with_capacity(tf_bins.len() * channels);
        for &mut TfBin { frame, bin, ref mut index, .. } in &mut tf_bins {
            let (start, planes);
            (start, (planes, *index)) = (vectors.len(), weighted.source_of(frame, bin));
            // The levels of whitened channels are part of the direction.
            let scaled = if *index == bin { selection.scaled } else { |value| value };
            let from_bin = &flat(planes)[frame * 2 * channels * (BINS + 1) + bin..];
            vectors.extend((0..channels).map(|channel| {
                scaled(Complex32::new(from_bin[2 * channel * (BINS + 1)], from_bin[(2 * channel + 1) * (BINS + 1)]))
            }));
            let length = vectors[start..].iter().map(Complex32::norm_sqr).sum::<f32>().sqrt() + 1e-20;
            vectors[start..].iter_mut().for_each(|value| *value /= length);
        }
        Self {
            frames,
            tf_bins,
            vectors,
            checks_highs: selection.bands.len() > 1 && selection.preference[LOWS / 2] > 0.0,
        }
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
        (self.frames, self.checks_highs) = (self.frames + more.frames, more.checks_highs);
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
    let tf_bins = (0..frames * each)
        .filter_map(|at| Some(TfBin::new(at / each, *bins.get(dsp::below(&mut rng, bins.len().max(1)))?, STEADY)));
    tf_bins.collect()
}
