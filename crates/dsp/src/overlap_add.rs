//! Filtering a stream in the STFT domain.

use crate::stft::Frame;
use crate::{Complex32, Stft};

/// Gives the stream back aligned with the input, at most a window late, however it was cut into chunks.
pub struct OverlapAdd {
    stft: Stft,
    frame: Frame,
    /// For each channel.
    pending: Vec<Vec<f32>>,
    /// For each channel of each frame of a batch.
    spectra: Vec<Vec<Complex32>>,
    weights: Vec<f32>,
    /// For each output.
    overlaps: Vec<Vec<f32>>,
    to_skip: usize,
    owed: usize,
    /// Samples of silence that flush the end out.
    padding: usize,
}

impl OverlapAdd {
    /// It takes so many channels, and gives one.
    pub fn new(stft: Stft, channels: usize) -> Self {
        let (pending, overlaps) = (vec![vec![0.0; stft.lead()]; channels], vec![vec![0.0; stft.size()]]);
        Self {
            frame: stft.frame(),
            weights: stft.synthesis_window(),
            pending,
            spectra: Vec::new(),
            overlaps,
            to_skip: stft.lead(),
            owed: 0,
            padding: stft.size(),
            stft,
        }
    }

    /// For `push_all`, which then gives the first so many channels.
    pub fn with_outputs(self, outputs: usize) -> Self {
        Self { overlaps: vec![vec![0.0; self.stft.size()]; outputs], ..self }
    }

    /// For a filter that gives each frame back so many frames later. The output stays aligned.
    pub fn late_by(self, frames: usize) -> Self {
        let delay = frames * self.stft.hop();
        Self { to_skip: self.to_skip + delay, padding: self.padding + delay, ..self }
    }

    /// `filter` leaves its output in the first spectrum, and is also shown the frame's samples. `last` ends the
    /// stream, after which the output is as long as the input.
    pub fn push(
        &mut self,
        channels: &[impl AsRef<[f32]>],
        last: bool,
        filter: impl FnMut(&mut [Vec<Complex32>], &[&[f32]]),
    ) -> Vec<f32> {
        self.push_in_batches(channels, last, 1, filter)
    }

    /// `filter` gets up to `batch` frames at once, each with its channels, and leaves each output in its first channel.
    pub fn push_in_batches(
        &mut self,
        channels: &[impl AsRef<[f32]>],
        last: bool,
        batch: usize,
        filter: impl FnMut(&mut [Vec<Complex32>], &[&[f32]]),
    ) -> Vec<f32> {
        self.push_all(channels, last, batch, filter).swap_remove(0)
    }

    /// The same, with each output left in its own channel.
    pub fn push_all(
        &mut self,
        channels: &[impl AsRef<[f32]>],
        last: bool,
        batch: usize,
        mut filter: impl FnMut(&mut [Vec<Complex32>], &[&[f32]]),
    ) -> Vec<Vec<f32>> {
        self.owed += channels[0].as_ref().len();
        for (pending, samples) in self.pending.iter_mut().zip(channels) {
            pending.extend_from_slice(samples.as_ref());
            pending.resize(pending.len() + if last { self.padding } else { 0 }, 0.0);
        }
        self.spectra.resize_with(batch * self.pending.len(), || vec![Complex32::ZERO; self.stft.bins()]);
        let (size, hop) = (self.stft.size(), self.stft.hop());
        let frames = self.stft.frame_count(self.pending[0].len());
        let mut outputs: Vec<Vec<f32>> = self.overlaps.iter().map(|_| Vec::with_capacity(frames * hop)).collect();
        for first in (0..frames).step_by(batch) {
            let frame = |index: usize| self.pending.iter().map(move |channel| &channel[index * hop..][..size]);
            let samples: Vec<&[f32]> = (first..frames.min(first + batch)).flat_map(frame).collect();
            let spectra = &mut self.spectra[..samples.len()];
            for (samples, spectrum) in samples.iter().zip(&mut *spectra) {
                self.stft.analyze_frame(samples, &mut self.frame);
                std::mem::swap(spectrum, &mut self.frame.spectrum);
            }
            filter(spectra, &samples);
            for frame in spectra.chunks_exact_mut(self.pending.len()) {
                for ((spectrum, overlap), output) in frame.iter_mut().zip(&mut self.overlaps).zip(&mut outputs) {
                    std::mem::swap(spectrum, &mut self.frame.spectrum);
                    self.stft.add_frame(&mut self.frame, &self.weights, overlap);
                    output.extend(overlap.drain(..hop));
                    overlap.resize(size, 0.0);
                }
            }
        }
        self.pending.iter_mut().for_each(|channel| drop(channel.drain(..frames * hop)));
        let skipped = self.to_skip.min(frames * hop);
        for output in &mut outputs {
            output.drain(..skipped);
            output.truncate(self.owed);
        }
        (self.to_skip, self.owed) = (self.to_skip - skipped, self.owed - outputs[0].len());
        outputs
    }
}
