//! One signal for each direction, by soft masks. The outputs are aligned with the input, and sum to it.

mod masks;

use dsp::Spectra;
use localize::{Device, Result, Solver, Source};
use masks::{Model, Recipe};
use nmf::Progress;

/// A longer block shows its background better, and takes more memory.
const BLOCK_SECONDS: usize = 8;

/// Works through a stream in overlapping blocks. The directions are fixed, so each talker stays in one output.
pub struct Separator {
    model: Model,
    block: usize,
    overlap: usize,
    pending: Vec<f32>,
    /// The end of the previous block's outputs, which the next block fades in over.
    tails: Vec<Vec<f32>>,
}

impl Separator {
    /// `dictionary` gives magnitude atoms at the resolution that `Separator::window` asks for.
    pub fn new(
        solver: &dyn Solver,
        device: &Device,
        dictionary: &Spectra,
        talkers: &[Source],
        at_spot: bool,
        sample_rate: u32,
    ) -> Result<Self> {
        let model = Model::new(solver, device, dictionary, talkers, at_spot, sample_rate)?;
        Ok(Self {
            model,
            block: BLOCK_SECONDS * sample_rate as usize,
            overlap: sample_rate as usize / 2,
            pending: Vec::new(),
            tails: vec![Vec::new(); talkers.len()],
        })
    }

    /// The window, in samples at 16 kHz, that suits talkers at calibrated spots, or elsewhere.
    pub fn window(at_spot: bool) -> usize {
        Recipe::new(at_spot).window
    }

    /// More of each output. `last` ends the stream.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        self.pending.extend_from_slice(samples);
        let mut outputs = vec![Vec::new(); self.tails.len()];
        // A block is only cut off while half of another remains, so that each is long enough to show its background.
        while self.pending.len() >= self.block * 3 / 2 || (last && !self.pending.is_empty()) {
            let (length, done) = if self.pending.len() >= self.block * 3 / 2 {
                (self.block, self.block - self.overlap)
            } else {
                (self.pending.len(), self.pending.len())
            };
            let parts = self.model.split(&self.pending[..length], progress)?;
            for ((mut part, tail), output) in parts.into_iter().zip(&mut self.tails).zip(&mut outputs) {
                for (index, (sample, before)) in part.iter_mut().zip(&*tail).enumerate() {
                    *sample = before + (*sample - before) * (index as f32 + 0.5) / self.overlap as f32;
                }
                *tail = part.split_off(done);
                output.append(&mut part);
            }
            self.pending.drain(..done);
        }
        Ok(outputs)
    }
}
