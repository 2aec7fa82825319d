//! Runs small neural networks, and reads their files.
//!
//! A [`ModelFile`] holds weights and metadata. [`plan`] turns a list of [`Layer`]s into [`Operation`]s of known sizes, and a
//! [`Stack`] runs those on a frame or on many. [`Dense`] serves networks whose structure is fixed in code: its rows are
//! positions, in time or frequency, and its columns are channels.
//!
//! The recurrent layers are the GRU (Cho et al., 2014) and the LSTM (Hochreiter and Schmidhuber, 1997).

mod activation;
mod attention;
pub mod cell;
mod depthwise;
mod file;
mod layer;
mod linear;
mod norm;
mod operation;
mod plan;
mod recurrent;
mod stack;

pub use activation::{Activation, sigmoid, tanh};
pub use attention::Attention;
pub use cell::Cell;
pub use depthwise::Depthwise;
pub use file::{Error, ModelFile, Result};
pub use layer::{Along, Layer};
pub use linear::Linear;
pub use norm::Norm;
pub use operation::{Operation, combined, joined};
pub use plan::{Step, plan, products};
pub use recurrent::{Recurrent, Sequences};
pub use stack::{LARGEST_WEIGHT, Stack};

use kernels::{add_product, flat, flat_mut, wide};
use ndarray::{Array2, ArrayRef2};
use std::ops::Range;

/// Positions and channels, or rows and columns.
pub type Shape = [usize; 2];

#[derive(Clone)]
pub struct Dense {
    pub weights: Array2<f32>,
    pub bias: Vec<f32>,
}

impl Dense {
    pub fn new(file: &ModelFile, name: &str, inputs: usize, outputs: usize) -> Result<Self> {
        let bias = file.matrix(&format!("{name}_bias"), 1, outputs)?.into_iter().collect();
        Ok(Self { weights: file.matrix(name, inputs, outputs)?, bias })
    }

    pub fn apply(&self, input: &ArrayRef2<f32>) -> Array2<f32> {
        let mut output = Array2::from_shape_vec((input.nrows(), self.bias.len()), self.bias.repeat(input.nrows()))
            .expect("a bias a row");
        add_product(input, &self.weights, &mut output);
        output
    }

    /// A dilated convolution of width 3, over each row and the rows `step` before and after it. The edges repeat.
    pub fn convolve(&self, input: &Array2<f32>, step: usize) -> Array2<f32> {
        self.convolve_at(input, [-(step as isize), 0, step as isize], 0..input.nrows())
    }

    /// The same for some `rows`, over those at any three offsets from each.
    pub fn convolve_at(&self, input: &Array2<f32>, offsets: [isize; 3], rows: Range<usize>) -> Array2<f32> {
        let (count, width) = input.dim();
        let mut stacked = Vec::with_capacity(3 * width * rows.len());
        for row in rows.clone() {
            for source in offsets.map(|offset| row.saturating_add_signed(offset).min(count - 1)) {
                stacked.extend_from_slice(&flat(input)[source * width..][..width]);
            }
        }
        self.apply(&Array2::from_shape_vec((rows.len(), 3 * width), stacked).expect("three rows a row"))
    }
}

pub fn rectified(values: Array2<f32>) -> Array2<f32> {
    values.mapv_into(|value| if value > 0.0 { value } else { 0.0 })
}

pub fn add_rectified(target: &mut Array2<f32>, values: Array2<f32>) {
    wide!(for (target, &value) in flat_mut(target).iter_mut().zip(flat(&values)) {
        *target += if value > 0.0 { value } else { 0.0 };
    });
}
