//! One signal for each direction, by soft masks or by an array. The outputs are aligned with the first microphone, and sum to it.

mod masks;
mod spatial;

use dsp::Spectra;
use localize::{Device, Result, Solver, Source};
use masks::{Model, Recipe};
use nmf::Progress;
use spatial::Spatial;

/// A longer block shows its background better, and takes more memory.
const BLOCK_SECONDS: usize = 8;

enum Method {
    Masks(Box<Model>),
    Spatial(Box<Spatial>),
}

/// Works through a stream in overlapping blocks. The directions are fixed, so each talker stays in one output.
pub struct Separator {
    method: Method,
    block: usize,
    overlap: usize,
    /// For each microphone.
    pending: Vec<Vec<f32>>,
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
        let method = match Spatial::new(device, talkers, sample_rate) {
            Some(spatial) => Method::Spatial(Box::new(spatial)),
            None => Method::Masks(Box::new(Model::new(solver, device, dictionary, talkers, at_spot, sample_rate)?)),
        };
        Ok(Self {
            method,
            block: BLOCK_SECONDS * sample_rate as usize,
            overlap: sample_rate as usize / 2,
            pending: vec![Vec::new(); solver.microphones()],
            tails: vec![Vec::new(); talkers.len()],
        })
    }

    /// The window, in samples at 16 kHz, that suits talkers at calibrated spots, or elsewhere.
    pub fn window(at_spot: bool) -> usize {
        Recipe::new(at_spot).window
    }

    pub fn microphones(&self) -> usize {
        self.pending.len()
    }

    /// More of each output. `last` ends the stream.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        self.pending.iter_mut().zip(channels).for_each(|(pending, samples)| pending.extend_from_slice(samples));
        let mut outputs = vec![Vec::new(); self.tails.len()];
        // A block is only cut off while half of another remains, so that each is long enough to show its background.
        loop {
            let (length, done) = match self.pending[0].len() {
                waiting if waiting >= self.block * 3 / 2 => (self.block, self.block - self.overlap),
                waiting if last && waiting > 0 => (waiting, waiting),
                _ => return Ok(outputs),
            };
            let block: Vec<&[f32]> = self.pending.iter().map(|own| &own[..length]).collect();
            let parts = match &self.method {
                Method::Masks(model) => model.split(block[0], progress)?,
                Method::Spatial(spatial) => spatial.split(&block, &dsp::sound_channels(block.len(), &dsp::faults(&block)), progress)?,
            };
            for ((mut part, tail), output) in parts.into_iter().zip(&mut self.tails).zip(&mut outputs) {
                for (index, (sample, before)) in part.iter_mut().zip(&*tail).enumerate() {
                    *sample = before + (*sample - before) * (index as f32 + 0.5) / self.overlap as f32;
                }
                *tail = part.split_off(done);
                output.append(&mut part);
            }
            self.pending.iter_mut().for_each(|own| drop(own.drain(..done)));
        }
    }
}
