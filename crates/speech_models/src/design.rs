//! A model's metadata: its input, its layers and its output.

use crate::extend::levels;
use crate::features::{FEATURES, bands};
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
    Waveform,
    /// The levels of the bands that narrowband speech has.
    Levels,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    Mask,
    Filter,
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
            Self::Mask | Self::Filter | Self::Waveform => "denoise",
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
        match self.output {
            Output::Mask => [[positions, FEATURES], [positions, 1]],
            Output::Filter => [[positions, FEATURES], [positions, crate::head::FILTER]],
            Output::Gate => [[positions, FEATURES], [1, 1]],
            Output::Quality => [[positions, FEATURES], [1, 2 * crate::quality::SCALES.len()]],
            Output::Rating => [[positions, FEATURES], [1, 2]],
            Output::Highs => [[levels::BANDS, levels::FEATURES], [levels::BANDS, 1]],
            Output::Waveform => [[crate::WINDOW, 1]; 2],
        }
    }

    pub fn plan(&self) -> Result<Vec<Step>, String> {
        if (self.input == Input::Waveform) != (self.output == Output::Waveform) {
            return Err("must have the waveform as both its input and its output, or as neither".into());
        }
        if (self.input == Input::Levels) != (self.output == Output::Highs) {
            return Err("must have levels as its input if, and only if, its output is highs".into());
        }
        if self.output == Output::Highs && self.layers.iter().any(|layer| layer.bidirectional == Some(true)) {
            return Err("makes highs a frame at a time, so it can have a lookahead, but no bidirectional layer".into());
        }
        let is_framed = matches!(self.output, Output::Mask | Output::Filter | Output::Highs);
        if self.lookahead > if is_framed { MOST_LOOKAHEAD } else { 0 } {
            return Err(format!(
                "may have a lookahead only with a mask, a filter or highs, and of up to {MOST_LOOKAHEAD}"
            ));
        }
        let [input, output] = self.shapes();
        network::plan(&self.layers, input, output)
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

    /// The latency on a stream, or `None` if the network is not causal.
    pub fn delay_seconds(&self) -> Option<f32> {
        (self.stack.is_causal() && self.design.input != Input::Waveform)
            .then_some(0.016 * (2 + self.design.lookahead) as f32)
    }
}
