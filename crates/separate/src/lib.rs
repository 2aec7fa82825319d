//! Separates talkers whose directions are known. The outputs are aligned with the first microphone, and sum to it.
//!
//! Make a [`Separator`] from a device and the directions, and push a stream into it. One microphone gets soft masks
//! from a sparse NMF, and an array gets the multichannel Wiener filter of `spatial_mixture`.
//!
//! The NMF's model is that of El Badawy and Dokmanić (2018), under the Kullback-Leibler divergence.

mod masks;
mod spatial;

use device::Device;
use dsp::Spectra;
use localize::{Placement, Solver, Source};
use masks::{Model, Recipe};
use spatial::Spatial;
use spatial_mixture::Blocks;
use support::{Progress, Result};

enum Method {
    Masks(Box<Model>),
    Spatial(Box<Spatial>),
}

/// Works through a stream in overlapping blocks. The directions are fixed, so each talker stays in one output.
pub struct Separator {
    method: Method,
    blocks: Blocks,
}

impl Separator {
    /// `dictionary` gives magnitude atoms at the resolution that `Separator::window` asks for.
    pub fn new(
        solver: &dyn Solver,
        device: &Device,
        dictionary: &Spectra,
        talkers: &[Source],
        placement: Placement,
        sample_rate: u32,
    ) -> Result<Self> {
        let method = match Spatial::new(device, talkers, sample_rate) {
            Some(spatial) => Method::Spatial(Box::new(spatial)),
            None => Method::Masks(Box::new(Model::new(solver, device, dictionary, talkers, placement, sample_rate)?)),
        };
        Ok(Self { method, blocks: Blocks::new(solver.microphones(), talkers.len(), sample_rate) })
    }

    /// The window, in samples at 16 kHz, that suits talkers at calibrated spots, or elsewhere.
    pub fn window(placement: Placement) -> usize {
        Recipe::new(placement).window
    }

    pub fn microphones(&self) -> usize {
        self.blocks.inputs()
    }

    /// More of each output. `last` ends the stream.
    pub fn push(&mut self, channels: &[Vec<f32>], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        self.blocks.push(channels, last, |block| match &self.method {
            Method::Masks(model) => model.split(block[0], progress),
            Method::Spatial(spatial) => spatial.split(block, progress),
        })
    }
}
