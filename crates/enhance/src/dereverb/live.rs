//! A stream. A frame is predicted from those that ended before it began, so its reverberation is known by the time
//! that its samples arrive, and nothing is delayed.

use super::evidence::{self, Evidence};
use super::filter::Filter;
use super::{DELAY, FLOOR, MOST_BINS, taps_of};
use dsp::{Complex32, OverlapAdd, Stft};
use std::collections::VecDeque;

/// Frames between two fits of a bin's filter. The bins take turns, so that no frame takes long.
const INTERVAL: usize = 16;
/// Frames over which the past is forgotten: 12 s by the filters, and 3 s by the evidence.
const MEMORY: f32 = 750.0;
const EVIDENCE_MEMORY: f32 = 190.0;
/// The share that a variance takes from each neighbouring bin, and from the frame before.
const OF_BINS: f32 = 0.1;
const OF_FRAME: f32 = 0.1;
/// The most by which the share that is removed changes in a frame.
const RAMP: f32 = 0.05;
/// What a filter loses on frames that it has not seen, and that is no sign of a dry room.
const UNSEEN: f32 = 0.08;

struct Bin {
    filter: Filter,
    series: Vec<f32>,
    /// Of the frames since the last fit.
    weights: Vec<f32>,
    /// For the next `DELAY` frames.
    predicted: VecDeque<Vec<f32>>,
    mean: f32,
    variance: f32,
}

struct Predictor {
    bins: Vec<Bin>,
    frames: usize,
    evidence: Evidence,
    share: f32,
}

pub(super) struct Live {
    stream: OverlapAdd,
    predictor: Predictor,
    /// Each channel's reverberation, from the next sample on.
    late: Vec<Vec<f32>>,
}

impl Predictor {
    /// Takes a frame of each channel, and leaves the reverberation of the one `DELAY` later.
    fn exchange(&mut self, spectra: &mut [Vec<Complex32>]) {
        let (width, mut left) = (2 * spectra.len(), Vec::with_capacity(self.bins.len()));
        let is_silent = spectra.iter().flatten().all(|value| value.norm_sqr() < 1e-24);
        self.frames += usize::from(!is_silent);
        self.evidence.fade(if is_silent { 1.0 } else { 1.0 - 1.0 / EVIDENCE_MEMORY });
        for (index, bin) in self.bins.iter_mut().enumerate() {
            bin.series.extend(spectra.iter().flat_map(|spectrum| [spectrum[index].re, spectrum[index].im]));
            let (frame, late) =
                (&bin.series[bin.series.len() - width..], bin.predicted.pop_front().expect("DELAY frames"));
            let heard = frame.iter().map(|value| value * value).sum::<f32>();
            let rest = frame.iter().zip(late).map(|(value, late)| (value - late) * (value - late)).sum::<f32>();
            if !is_silent {
                bin.mean += (heard - bin.mean) / (self.frames as f32).min(MEMORY);
            }
            if evidence::BINS.contains(&index) && !is_silent {
                self.evidence.add(&[heard], &[rest], bin.mean, -UNSEEN);
            }
            left.push(rest);
        }
        self.share += (self.evidence.share() - self.share).clamp(-RAMP, RAMP);
        spectra.iter_mut().for_each(|spectrum| spectrum.fill(Complex32::ZERO));
        for (index, bin) in self.bins.iter_mut().enumerate() {
            let [below, own, above] =
                [index.saturating_sub(1), index, (index + 1).min(left.len() - 1)].map(|at| left[at]);
            let now = own + OF_BINS * (below + above - 2.0 * own);
            let variance = now + OF_FRAME * (std::mem::replace(&mut bin.variance, now) - now) + FLOOR * bin.mean;
            // A muted microphone would teach that speech has no reverberation.
            bin.weights.push(if is_silent { 0.0 } else { 1.0 / (variance + 1e-24) });
            if (self.frames + index).is_multiple_of(INTERVAL) || bin.weights.len() > INTERVAL {
                if bin.weights.iter().any(|&weight| weight > 0.0) {
                    bin.filter.learn(&bin.series, &bin.weights, 1.0 - bin.weights.len() as f32 / MEMORY);
                }
                bin.weights.clear();
                bin.series.drain(..bin.series.len() - bin.filter.span() * width);
            }
            let late = bin.filter.predict(&bin.series, 1);
            for (spectrum, pair) in spectra.iter_mut().zip(late.chunks_exact(2)).filter(|_| !is_silent) {
                spectrum[index] = Complex32::new(pair[0], pair[1]) * self.share;
            }
            bin.predicted.push_back(late);
        }
    }
}

impl Live {
    pub fn new(stft: Stft, channels: usize) -> Self {
        let bin = |index: usize| {
            let filter = Filter::new(channels, taps_of(index, channels, false));
            let (series, predicted) =
                (vec![0.0; filter.span() * 2 * channels], vec![vec![0.0; 2 * channels]; DELAY].into());
            Bin { filter, series, weights: Vec::new(), predicted, mean: 0.0, variance: 0.0 }
        };
        let bins = (0..stft.bins().min(MOST_BINS)).map(bin).collect();
        Self {
            predictor: Predictor { bins, frames: 0, evidence: Evidence::default(), share: 0.0 },
            late: vec![vec![0.0; DELAY * stft.hop()]; channels],
            stream: OverlapAdd::new(stft, channels).with_outputs(channels),
        }
    }

    pub fn push(&mut self, channels: &[&[f32]]) -> Vec<Vec<f32>> {
        let more = self.stream.push_all(channels, false, 1, |spectra, _| self.predictor.exchange(spectra));
        let clean = |((samples, late), more): ((&&[f32], &mut Vec<f32>), Vec<f32>)| {
            late.extend(more);
            samples.iter().zip(late.drain(..samples.len())).map(|(sample, late)| sample - late).collect()
        };
        channels.iter().zip(&mut self.late).zip(more).map(clean).collect()
    }
}
