//! The second stage: convolutions over time, which read the last third of a second and two frames ahead.

use super::features::Features;
use super::{OFFSETS, ResponseEstimator};
use kernels::spliced;
use ndarray::{Array2, s};
use network::{add_rectified, rectified, sigmoid};

/// Frames that the network looks ahead. The outputs of the last ones so far are provisional.
pub(super) const AHEAD: usize = 2;
/// Frames after which a second output tells more surely whether a frame held speech.
const SETTLED: usize = 8;

/// Each has a row for each frame.
#[derive(Clone)]
pub(super) struct Context {
    /// The output of each layer, from which a stream goes on.
    layers: [Array2<f32>; OFFSETS.len() + 1],
    /// The logits of speech, of speech `SETTLED` frames earlier, and of two talkers at once.
    activity: Array2<f32>,
}

impl Context {
    pub fn new(estimator: &ResponseEstimator) -> Self {
        let layers = std::array::from_fn(|_| Array2::zeros((0, estimator.frame[0].bias.len())));
        Self { layers, activity: Array2::zeros((0, estimator.activity.bias.len())) }
    }

    pub fn frames(&self) -> usize {
        self.activity.nrows()
    }

    pub fn hidden(&self) -> &Array2<f32> {
        &self.layers[OFFSETS.len()]
    }

    /// Forgets the first `spent` frames, and appends the last `new` of the features.
    pub fn extend(&mut self, estimator: &ResponseEstimator, spent: usize, features: &Features, new: usize) {
        let (known, inputs) = (self.frames(), features.inputs.slice(s![features.inputs.nrows() - new.., ..]));
        let (kept, total) = (spent..known.saturating_sub(AHEAD).max(spent), known - spent + new);
        self.layers[0] = spliced(&self.layers[0], spent..known, rectified(estimator.frame[0].apply(&inputs)));
        for (index, (layer, offsets)) in estimator.frame[1..].iter().zip(OFFSETS).enumerate() {
            let mut rows = self.layers[index].slice(s![kept.len().., ..]).to_owned();
            add_rectified(&mut rows, layer.convolve_at(&self.layers[index], offsets, kept.len()..total));
            self.layers[index + 1] = spliced(&self.layers[index + 1], kept.clone(), rows);
        }
        let activity = estimator.activity.apply(&self.hidden().slice(s![kept.len().., ..]));
        self.activity = spliced(&self.activity, kept, activity);
    }

    pub fn speech_probabilities(&self) -> Vec<f32> {
        let logit = |frame: usize| *self.activity.get((frame + SETTLED, 1)).unwrap_or(&self.activity[(frame, 0)]);
        (0..self.frames()).map(|frame| sigmoid(logit(frame))).collect()
    }

    pub fn overlap_probabilities(&self) -> Vec<f32> {
        self.activity.column(2).iter().map(|&logit| sigmoid(logit)).collect()
    }
}
