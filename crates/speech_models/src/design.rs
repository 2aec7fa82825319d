//! A model's metadata: its input, its layers and its output.

use crate::extend::levels;
use crate::features::{FEATURES, bands};
use crate::spectral::{CONTEXT, PIECE};
use crate::{head, talkers, waveform};
use network::{Error, Layer, ModelFile, Shape, Stack, Step};
use serde::Deserialize;

/// Raise it when features or heads change, and keep the old ones for old files.
const FEATURE_VERSION: usize = 1;
const MOST_LOOKAHEAD: usize = 32;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Input {
    Bands,
    Spectrum,
    /// The real and the imaginary part of each bin, with its magnitude compressed.
    Complex,
    Waveform,
    /// The levels of the bands that narrowband speech has.
    Levels,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    Mask,
    Filter,
    /// A complex mask.
    Complex,
    /// The filter that parts two talkers.
    Talkers,
    /// What to add to the input.
    Waveform,
    /// The log odds that a frame needs no cleaning.
    Gate,
    Quality,
    /// A mean opinion score.
    Rating,
    /// The levels of the bands that are missing.
    Highs,
}

impl Output {
    pub fn task(self) -> &'static str {
        match self {
            Self::Mask | Self::Filter | Self::Complex | Self::Waveform => "denoise",
            Self::Talkers => "separate",
            Self::Gate => "gate",
            Self::Quality | Self::Rating => "quality",
            Self::Highs => "extend",
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Design {
    pub input: Input,
    pub output: Output,
    /// The number of later frames that the network sees before one is cleaned.
    #[serde(default)]
    pub lookahead: usize,
    pub layers: Vec<Layer>,
}

impl Design {
    /// The shapes of a frame of the input and of the output.
    pub fn shapes(&self) -> [Shape; 2] {
        let positions = bands(self.input).len();
        let input = match self.input {
            Input::Bands | Input::Spectrum => [positions, FEATURES],
            Input::Complex => [positions, 2],
            Input::Waveform => [crate::WINDOW, 1],
            Input::Levels => [levels::BANDS, levels::FEATURES],
        };
        let output = match self.output {
            Output::Mask => [positions, 1],
            Output::Filter => [positions, head::FILTER],
            Output::Complex => [positions, 2],
            Output::Talkers => [positions, talkers::OUTPUTS],
            Output::Gate => [1, 1],
            Output::Quality => [1, 2 * crate::quality::SCALES.len()],
            Output::Rating => [1, 2],
            Output::Highs => [levels::BANDS, 1],
            Output::Waveform => [crate::WINDOW, 1],
        };
        [input, output]
    }

    pub fn plan(&self) -> Result<Vec<Step>, String> {
        if (self.input == Input::Waveform) != (self.output == Output::Waveform) {
            return Err("must have the waveform as both its input and its output, or as neither".into());
        }
        if (self.input == Input::Levels) != (self.output == Output::Highs) {
            return Err("must have levels as its input if, and only if, its output is highs".into());
        }
        let is_framed = matches!(self.output, Output::Mask | Output::Filter | Output::Complex | Output::Highs);
        if self.lookahead > if is_framed { MOST_LOOKAHEAD } else { 0 } {
            return Err(format!(
                "may have a lookahead only with a mask, a filter or highs, and of up to {MOST_LOOKAHEAD}"
            ));
        }
        let [input, output] = self.shapes();
        let steps = network::plan(&self.layers, input, output)?;
        if self.output == Output::Highs && !steps.iter().all(|step| step.operation.is_causal()) {
            return Err("makes highs a frame at a time, so it can have a lookahead, but no bidirectional layer".into());
        }
        Ok(steps)
    }
}

#[derive(Clone)]
pub struct Model {
    pub design: Design,
    pub stack: Stack,
}

impl Model {
    pub fn read(file: &ModelFile, task: &str) -> network::Result<Self> {
        file.require(task, &[("version", FEATURE_VERSION)])?;
        let design: Design = file.described("network")?;
        if design.output.task() != task {
            return Err(Error::Unfit(format!("has an output that does not suit the task {task}")));
        }
        Ok(Self { stack: Stack::read(&design.plan().map_err(Error::Unfit)?, file)?, design })
    }

    /// The multiplications for a second of sound as it is run, with the frames that it takes twice as context.
    pub fn products_per_second(&self) -> f64 {
        let (piece, context) = match (self.design.output.task(), self.design.input) {
            (_, Input::Waveform) => {
                return network::products(self.stack.steps(), 1) as f64 * waveform::WINDOWS_A_SECOND;
            }
            ("denoise", _) if !self.stack.is_causal() => (PIECE, CONTEXT),
            _ => (PIECE + 2 * CONTEXT, 0),
        };
        let frames = piece + 2 * context;
        network::products(self.stack.steps(), frames) as f64 * frames as f64 / piece as f64 / 0.016
    }

    /// The latency on a stream, or `None` if the network is not causal.
    pub fn delay_seconds(&self) -> Option<f32> {
        (self.stack.is_causal() && self.design.input != Input::Waveform)
            .then_some(0.016 * (2 + self.design.lookahead) as f32)
    }
}
