//! A network on frames of the spectrogram, one after another.

use crate::head::Head;
use crate::{FeatureExtractor, Input, Model};
use dsp::Complex32;
use network::Stack;
use std::collections::VecDeque;

/// A bidirectional network cleans so many frames at a time, with so many more on each side as context.
pub(crate) const PIECE: usize = 128;
pub(crate) const CONTEXT: usize = 32;

pub struct Frames {
    stack: Stack,
    extractor: FeatureExtractor,
    head: Head,
    /// Numbers in a frame of the network's input and output.
    widths: [usize; 2],
    features: Vec<f32>,
    outputs: VecDeque<Vec<f32>>,
    /// From the one before the next to be cleaned.
    spectra: VecDeque<Vec<Complex32>>,
}

impl Frames {
    /// The state for frames of so many bins. `None` if the model works on the waveform.
    pub fn new(Model { design, stack }: Model, bins: usize) -> Option<Self> {
        let widths = design.shapes().map(|[positions, channels]| positions * channels);
        let (waited, context) = if stack.is_causal() { (0, 0) } else { (PIECE + CONTEXT - 1, CONTEXT) };
        (design.input != Input::Waveform).then(|| Self {
            stack,
            extractor: FeatureExtractor::new(design.input),
            head: Head::new(&design),
            widths,
            features: vec![0.0; context * widths[0]],
            outputs: vec![vec![0.0; widths[1]]; waited].into(),
            spectra: vec![vec![Complex32::ZERO; bins]; design.lookahead + waited + 1].into(),
        })
    }

    /// Frames by which each comes back late.
    pub fn late(&self) -> usize {
        self.spectra.len() - 1
    }

    /// Takes the newest frames, and leaves as many of the oldest in their place, cleaned.
    pub fn exchange_all(&mut self, spectra: &mut [Vec<Complex32>]) {
        spectra.iter().for_each(|spectrum| self.add_frame(spectrum));
        spectra.iter_mut().for_each(|spectrum| self.clean(spectrum));
    }

    fn add_frame(&mut self, spectrum: &[Complex32]) {
        let [input_width, output_width] = self.widths;
        self.extractor.push(spectrum, &mut self.features);
        if !self.stack.is_causal() && self.features.len() == (PIECE + 2 * CONTEXT) * input_width {
            let outputs = self.stack.clone().run(&self.features);
            self.outputs.extend(outputs.chunks_exact(output_width).skip(CONTEXT).take(PIECE).map(<[f32]>::to_vec));
            self.features.drain(..PIECE * input_width);
        }
    }

    fn clean(&mut self, spectrum: &mut [Complex32]) {
        if self.outputs.is_empty() {
            self.outputs.extend(self.stack.run(&self.features).chunks_exact(self.widths[1]).map(<[f32]>::to_vec));
            self.features.clear();
        }
        self.spectra.push_back(spectrum.to_vec());
        let outputs = self.outputs.pop_front().expect("an output for each frame");
        let around = [0, 1, 2].map(|at| &self.spectra[at.min(self.spectra.len() - 1)][..]);
        self.head.apply(&outputs, around, spectrum);
        self.spectra.pop_front();
    }
}
