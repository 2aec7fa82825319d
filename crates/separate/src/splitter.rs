//! Splits one block among talkers, by the method that suits the device.

use crate::block::Block;
use crate::masks::{self, Recipe};
use crate::spatial::Spatial;
use crate::voices::{Trust, refined};
use device::Device;
use dsp::Spectra;
use localize::{Placement, Solver, Source};
use speech_models::Model;
use std::sync::Arc;
use support::{Progress, Result};

#[derive(Clone)]
enum Method {
    Masks(Arc<masks::Model>, Arc<Device>),
    Spatial(Arc<Spatial>, Arc<Device>),
    /// With no device, only the turns tell the talkers apart.
    Turns,
}

#[derive(Clone)]
pub struct Splitter {
    method: Method,
    /// It refines the split of one microphone.
    network: Option<Model>,
    trust: Trust,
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
            Some(spatial) => Method::Spatial(Arc::new(spatial), device),
            None => {
                Method::Masks(Arc::new(masks::Model::new(solver, &device, dictionary, placement, sample_rate)?), device)
            }
        };
        Ok(Self { method, network: None, trust: Trust::new(placement), microphones: solver.microphones(), sample_rate })
    }

    /// For one channel with no calibration. The talkers' directions are not read.
    pub fn by_turns(network: Model, sample_rate: u32) -> Self {
        Self {
            method: Method::Turns,
            network: Some(network),
            trust: Trust::new(Placement::Anywhere),
            microphones: 1,
            sample_rate,
        }
    }

    /// A model of the task `separate`. An array does without it.
    pub fn with_network(self, network: Model) -> Self {
        Self { network: (!matches!(self.method, Method::Spatial(..))).then_some(network), ..self }
    }

    /// The window, in samples at 16 kHz, that suits talkers at calibrated spots, or elsewhere.
    pub fn window(placement: Placement) -> usize {
        Recipe::new(placement).window
    }

    /// Refuses talkers whom it could not split.
    pub(crate) fn check(&self, talkers: &[Source]) -> Result<()> {
        match &self.method {
            Method::Masks(model, device) => model.responses(device, talkers).map(drop),
            _ => Ok(()),
        }
    }

    /// A signal for each talker. They sum to the first microphone that works. `steps` are those of an array's fit.
    pub(crate) fn split(&self, block: &Block, steps: usize, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        let parts = match &self.method {
            Method::Masks(model, device) => model.split(device, block, progress)?,
            Method::Spatial(spatial, device) => spatial.split(device, block, steps, progress)?,
            Method::Turns => block.shared_by_activity(),
        };
        // The network knows two voices at a time, and more who all speak throughout would mislead it.
        Ok(match self.network.as_ref().filter(|_| parts.len() == 2 || !block.activity.is_empty()) {
            Some(network) => refined(network, self.trust, block.channels[0], parts, self.sample_rate),
            None => parts,
        })
    }
}
