//! Labels from our own measures.

use super::{Evaluated, huber};
use speech_models::RATE;
use speech_models::quality::{SCALES, SI_SDR_RANGE, pooled};

/// Huber's thresholds, in units of an estimate's standard deviation.
const BEND: f32 = 0.3;
/// Finding speech is the easier job, and the less exact one.
const WEIGHTS: [f32; 3] = [1.0, 1.0, 0.4];

/// In the order and the units of `SCALES`. With too little speech, only its share is known.
pub(crate) struct Scores([Option<f32>; 3]);

/// Adds the gradient with respect to the outputs, from that with respect to one pooled estimate.
pub(super) fn pooling_backward(gradient: f32, (count, which): (usize, usize), outputs: &[f32], gradients: &mut [f32]) {
    let (mean, weights) = pooled(outputs, count, which);
    for (frame, weight) in weights.into_iter().enumerate() {
        let at = 2 * (frame * count + which);
        gradients[at] += gradient * weight;
        gradients[at + 1] += gradient * weight * (outputs[at] - mean);
    }
}

impl Scores {
    pub fn of(clean: Vec<f32>, damaged: Vec<f32>) -> Self {
        let mut meter = measures::ActiveLevelMeter::new(RATE);
        meter.push(&clean);
        let speech = meter.measure().map_or(0.0, |level| level.activity as f32);
        let si_sdr = (measures::si_sdr(&clean, &damaged) as f32).clamp(SI_SDR_RANGE[0], SI_SDR_RANGE[1]);
        let stoi = (speech > 0.0).then(|| measures::intelligibility(clean, damaged, RATE, || true)).flatten();
        let values = [stoi.as_ref().map(|found| found.stoi as f32), stoi.map(|_| si_sdr), Some(speech)];
        Self([0, 1, 2].map(|at| values[at].map(|value| (value - SCALES[at][0]) / SCALES[at][1])))
    }

    pub fn evaluate(&self, outputs: &[f32]) -> Evaluated {
        let mut evaluated = Evaluated { gradients: vec![0.0; outputs.len()], ..Evaluated::default() };
        for (which, due) in self.0.iter().enumerate().filter_map(|(which, due)| Some((which, (*due)?))) {
            let (loss, gradient) = huber(pooled(outputs, SCALES.len(), which).0 - due, BEND);
            evaluated.loss += WEIGHTS[which] * loss;
            pooling_backward(WEIGHTS[which] * gradient, (SCALES.len(), which), outputs, &mut evaluated.gradients);
        }
        evaluated
    }
}
