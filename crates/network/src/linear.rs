//! A product of each patch of the input with one matrix. That makes dense layers and convolutions alike.

use crate::{Activation, Shape};
use kernels::add_product;
use ndarray::{Array2, ArrayRef2, ArrayView2, ArrayViewMut2};
use std::ops::Range;

/// Patches that are gathered at once, so that they stay in cache.
const PATCHES: usize = 192;

/// A patch is `frames` × `kernel` × `channels`: the past in time, and centred on its position. Outside is zero.
#[derive(Clone, Copy, Debug)]
pub struct Linear {
    pub positions: usize,
    pub channels: usize,
    pub frames: usize,
    pub kernel: usize,
    pub stride: usize,
    pub outputs: usize,
    /// One that takes each number by itself, and has no weights.
    pub activation: Activation,
    /// Whether pairs of channels are complex numbers (Trabelsi et al., "Deep complex networks", 2018).
    pub is_complex: bool,
}

impl Linear {
    /// Numbers in a frame of its input.
    pub fn width(&self) -> usize {
        self.positions * self.channels
    }

    /// Numbers in a patch.
    pub fn inputs(&self) -> usize {
        self.frames * self.kernel * self.channels
    }

    /// Of its weights as they are stored. Complex ones have a row for each complex input, and pairs of columns.
    pub fn stored_shape(&self) -> Shape {
        [self.inputs() / (1 + usize::from(self.is_complex)), self.outputs]
    }

    /// The real matrix that does what these complex weights do.
    pub fn real_weights(&self, complex: &[f32]) -> Array2<f32> {
        Array2::from_shape_fn((self.inputs(), self.outputs), |(row, column)| {
            let sign = if (row % 2, column % 2) == (1, 0) { -1.0 } else { 1.0 };
            sign * complex[row / 2 * self.outputs + (column ^ (row % 2))]
        })
    }

    /// Patches in a frame.
    pub fn patches_per_frame(&self) -> usize {
        self.positions.div_ceil(self.stride)
    }

    /// Positions of zeros before the first.
    pub fn lead(&self) -> usize {
        self.kernel.saturating_sub(self.stride).div_ceil(2)
    }

    /// Whether the input is its own patches.
    pub fn is_pointwise(&self) -> bool {
        self.frames == 1 && self.kernel == 1 && self.stride == 1
    }

    pub fn chunks(&self, frames: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let size = PATCHES.div_ceil(self.patches_per_frame());
        frames.clone().step_by(size).map(move |start| start..frames.end.min(start + size))
    }

    /// Each run of numbers that is copied: where it starts in the patches, and where it lies in the input.
    #[inline(always)]
    pub fn each_run(&self, frames: Range<usize>, mut visit: impl FnMut(usize, Range<usize>)) {
        let (patches_per_frame, lead, inputs) = (self.patches_per_frame(), self.lead(), self.inputs());
        for (row, frame) in frames.enumerate() {
            for tap in (self.frames - 1).saturating_sub(frame)..self.frames {
                let source = (frame + tap + 1 - self.frames) * self.width();
                for place in 0..patches_per_frame {
                    let start = place * self.stride;
                    let (first, end) = (start.max(lead) - lead, (start + self.kernel - lead).min(self.positions));
                    let at = (row * patches_per_frame + place) * inputs
                        + (tap * self.kernel + first + lead - start) * self.channels;
                    visit(at, source + first * self.channels..source + end * self.channels);
                }
            }
        }
    }

    pub fn patches<'a>(&self, input: &'a [f32], frames: Range<usize>, buffer: &'a mut Vec<f32>) -> ArrayView2<'a, f32> {
        let shape = (frames.len() * self.patches_per_frame(), self.inputs());
        let numbers = if self.is_pointwise() {
            &input[frames.start * self.width()..frames.end * self.width()]
        } else {
            buffer.clear();
            buffer.resize(shape.0 * shape.1, 0.0);
            self.each_run(frames, |at, run| buffer[at..at + run.len()].copy_from_slice(&input[run]));
            buffer
        };
        ArrayView2::from_shape(shape, numbers).expect("whole patches")
    }

    /// Appends its output for the frames of `input` from `first` on.
    pub fn apply(&self, input: &[f32], first: usize, weights: &ArrayRef2<f32>, bias: &[f32], output: &mut Vec<f32>) {
        let mut buffer = Vec::new();
        output.reserve((input.len() / self.width() - first) * self.patches_per_frame() * self.outputs);
        for frames in self.chunks(first..input.len() / self.width()) {
            let (patches, start) = (self.patches(input, frames, &mut buffer), output.len());
            output.extend_from_slice(bias);
            // Doubling takes few copies, however short the bias is.
            while let left @ 1.. = start + patches.nrows() * self.outputs - output.len() {
                output.extend_from_within(start..output.len().min(start + left));
            }
            let block = &mut output[start..];
            let mut rows =
                ArrayViewMut2::from_shape((patches.nrows(), self.outputs), &mut *block).expect("a row a patch");
            add_product(&patches, weights, &mut rows);
            self.activation.apply(block, self.outputs, &[]);
        }
    }
}
