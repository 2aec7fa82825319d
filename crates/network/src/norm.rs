//! Layer normalization (Ba, Kiros and Hinton, 2016), with a scale and a bias for each channel.

use kernels::{sum_pairs, wide};

#[derive(Clone, Copy, Debug)]
pub struct Norm {
    pub channels: usize,
    /// The numbers that are standardized together: a position's, or a whole frame's.
    pub span: usize,
}

impl Norm {
    /// It is added to the variance.
    pub const EPSILON: f32 = 1e-5;

    /// The mean, and the inverse of the standard deviation.
    #[inline(always)]
    pub fn moments(values: &[f32]) -> (f32, f32) {
        let count = values.len() as f32;
        let mean = kernels::sum(values) / count;
        let variance = sum_pairs(values, values, |value, _| (value - mean) * (value - mean)) / count;
        (mean, 1.0 / (variance + Self::EPSILON).sqrt())
    }

    pub fn apply(&self, input: &[f32], scales: &[f32], bias: &[f32]) -> Vec<f32> {
        let mut output = input.to_vec();
        wide!(for values in output.chunks_exact_mut(self.span) {
            let (mean, factor) = Self::moments(values);
            for row in values.chunks_exact_mut(self.channels) {
                for ((value, scale), bias) in row.iter_mut().zip(scales).zip(bias) {
                    *value = (*value - mean) * factor * scale + bias;
                }
            }
        });
        output
    }
}
