//! Filtering a stream in the STFT domain.

use crate::stft::Frame;
use crate::{Complex32, Stft};

/// Gives the stream back aligned with the input, at most a window late, however it was cut into chunks.
pub struct OverlapAdd {
    stft: Stft,
    frame: Frame,
    weights: Vec<f32>,
    pending: Vec<f32>,
    overlap: Vec<f32>,
    to_skip: usize,
    owed: usize,
}

impl OverlapAdd {
    pub fn new(stft: Stft) -> Self {
        let (pending, overlap) = (vec![0.0; stft.lead()], vec![0.0; stft.size()]);
        Self {
            frame: stft.frame(),
            weights: stft.synthesis_window(),
            pending,
            overlap,
            to_skip: stft.lead(),
            owed: 0,
            stft,
        }
    }

    /// `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, mut filter: impl FnMut(&mut [Complex32])) -> Vec<f32> {
        let (size, hop) = (self.stft.size(), self.stft.hop());
        self.pending.extend_from_slice(samples);
        self.owed += samples.len();
        if last {
            self.pending.resize(self.pending.len() + size, 0.0);
        }
        let frames = self.stft.frame_count(self.pending.len());
        let mut output = Vec::with_capacity(frames * hop);
        for index in 0..frames {
            self.stft.analyze_frame(&self.pending[index * hop..], &mut self.frame);
            filter(&mut self.frame.spectrum);
            self.stft.add_frame(&mut self.frame, &self.weights, &mut self.overlap);
            output.extend(self.overlap.drain(..hop));
            self.overlap.resize(size, 0.0);
        }
        self.pending.drain(..frames * hop);
        self.to_skip -= output.drain(..self.to_skip.min(output.len())).len();
        output.truncate(self.owed);
        self.owed -= output.len();
        output
    }
}
