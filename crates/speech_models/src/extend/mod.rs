//! Bandwidth extension. A network predicts the levels of the missing bands, and their phases are copies of the top
//! octave that is there, which keeps them in time with the voice's pulses (Makhoul and Berouti, 1979).

mod edge;
pub mod levels;

pub use edge::EdgeFinder;

use crate::{Model, transform};
use dsp::{Complex32, OverlapAdd, Resampler, Stft};
use levels::{Anchor, BANDS, BINS, Levels, MEAN_FRAMES, STEP, bins_of};
use network::Stack;
use std::collections::VecDeque;

/// A band that reaches this lacks nothing that a voice has; one that ends under this says too little of the rest.
const WHOLE_HERTZ: f32 = 17_000.0;
pub const LEAST_HERTZ: f32 = 1500.0;
/// No band is lifted by more than this (to 26 dB over the top octave that is there), whatever a model says.
const MOST_RISE: f32 = 8.0;

pub struct Extender {
    resampler: Resampler,
    filling: Option<(OverlapAdd, Filler)>,
    /// The first seconds are read ahead. Otherwise the hush before the first word would set the level, and get the
    /// highs of speech.
    opening: Option<(Stft, Vec<f32>)>,
    /// The DC offset of those seconds, which is kept from the network.
    offset: f32,
}

struct Filler {
    stack: Stack,
    levels: Levels,
    edge: usize,
    waiting: VecDeque<(Vec<Complex32>, Option<Anchor>)>,
}

impl Extender {
    /// The model must be causal. `edge` is where the input's band ends, in hertz.
    pub fn new(Model { design, stack }: Model, [from, to]: [u32; 2], edge: f32) -> Self {
        let lacks = edge < WHOLE_HERTZ.min(edge::NEARLY_ALL * to as f32 / 2.0);
        let filling = lacks.then(|| {
            let stft = transform(to);
            let edge = (edge * stft.size() as f32 / to as f32).ceil() as usize;
            let waiting = vec![(vec![Complex32::ZERO; stft.bins()], None); design.lookahead].into();
            (
                OverlapAdd::new(stft, 1).late_by(design.lookahead),
                Filler { stack, levels: Levels::new(edge), edge, waiting },
            )
        });
        Self { resampler: Resampler::steep(from, to), filling, opening: Some((transform(to), Vec::new())), offset: 0.0 }
    }

    /// Otherwise it only changes the rate.
    pub fn adds_highs(&self) -> bool {
        self.filling.is_some()
    }

    /// Aligned with the input. `last` ends the stream, after which the output lasts as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        let (stft, mut resampled) = self.opening.take().map_or((None, Vec::new()), |(stft, held)| (Some(stft), held));
        self.resampler.push(samples, last, &mut resampled);
        let Some((stream, filler)) = &mut self.filling else { return resampled };
        if let Some(stft) = stft {
            let length = MEAN_FRAMES * stft.hop();
            if resampled.len() < length && !last {
                self.opening = Some((stft, resampled));
                return Vec::new();
            }
            let opening = &resampled[..length.min(resampled.len())];
            self.offset = dsp::mean(opening);
            stft.each_power(&shifted(opening, -self.offset), |_, power| {
                filler.levels.push(&std::array::from_fn(|bin| *power.get(bin).unwrap_or(&0.0)), &mut Vec::new());
            });
        }
        let heard = [shifted(&resampled, -self.offset)];
        shifted(&stream.push(&heard, last, |spectra, _| filler.exchange(&mut spectra[0])), self.offset)
    }
}

fn shifted(samples: &[f32], offset: f32) -> Vec<f32> {
    samples.iter().map(|sample| sample + offset).collect()
}

impl Filler {
    /// Takes the newest frame, and leaves the oldest in its place, with highs.
    fn exchange(&mut self, spectrum: &mut Vec<Complex32>) {
        let (mut power, mut features) = ([0.0; BINS], Vec::new());
        power.iter_mut().zip(&*spectrum).for_each(|(power, value)| *power = value.norm_sqr());
        let anchor = self.levels.push(&power, &mut features);
        self.waiting.push_back((std::mem::take(spectrum), anchor));
        let (outputs, (oldest, anchor)) =
            (self.stack.run(&features), self.waiting.pop_front().expect("one was just added"));
        *spectrum = oldest;
        let Some(Anchor { level, .. }) = anchor else { return };
        let (known, top) = (self.levels.known, bins_of(self.levels.known).start);
        // Frames overlap by half, so only a shift by an even number of bins is a shift in frequency.
        let (octave, end) = (top / 4 * 2, spectrum.len() - 1);
        let phases: Vec<Complex32> =
            spectrum[top - octave..top].iter().map(|value| value / (value.norm() + 1e-30)).collect();
        for band in known..BANDS {
            let bins = bins_of(band);
            // The window smears a bin over its neighbours, so the first two stay free.
            for bin in bins.start.max(self.edge + 2)..bins.end.min(end) {
                let place = ((bin - bins.start) as f32 + 0.5) / bins.len() as f32 - 0.5;
                let other = if place < 0.0 { known.max(band - 1) } else { (BANDS - 1).min(band + 1) };
                let output = outputs[band] + place.abs() * (outputs[other] - outputs[band]);
                spectrum[bin] +=
                    phases[(bin - top) % octave] * kernels::exp((level + (STEP * output).min(MOST_RISE)) / 2.0);
            }
        }
    }
}
