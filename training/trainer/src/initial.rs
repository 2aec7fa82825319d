//! The weights that training starts from.

use fastrand::Rng;
use ndarray::Array2;
use network::{Activation, Linear, Operation, Step};

/// He et al., 2015. The last layer starts small, so that the first outputs are near the middle.
pub fn initial_weights(steps: &[Step], rng: &mut Rng) -> Vec<Array2<f32>> {
    let mut weights = Vec::new();
    for step in steps {
        let (gain, is_complex) = match step.operation {
            Operation::Linear(Linear { activation, is_complex, .. }) => {
                (if activation == Activation::Relu { 1.3 } else { 1.0 }, is_complex)
            }
            Operation::Recurrent(_) => (0.7, false),
            _ => (1.0, false),
        };
        let is_last = step.layer == steps[steps.len() - 1].layer && !matches!(step.operation, Operation::Recurrent(_));
        for (name, shape) in step.operation.parameters() {
            let spread = if is_last { 0.1 } else { gain } / ((shape[0] << usize::from(is_complex)) as f32).sqrt();
            weights.push(match name {
                "bias" => Array2::zeros(shape),
                "scale" => Array2::ones(shape),
                "slope" => Array2::from_elem(shape, 0.25),
                _ => Array2::from_shape_simple_fn(shape, || spread * dsp::normal(rng)),
            });
        }
    }
    weights
}
