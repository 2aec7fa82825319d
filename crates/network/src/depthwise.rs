//! A dilated convolution along the positions, of each channel by itself (Chollet, "Xception", 2017).

use kernels::wide;
use std::ops::Range;

/// The kernel is centred on its position. Outside is zero.
#[derive(Clone, Copy, Debug)]
pub struct Depthwise {
    pub positions: usize,
    pub channels: usize,
    pub kernel: usize,
    pub dilation: usize,
}

impl Depthwise {
    /// The numbers of a frame's output that a tap adds to, and those of the input that it takes.
    pub fn spans(&self, tap: usize) -> [Range<usize>; 2] {
        let (width, middle) = (self.positions * self.channels, self.kernel / 2);
        let shift = (tap.abs_diff(middle) * self.dilation).min(self.positions) * self.channels;
        if tap < middle { [shift..width, 0..width - shift] } else { [0..width - shift, shift..width] }
    }

    pub fn apply(&self, input: &[f32], weights: &[f32], bias: &[f32]) -> Vec<f32> {
        let (width, channels) = (self.positions * self.channels, self.channels);
        let mut output = bias.repeat(input.len() / channels);
        wide!(for (input, output) in input.chunks_exact(width).zip(output.chunks_exact_mut(width)) {
            for (tap, weights) in weights.chunks_exact(channels).enumerate() {
                let [to, from] = self.spans(tap);
                for (sums, values) in output[to].chunks_exact_mut(channels).zip(input[from].chunks_exact(channels)) {
                    sums.iter_mut().zip(values).zip(weights).for_each(|((sum, value), weight)| *sum += value * weight);
                }
            }
        });
        output
    }
}
