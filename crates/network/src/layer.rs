//! A layer as a user describes it, and the operations that it stands for. Each frame is positions × channels.

use crate::{Activation, Attention, Cell, Depthwise, Linear, Norm, Operation, Recurrent, Shape};
use serde::Deserialize;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Dense,
    Gru,
    Lstm,
    Conv,
    Subpixel,
    Depthwise,
    Norm,
    Attention,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Along {
    Time,
    Positions,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum Over {
    Frame,
    Channels,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layer {
    #[serde(rename = "type")]
    pub kind: Kind,
    /// Channels at each position.
    pub units: Option<u16>,
    pub kernel: Option<u16>,
    pub stride: Option<u16>,
    pub dilation: Option<u16>,
    /// The kernel's length in time: this frame and those before it.
    pub frames: Option<u16>,
    pub positions: Option<u16>,
    pub heads: Option<u16>,
    pub activation: Option<Activation>,
    pub bidirectional: Option<bool>,
    /// Whether pairs of channels are complex numbers, and the weights too.
    pub complex: Option<bool>,
    /// With it, a recurrent layer keeps the positions apart, and they share its weights.
    pub along: Option<Along>,
    pub over: Option<Over>,
    pub name: Option<String>,
    /// An earlier layer, whose output it takes instead of the last one's.
    pub from: Option<String>,
    /// One whose channels are appended to its input's.
    pub join: Option<String>,
    /// One whose output multiplies its own.
    pub times: Option<String>,
    /// One whose output is then added.
    pub skip: Option<String>,
}

/// Each takes the output of the one before, and gives this shape.
type Chain = Vec<(Operation, Shape)>;

fn size(given: Option<u16>) -> usize {
    given.unwrap_or(1).into()
}

impl Layer {
    fn check_keys(&self) -> Result<(), String> {
        use Kind::{Conv, Dense, Depthwise, Gru, Lstm, Subpixel};
        let is = |kinds: &[Kind]| kinds.contains(&self.kind);
        let (slides, is_recurrent) = (is(&[Conv, Subpixel]), is(&[Gru, Lstm]));
        let has_units = slides || is_recurrent || is(&[Dense]);
        let keys = [
            ("units", self.units.is_some(), has_units),
            ("kernel", self.kernel.is_some(), slides || is(&[Depthwise])),
            ("stride", self.stride.is_some(), slides),
            ("dilation", self.dilation.is_some(), is(&[Depthwise])),
            ("frames", self.frames.is_some(), has_units),
            ("positions", self.positions.is_some(), is(&[Dense])),
            ("heads", self.heads.is_some(), is(&[Kind::Attention])),
            ("activation", self.activation.is_some(), !is_recurrent),
            ("bidirectional", self.bidirectional.is_some(), is_recurrent),
            ("complex", self.complex.is_some(), has_units && !is_recurrent),
            ("along", self.along.is_some(), is_recurrent),
            ("over", self.over.is_some(), is(&[Kind::Norm])),
        ];
        if let Some((key, ..)) = keys.into_iter().find(|&(_, is_given, is_taken)| is_given && !is_taken) {
            return Err(format!("takes no {key}"));
        }
        if has_units && self.units.is_none() {
            return Err("has no units".into());
        }
        let sizes = [self.units, self.kernel, self.stride, self.dilation, self.frames, self.positions, self.heads];
        if sizes.contains(&Some(0)) || size(self.kernel) > 255 || size(self.stride).max(size(self.frames)) > 64 {
            return Err("has a size of 0, or is past the limits of 255 for kernel and 64 for stride and frames".into());
        }
        Ok(())
    }

    /// A linear operation on each patch, and one on the whole frame.
    fn linear(&self, [positions, channels]: Shape) -> [Linear; 2] {
        let [outputs, frames, kernel, stride] = [self.units, self.frames, self.kernel, self.stride].map(size);
        let (activation, is_complex) = (Activation::None, self.complex == Some(true));
        let sliding = Linear { positions, channels, frames, kernel, stride, outputs, activation, is_complex };
        [sliding, Linear { positions: 1, channels: positions * channels, ..sliding }]
    }

    fn recurrent(&self, cell: Cell, input: Shape) -> Chain {
        let linear = self.linear(input)[usize::from(self.along.is_none())];
        let (directions, along) =
            (1 + usize::from(self.bidirectional == Some(true)), self.along.unwrap_or(Along::Time));
        let Linear { positions, outputs: units, .. } = linear;
        let recurrent = Recurrent { cell, units, directions, positions, along };
        let outputs = directions * recurrent.gates();
        vec![
            (Operation::Linear(Linear { outputs, ..linear }), [positions, outputs]),
            (Operation::Recurrent(recurrent), [positions, directions * units]),
        ]
    }

    /// Without its activation.
    fn main_operations(&self, input @ [positions, channels]: Shape) -> Result<Chain, String> {
        let [sliding, whole] = self.linear(input);
        let [units, kernel, stride, spread] = [self.units, self.kernel, self.stride, self.positions].map(size);
        if sliding.is_complex && (channels % 2, units % 2) != (0, 0) {
            return Err(format!("is complex, so its {units} units and its input's {channels} channels must be even"));
        }
        Ok(vec![match self.kind {
            Kind::Gru => return Ok(self.recurrent(Cell::Gru, input)),
            Kind::Lstm => return Ok(self.recurrent(Cell::Lstm, input)),
            Kind::Dense => (Operation::Linear(Linear { outputs: spread * units, ..whole }), [spread, units]),
            Kind::Conv => (Operation::Linear(sliding), [sliding.patches_per_frame(), units]),
            // Sub-pixel convolution (Shi et al., "Real-time single image and video super-resolution", 2016).
            Kind::Subpixel => {
                let linear = Linear { stride: 1, outputs: stride * units, ..sliding };
                (Operation::Linear(linear), [positions * stride, units])
            }
            Kind::Depthwise => {
                (Operation::Depthwise(Depthwise { positions, channels, kernel, dilation: size(self.dilation) }), input)
            }
            Kind::Norm => {
                let span = if self.over == Some(Over::Channels) { channels } else { positions * channels };
                (Operation::Norm(Norm { channels, span }), input)
            }
            Kind::Attention => {
                let (heads, channels) = (size(self.heads), channels / 3);
                if !input[1].is_multiple_of(3 * heads) {
                    return Err(format!(
                        "needs a query, a key and a value for {heads} head(s) in {} channels",
                        input[1]
                    ));
                }
                (Operation::Attention(Attention { positions, channels, heads }), [positions, channels])
            }
        }])
    }

    /// The error continues a sentence about the layer.
    pub(crate) fn operations(&self, input: Shape, is_last: bool) -> Result<Chain, String> {
        self.check_keys()?;
        let mut chain = self.main_operations(input)?;
        let is_plain = is_last || matches!(self.kind, Kind::Gru | Kind::Lstm | Kind::Norm | Kind::Attention);
        let activation = self.activation.unwrap_or(if is_plain { Activation::None } else { Activation::Relu });
        let (operation, output) = chain.last_mut().map(|(last, output)| (last, *output)).expect("an operation");
        match (operation, activation) {
            (_, Activation::None) => {}
            (Operation::Linear(linear), Activation::Relu | Activation::Tanh | Activation::Sigmoid) => {
                linear.activation = activation
            }
            _ => chain.push((Operation::Activation(activation, output[1]), output)),
        }
        Ok(chain)
    }
}
