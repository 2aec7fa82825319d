//! Splits one block among talkers, by the method that suits the device.

use crate::masks::{Model, Recipe};
use crate::spatial::Spatial;
use device::Device;
use dsp::Spectra;
use localize::{Placement, Solver, Source};
use std::sync::Arc;
use support::{Progress, Result};

enum Method {
    Masks(Model),
    Spatial(Spatial),
}

pub struct Splitter {
    method: Method,
    device: Arc<Device>,
    pub(crate) microphones: usize,
    pub(crate) sample_rate: u32,
}

/// What is to be split.
pub(crate) struct Block<'a> {
    pub channels: &'a [&'a [f32]],
    /// The microphones that work.
    pub live: &'a [usize],
    pub talkers: &'a [Source],
    /// For each talker and sample, from 0 to 1: whether they speak. Empty if all may speak throughout.
    pub activity: &'a [Vec<f32>],
}

impl Block<'_> {
    /// The prior weight of a talker in a frame of the STFT.
    pub fn prior(&self, talker: usize, frame: usize, stft: &dsp::Stft) -> f32 {
        let middle = (frame * stft.hop() + stft.size() / 2).saturating_sub(stft.lead());
        self.activity.get(talker).map_or(1.0, |activity| activity[middle.min(activity.len() - 1)] + 1e-3)
    }
}

pub(crate) fn live_microphones(channels: &[&[f32]]) -> Vec<usize> {
    dsp::sound_channels(channels.len(), &dsp::faults(channels))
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
            Some(spatial) => Method::Spatial(spatial),
            None => Method::Masks(Model::new(solver, &device, dictionary, placement, sample_rate)?),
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
