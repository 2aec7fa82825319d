//! Taking off what lies under a sound: an offset, a thump or a rumble.

use std::f64::consts::PI;

/// Butterworth's filter, as a chain of biquads (Bristow-Johnson, Audio EQ Cookbook).
pub struct HighPass {
    /// For each: its gain, its two feedback terms, and its state.
    sections: Vec<(f64, [f64; 2], [f64; 2])>,
    /// The first sample is taken to have lasted for ever, so that an offset does not start with a step.
    first: Option<f32>,
}

impl HighPass {
    /// Of order `2 · sections`.
    pub fn new(hertz: f64, sample_rate: u32, sections: usize) -> Self {
        let (sine, cosine) = (2.0 * PI * hertz / f64::from(sample_rate)).sin_cos();
        let section = |index: usize| {
            let alpha = sine * (PI * (2 * index + 1) as f64 / (4 * sections) as f64).sin();
            (
                (1.0 + cosine) / 2.0 / (1.0 + alpha),
                [-2.0 * cosine, 1.0 - alpha].map(|term| term / (1.0 + alpha)),
                [0.0; 2],
            )
        };
        Self { sections: (0..sections).map(section).collect(), first: None }
    }

    pub fn filter(&mut self, samples: &[f32]) -> Vec<f32> {
        let step = |&sample: &f32| {
            let mut value = f64::from(sample) - f64::from(*self.first.get_or_insert(sample));
            for (gain, [a, b], state) in &mut self.sections {
                let (input, output) = (*gain * value, *gain * value + state[0]);
                // Arithmetic on subnormal numbers is slow, so what has died away is set to nothing.
                value = if output.abs() < 1e-20 { 0.0 } else { output };
                *state = [state[1] - 2.0 * input - *a * value, input - *b * value];
            }
            value as f32
        };
        samples.iter().map(step).collect()
    }
}
