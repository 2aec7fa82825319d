//! From a list of layers to a list of operations of known sizes, within the limits.

use crate::{Layer, Operation, Shape};

const MOST_LAYERS: usize = 256;
const MOST_WEIGHTS: usize = 1 << 23;
/// The most numbers in one frame of any layer, and the most multiplications for one frame.
const WIDEST: usize = 1 << 18;
const MOST_WORK: usize = 1 << 30;

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub operation: Operation,
    /// The index of the layer that it is a part of.
    pub layer: usize,
    /// Its operands. 0 is the network's input, and `n` is the output of the `n`th step, counted from 1.
    first: usize,
    second: Option<usize>,
    pub input: Shape,
    pub output: Shape,
}

impl Step {
    pub fn operands(&self) -> impl Iterator<Item = usize> + use<> {
        [self.first].into_iter().chain(self.second)
    }

    /// The names and shapes of its matrices in a model file.
    pub fn parameters(&self) -> Vec<(String, Shape)> {
        let named = |(name, shape)| (format!("layer{}_{name}", self.layer + 1), shape);
        self.operation.parameters().into_iter().map(named).collect()
    }
}

struct Planner<'a> {
    steps: Vec<Step>,
    /// Of each operand.
    shapes: Vec<Shape>,
    names: Vec<(&'a str, usize)>,
}

impl<'a> Planner<'a> {
    fn named(&self, name: &Option<String>) -> Result<Option<usize>, String> {
        let find = |name: &String| {
            let found = self.names.iter().rfind(|(own, _)| own == name).map(|&(_, operand)| operand);
            found.ok_or_else(|| format!("takes from {name:.40}, but no earlier layer has that name"))
        };
        name.as_ref().map(find).transpose()
    }

    /// Returns its output's operand.
    fn push(
        &mut self,
        layer: usize,
        (operation, output): (Operation, Shape),
        first: usize,
        second: Option<usize>,
    ) -> usize {
        self.steps.push(Step { operation, layer, first, second, input: self.shapes[first], output });
        self.shapes.push(output);
        self.steps.len()
    }

    fn add(&mut self, index: usize, layer: &'a Layer, is_last: bool) -> Result<(), String> {
        let mut last = self.named(&layer.from)?.unwrap_or(self.steps.len());
        if let Some(other) = self.named(&layer.join)? {
            let [[positions, own], [theirs, more]] = [self.shapes[last], self.shapes[other]];
            if positions != theirs {
                return Err(format!("joins {theirs} positions to its input's {positions}"));
            }
            last = self.push(index, (Operation::Join([own, more]), [positions, own + more]), last, Some(other));
        }
        for (operation, output) in layer.operations(self.shapes[last], is_last)? {
            let gathered = match operation {
                Operation::Linear(linear) => linear.patches_per_frame().saturating_mul(linear.inputs()),
                _ => 0,
            };
            // A recurrent layer has four gates for each output.
            if output[0].saturating_mul(output[1]) > 4 * WIDEST || gathered > 16 * WIDEST {
                return Err(format!("is wider than the limit of {WIDEST} numbers a frame"));
            }
            last = self.push(index, (operation, output), last, None);
        }
        for (key, name, operation) in
            [("times", &layer.times, Operation::Product), ("skip", &layer.skip, Operation::Sum)]
        {
            let Some(other) = self.named(name)? else { continue };
            let [own, theirs] = [self.shapes[last], self.shapes[other]];
            if own != theirs {
                return Err(format!("gives {own:?} positions and channels, but its {key} has {theirs:?}"));
            }
            last = self.push(index, (operation, own), last, Some(other));
        }
        if self.shapes[last].iter().product::<usize>() > WIDEST {
            return Err(format!("is wider than the limit of {WIDEST} numbers a frame"));
        }
        self.names.extend(layer.name.as_deref().map(|name| (name, last)));
        Ok(())
    }
}

/// The multiplications for one frame, of a clip of so many.
pub fn products(steps: &[Step], frames: usize) -> u64 {
    steps.iter().map(|step| step.operation.products(frames)).sum()
}

fn check_size(steps: &[Step]) -> Result<(), String> {
    let count = |[rows, columns]: Shape| rows as u64 * columns as u64;
    let weights: u64 = steps.iter().flat_map(|step| step.operation.parameters()).map(|(_, shape)| count(shape)).sum();
    if weights > MOST_WEIGHTS as u64 || products(steps, 1) > MOST_WORK as u64 {
        return Err(format!(
            "is too large: it has {weights} weights, and the limits are {MOST_WEIGHTS}, and {MOST_WORK} products a frame"
        ));
    }
    if weights == 0 { Err("has no weights".into()) } else { Ok(()) }
}

/// A layer may name the network's input as `input`. The error continues a sentence that starts with the model's name.
pub fn plan(layers: &[Layer], input: Shape, output: Shape) -> Result<Vec<Step>, String> {
    if !(1..=MOST_LAYERS).contains(&layers.len()) {
        return Err(format!("has {} layers, outside the limits of 1 to {MOST_LAYERS}", layers.len()));
    }
    let mut planner = Planner { steps: Vec::new(), shapes: vec![input], names: vec![("input", 0)] };
    for (index, layer) in layers.iter().enumerate() {
        let fault = |cause: String| format!("has a layer {} that {cause}", index + 1);
        planner.add(index, layer, index + 1 == layers.len()).map_err(fault)?;
    }
    let steps = planner.steps;
    let is_used = |operand: usize| steps.iter().flat_map(Step::operands).any(|used| used == operand);
    if let Some(unused) = (1..steps.len()).find(|&operand| !is_used(operand)) {
        return Err(format!("has a layer {} whose output no later one takes", steps[unused - 1].layer + 1));
    }
    check_size(&steps)?;
    match steps[steps.len() - 1].output {
        last if last[0] * last[1] == output[0] * output[1] => Ok(steps),
        last => Err(format!("ends with {last:?} positions and channels, but its output needs {output:?}")),
    }
}
