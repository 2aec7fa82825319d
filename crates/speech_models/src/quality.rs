//! Quality estimates without a reference. For each one, every frame gives a value and the logit of its weight in their
//! mean.

use crate::{FeatureExtractor, Input, Model, Output, RATE, transform};
use dsp::{Resampler, Stft};
use std::sync::LazyLock;

/// The scales of STOI, SI-SDR, and the share of the time that holds speech. Networks give each standardized.
pub const SCALES: [Scale; 3] = [[0.8, 0.15], [10.0, 10.0], [0.5, 0.3]];
/// No reference is clean enough to tell more apart.
pub const SI_SDR_RANGE: [f32; 2] = [-10.0, 35.0];
/// Up to 7 kHz. Above that, each resampler leaves something else.
const USED_BINS: usize = 224;
const SEGMENT: usize = 3 * RATE as usize;
/// A shorter end is not worth a segment of its own.
const LEAST_END: usize = RATE as usize / 2;

static STFT: LazyLock<Stft> = LazyLock::new(|| transform(RATE));

/// The mean and the standard deviation.
pub type Scale = [f32; 2];

/// The features of a clip at 16 kHz: frames × the network's input.
pub fn features(input: Input, samples: &[f32]) -> Vec<f32> {
    // An offset cannot be heard, and would pass for noise.
    let offset = dsp::mean(samples);
    let (mut samples, mut features) = (samples.iter().map(|sample| sample - offset).collect::<Vec<_>>(), Vec::new());
    dsp::normalize(&mut samples);
    let (spectra, _) = STFT.analyze(&samples).into_raw_vec_and_offset();
    let frames = || spectra.chunks_exact(STFT.bins()).map(|frame| &frame[..USED_BINS]);
    let mut extractor = FeatureExtractor::at_level_of(input, frames());
    frames().for_each(|frame| extractor.push(frame, &mut features));
    features
}

/// One of the `count` estimates in a network's `outputs`, and each frame's weight in it.
pub fn pooled(outputs: &[f32], count: usize, which: usize) -> (f32, Vec<f32>) {
    let frames = || outputs.chunks_exact(2 * count).map(|frame| (frame[2 * which], frame[2 * which + 1]));
    let top = frames().map(|(_, logit)| logit).fold(f32::MIN, f32::max);
    let mut weights: Vec<f32> = frames().map(|(_, logit)| (logit - top).exp()).collect();
    let total = kernels::sum(&weights);
    weights.iter_mut().for_each(|weight| *weight /= total);
    (frames().zip(&weights).map(|((value, _), weight)| value * weight).sum(), weights)
}

pub struct Segment {
    /// Seconds.
    pub start: f64,
    pub end: f64,
    pub stoi: f32,
    pub si_sdr: f32,
    pub speech_seconds: f32,
    /// The mean opinion score, from a model of ratings.
    pub mos: Option<f32>,
}

/// Estimates the quality of each 3 s of a stream separately.
pub struct QualityEstimator {
    quality: Model,
    rating: Option<(Model, Scale)>,
    resampler: Resampler,
    stride: usize,
    /// The latest samples, from the one at `first` on; and where the next segment starts.
    pending: Vec<f32>,
    first: usize,
    next: usize,
}

impl QualityEstimator {
    /// The models' outputs are those that their names say.
    pub fn new(quality: Model, rating: Option<(Model, Scale)>, sample_rate: u32, stride_seconds: f64) -> Self {
        assert!(quality.design.output == Output::Quality, "the model does not estimate STOI");
        let (resampler, stride) =
            (Resampler::sharp(sample_rate, RATE), (stride_seconds * f64::from(RATE)).round() as usize);
        Self { quality, rating, resampler, stride: stride.max(1), pending: Vec::new(), first: 0, next: 0 }
    }

    /// With `last`, an end that is left gets a segment that ends with it.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<Segment> {
        self.resampler.push(samples, last, &mut self.pending);
        let (length, mut starts) = (self.first + self.pending.len(), Vec::new());
        while self.next + SEGMENT <= length {
            starts.push(self.next);
            self.next += self.stride;
        }
        let has_end =
            self.next == 0 || self.stride <= SEGMENT && length >= self.next - self.stride + SEGMENT + LEAST_END;
        if last && has_end && length > 0 {
            starts.push(length.saturating_sub(SEGMENT));
        }
        let segments = starts.into_iter().map(|start| self.estimate(start, length.min(start + SEGMENT))).collect();
        self.first += self.pending.drain(..self.pending.len().saturating_sub(SEGMENT)).len();
        segments
    }

    fn estimate(&self, start: usize, end: usize) -> Segment {
        let samples = &self.pending[start - self.first..end - self.first];
        let run = |Model { design, stack }: &Model| stack.clone().run(&features(design.input, samples));
        let estimate =
            |outputs: &[f32], count, which, [middle, spread]: Scale| middle + spread * pooled(outputs, count, which).0;
        let outputs = run(&self.quality);
        let [stoi, si_sdr, speech] = [0, 1, 2].map(|which| estimate(&outputs, SCALES.len(), which, SCALES[which]));
        let sounding = samples.windows(2).filter(|pair| pair[0] != pair[1]).count() as f32;
        Segment {
            start: start as f64 / f64::from(RATE),
            end: end as f64 / f64::from(RATE),
            stoi: stoi.clamp(0.0, 1.0),
            si_sdr: si_sdr.clamp(SI_SDR_RANGE[0], SI_SDR_RANGE[1]),
            speech_seconds: (speech.clamp(0.0, 1.0) * samples.len() as f32).min(sounding) / RATE as f32,
            mos: self.rating.as_ref().map(|(model, scale)| estimate(&run(model), 1, 0, *scale)),
        }
    }
}
