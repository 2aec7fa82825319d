//! A gated recurrent unit (Cho et al., 2014), behind a rectified layer.

use crate::{Dense, ModelFile, Result, rectified, sigmoid};
use kernels::flat;
use ndarray::{Array2, Axis, aview1};

#[derive(Clone)]
pub struct Gru {
    input: Dense,
    gates: Dense,
    recurrent: Dense,
    state: Array2<f32>,
}

impl Gru {
    pub fn new(file: &ModelFile, inputs: usize, units: usize) -> Result<Self> {
        Ok(Self {
            input: Dense::new(file, "input", inputs, units)?,
            gates: Dense::new(file, "gates", units, 3 * units)?,
            recurrent: Dense::new(file, "recurrent", units, 3 * units)?,
            state: Array2::zeros((1, units)),
        })
    }

    /// The new state, as one row.
    pub fn step(&mut self, features: &[f32]) -> &Array2<f32> {
        let input = rectified(self.input.apply(&aview1(features).insert_axis(Axis(0))));
        let (new, old) = (self.gates.apply(&input), self.recurrent.apply(&self.state));
        let (new, old, units) = (flat(&new), flat(&old), self.state.len());
        for (unit, state) in self.state.iter_mut().enumerate() {
            let [update, reset] = [unit, units + unit].map(|at| sigmoid(new[at] + old[at]));
            *state += update * ((new[2 * units + unit] + reset * old[2 * units + unit]).tanh() - *state);
        }
        &self.state
    }
}
