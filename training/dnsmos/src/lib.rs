//! Scores speech with a user's copy of the DNSMOS P.835 model (Reddy, Gopal and Cutler, 2022).
//!
//! Read a [`Model`] once, push a stream into a [`Meter`], and call `step` until no window is left. The windows are
//! those that the authors' `speechmos` takes, and `rten` runs the network.

use dsp::Resampler;
use rten::{Dimension, RunOptions, ThreadPool, Value};
use std::sync::Arc;

const RATE: usize = 16_000;
const WINDOW_SECONDS: f64 = 9.01;
const WINDOW: usize = 144_160;
const LARGEST_BYTES: u64 = 1 << 26;
/// The authors' fit from the network's outputs to SIG, BAK and OVRL, from the square down.
const FITS: [[f64; 3]; 3] = [
    [-0.08397278, 1.22083953, 0.0052439],
    [-0.13166888, 1.60915514, -0.39604546],
    [-0.06766283, 1.11546468, 0.04602535],
];

pub struct Model {
    graph: rten::Model,
    pool: Arc<ThreadPool>,
}

impl Model {
    /// Errors continue a sentence that starts with the file's name.
    pub fn read(path: &str, threads: usize) -> Result<Self, String> {
        let unreadable = |error: std::io::Error| format!("cannot be read: {error}");
        if std::fs::metadata(path).map_err(unreadable)?.len() > LARGEST_BYTES {
            return Err(format!("is larger than the limit of {} MB", LARGEST_BYTES >> 20));
        }
        // From its bytes, so that it can name no other file.
        let graph = rten::Model::load(std::fs::read(path).map_err(unreadable)?)
            .map_err(|error| format!("is no ONNX model that can be run: {error}"))?;
        let ends_in = |ids: &[rten::NodeId], size: usize| {
            let shape = ids.first().and_then(|&id| graph.node_info(id)?.shape());
            ids.len() == 1 && matches!(shape.as_deref(), Some([_, Dimension::Fixed(length)]) if *length == size)
        };
        if !ends_in(graph.input_ids(), WINDOW) || !ends_in(graph.output_ids(), FITS.len()) {
            return Err(format!(
                "is not DNSMOS's sig_bak_ovr.onnx, which takes {WINDOW} samples and gives three scores"
            ));
        }
        Ok(Self { graph, pool: Arc::new(ThreadPool::with_num_threads(threads)) })
    }

    fn scores(&self, window: &[f32]) -> Result<[f64; 3], String> {
        let input = Value::from_shape([1, WINDOW], window.to_vec()).map_err(|error| error.to_string())?;
        let options = RunOptions::default().with_thread_pool(Some(self.pool.clone()));
        let output = self.graph.run_one(input.into(), Some(options)).map_err(|error| error.to_string())?;
        match output.into_shape_vec::<f32, 2>().map_err(|error| error.to_string())?.1[..] {
            [a, b, c] if (a + b + c).is_finite() => {
                Ok([0, 1, 2].map(|at| FITS[at].iter().fold(0.0, |sum, term| sum * f64::from([a, b, c][at]) + term)))
            }
            _ => Err("it gives no three numbers".into()),
        }
    }
}

/// The mean over a stream's windows, which start a second apart.
pub struct Meter {
    model: Arc<Model>,
    resampler: Resampler,
    pending: Vec<f32>,
    second: usize,
    found: Vec<[f64; 3]>,
}

impl Meter {
    pub fn new(model: Arc<Model>, sample_rate: u32) -> Self {
        let resampler = Resampler::sharp(sample_rate, RATE as u32);
        Self { model, resampler, pending: Vec::new(), second: 0, found: Vec::new() }
    }

    /// With `last`, a clip that is shorter than a window is doubled until it fills one.
    pub fn push(&mut self, samples: &[f32], last: bool) {
        self.resampler.push(samples, last, &mut self.pending);
        while last && self.second == 0 && (1..WINDOW).contains(&self.pending.len()) {
            self.pending.extend_from_within(..);
        }
    }

    /// Scores one more window, if there is one.
    pub fn step(&mut self, last: bool) -> Result<bool, String> {
        if self.pending.len() < if last && self.second == 0 { WINDOW } else { 10 * RATE } {
            return Ok(false);
        }
        // Published scores leave out the windows whose end, as a float, rounds to a sample too few.
        if ((self.second as f64 + WINDOW_SECONDS) * RATE as f64) as usize >= self.second * RATE + WINDOW {
            self.found.push(self.model.scores(&self.pending[..WINDOW])?);
        }
        self.pending.drain(..RATE);
        self.second += 1;
        Ok(true)
    }

    /// SIG, BAK and OVRL.
    pub fn means(&self) -> [f64; 3] {
        [0, 1, 2].map(|at| self.found.iter().map(|scores| scores[at]).sum::<f64>() / self.found.len() as f64)
    }
}
