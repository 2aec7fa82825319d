//! A network as a list of layers, and the sizes that follow from it. Each frame is positions × channels.

use crate::{Activation, Cell, Linear, Recurrent};
use serde::Deserialize;

const MOST_LAYERS: usize = 64;
const MOST_WEIGHTS: usize = 1 << 23;
/// The most numbers in one frame of any layer, and the most multiplications for one frame.
const WIDEST: usize = 1 << 18;
const MOST_WORK: usize = 1 << 30;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Dense,
    Gru,
    Lstm,
    Conv,
    Subpixel,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    #[serde(rename = "type")]
    pub kind: Kind,
    /// Channels at each position.
    pub units: u16,
    pub kernel: Option<u16>,
    pub stride: Option<u16>,
    /// The kernel's length in time: this frame and those before it.
    pub frames: Option<u16>,
    pub positions: Option<u16>,
    pub activation: Option<Activation>,
    pub bidirectional: Option<bool>,
    pub name: Option<String>,
    /// An earlier layer, whose output is added to this one's.
    pub skip: Option<String>,
}

/// Positions and channels.
pub type Shape = [usize; 2];

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub linear: Linear,
    /// Takes the linear part's output.
    pub recurrent: Option<Recurrent>,
    pub skip: Option<usize>,
    pub output: Shape,
}

impl Layer {
    fn stray_key(&self) -> Option<&'static str> {
        let is = |kinds: &[Kind]| kinds.contains(&self.kind);
        let (slides, is_recurrent) = (is(&[Kind::Conv, Kind::Subpixel]), is(&[Kind::Gru, Kind::Lstm]));
        let strays = [
            ("kernel", self.kernel.is_some() && !slides),
            ("stride", self.stride.is_some() && !slides),
            ("positions", self.positions.is_some() && !is(&[Kind::Dense])),
            ("activation", self.activation.is_some() && is_recurrent),
            ("bidirectional", self.bidirectional.is_some() && !is_recurrent),
        ];
        strays.into_iter().find_map(|(key, is_stray)| is_stray.then_some(key))
    }

    fn step(&self, [positions, channels]: Shape, earlier: &[Layer], is_last: bool) -> Result<Step, String> {
        if let Some(key) = self.stray_key() {
            return Err(format!("takes no {key}"));
        }
        let sizes = [Some(self.units), self.kernel, self.stride, self.frames, self.positions];
        let [units, kernel, stride, frames, spread] = sizes.map(|size| usize::from(size.unwrap_or(1)));
        if sizes.contains(&Some(0)) || kernel > 255 || stride > 64 || frames > 64 {
            return Err("has a size of 0, or is past the limits of 255 for kernel and 64 for stride and frames".into());
        }
        let activation = self.activation.unwrap_or(if is_last { Activation::None } else { Activation::Relu });
        let sliding = Linear { positions, channels, frames, kernel, stride, outputs: units, activation };
        let whole = Linear { positions: 1, channels: positions * channels, ..sliding };
        let recurrent_layer = |cell: Cell| {
            let recurrent = Recurrent { cell, units, directions: 1 + usize::from(self.bidirectional == Some(true)) };
            let linear =
                Linear { outputs: recurrent.directions * recurrent.gates(), activation: Activation::None, ..whole };
            (linear, Some(recurrent), [1, recurrent.directions * units])
        };
        let (linear, recurrent, output) = match self.kind {
            Kind::Dense => (Linear { outputs: spread * units, ..whole }, None, [spread, units]),
            Kind::Conv => (sliding, None, [sliding.patches_per_frame(), units]),
            // Sub-pixel convolution (Shi et al., "Real-time single image and video super-resolution", 2016).
            Kind::Subpixel => {
                (Linear { stride: 1, outputs: stride * units, ..sliding }, None, [positions * stride, units])
            }
            Kind::Gru => recurrent_layer(Cell::Gru),
            Kind::Lstm => recurrent_layer(Cell::Lstm),
        };
        if output[0] * output[1] > WIDEST || linear.patches_per_frame() * linear.inputs() > 16 * WIDEST {
            return Err(format!("is wider than the limit of {WIDEST} numbers a frame"));
        }
        let named = |name: &String| {
            let found = earlier.iter().rposition(|layer| layer.name.as_ref() == Some(name));
            found.ok_or_else(|| format!("skips from {name:.40}, but no earlier layer has that name"))
        };
        Ok(Step { linear, recurrent, output, skip: self.skip.as_ref().map(named).transpose()? })
    }
}

impl Step {
    /// The names and shapes of its weights, its bias and its recurrent weights.
    pub fn parameters(&self, index: usize) -> Vec<(String, Shape)> {
        let Linear { outputs, .. } = self.linear;
        let linear = [("weights", [self.linear.inputs(), outputs]), ("bias", [1, outputs])];
        let feedback =
            self.recurrent.map(|recurrent| ("recurrent", [recurrent.directions * recurrent.units, recurrent.gates()]));
        linear.into_iter().chain(feedback).map(|(name, shape)| (format!("layer{}_{name}", index + 1), shape)).collect()
    }
}

/// The error continues a sentence that starts with the model's name.
pub fn plan(layers: &[Layer], input: Shape, output: Shape) -> Result<Vec<Step>, String> {
    if !(1..=MOST_LAYERS).contains(&layers.len()) {
        return Err(format!("has {} layers, outside the limits of 1 to {MOST_LAYERS}", layers.len()));
    }
    let mut steps: Vec<Step> = Vec::new();
    for (index, layer) in layers.iter().enumerate() {
        let fault = |cause: String| format!("has a layer {} that {cause}", index + 1);
        let before = steps.last().map_or(input, |step| step.output);
        let step = layer.step(before, &layers[..index], index + 1 == layers.len()).map_err(fault)?;
        if let Some(other) = step.skip.map(|skip| steps[skip].output).filter(|&other| other != step.output) {
            return Err(fault(format!("gives {:?} positions and channels, but its skip has {other:?}", step.output)));
        }
        steps.push(step);
    }
    let size = |step: &Step| step.parameters(0).iter().map(|(_, [rows, columns])| rows * columns).sum::<usize>();
    let weights: usize = steps.iter().map(size).sum();
    if weights > MOST_WEIGHTS
        || steps.iter().map(|step| size(step) * step.linear.patches_per_frame()).sum::<usize>() > MOST_WORK
    {
        return Err(format!(
            "is too large: it has {weights} weights, and the limits are {MOST_WEIGHTS}, and {MOST_WORK} products a frame"
        ));
    }
    match steps[steps.len() - 1].output {
        last if last[0] * last[1] == output[0] * output[1] => Ok(steps),
        last => Err(format!("ends with {last:?} positions and channels, but its output needs {output:?}")),
    }
}
