//! Splits one block among talkers, by the method that suits the device.

use crate::block::Block;
use crate::masks::{Model, Recipe};
use crate::spatial::Spatial;
use device::Device;
use dsp::Spectra;
use localize::{Placement, Solver, Source};
use std::sync::Arc;
use support::{Progress, Result};

enum Method {
    Masks(Box<Model>),
    Spatial(Box<Spatial>),
}

pub struct Splitter {
    method: Method,
    device: Arc<Device>,
    pub(crate) microphones: usize,
    pub(crate) sample_rate: u32,
}

impl Splitter {
    /// `dictionary` gives magnitude atoms at the resolution that `Splitter::window` asks for.
    pub fn new(
        solver: &dyn Solver,
        device: Arc<Device>,
        dictionary: &Spectra,
        placement: Placement,
        sample_rate: u32,
    ) -> Result<Self> {
        let method = match Spatial::new(&device, sample_rate) {
            Some(spatial) => Method::Spatial(Box::new(spatial)),
            None => Method::Masks(Box::new(Model::new(solver, &device, dictionary, placement, sample_rate)?)),
        };
        Ok(Self { method, device, microphones: solver.microphones(), sample_rate })
    }

    /// The window, in samples at 16 kHz, that suits talkers at calibrated spots, or elsewhere.
    pub fn window(placement: Placement) -> usize {
        Recipe::new(placement).window
    }

    /// Refuses talkers whom it could not split.
    pub(crate) fn check(&self, talkers: &[Source]) -> Result<()> {
        match &self.method {
            Method::Masks(model) => model.responses(&self.device, talkers).map(drop),
            Method::Spatial(_) => Ok(()),
        }
    }

    /// A signal for each talker. They sum to the first microphone that works. `steps` are those of an array's fit.
    pub(crate) fn split(&self, block: &Block, steps: usize, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        match &self.method {
            Method::Masks(model) => model.split(&self.device, block, progress),
            Method::Spatial(spatial) => spatial.split(&self.device, block, steps, progress),
        }
    }
}
