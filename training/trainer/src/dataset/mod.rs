//! Where the loop's examples come from.

mod features;
mod speech;

use crate::task::Evaluated;
use fastrand::Rng;
use ndarray::Array2;
use network::Step;
use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Data {
    Speech(Box<speech::Settings>),
    Sequences(Box<features::Settings>),
}

/// It takes the warps of the tables of ratings, and the network's outputs.
type Evaluate = Box<dyn Fn(&Array2<f32>, &[f32]) -> Evaluated + Send + Sync>;

pub(crate) struct Example {
    /// Frames × the network's input.
    pub features: Vec<f32>,
    /// Its weight in a mean loss: 1 for a clip, and its frames for a sequence.
    pub weight: f32,
    pub evaluate: Evaluate,
}

pub(crate) trait Dataset: Send + Sync {
    fn draw(&self, step: u32, rng: &mut Rng) -> Example;

    /// The examples in an epoch.
    fn size(&self) -> f64;

    /// Loads what this step draws from. It gives the files that were left out, and why.
    fn advance(&mut self, _step: u32) -> Result<Vec<String>, String> {
        Ok(Vec::new())
    }
}

pub(crate) struct Loaded {
    pub steps: Vec<Step>,
    pub training: Box<dyn Dataset>,
    pub validation: Vec<Example>,
    /// Of ratings.
    pub tables: usize,
    pub faults: Vec<String>,
}

impl Data {
    pub(crate) fn load(self, seed: u32) -> Result<Loaded, String> {
        match self {
            Self::Speech(settings) => speech::load(*settings, seed),
            Self::Sequences(settings) => features::load(*settings),
        }
    }
}
