//! CURRENNT's data sets, the predictions for them, and the cost of any model of `train-network`.

use crate::convert::plain;
use crate::job::{Job, Promise};
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use network::ModelFile;
use sequences::{DataSet, Model};
use support::{About, Result, guarded};

#[napi(object)]
pub struct Scale {
    pub means: Vec<f64>,
    pub stdevs: Vec<f64>,
}

#[napi(object)]
pub struct SequenceFacts {
    /// The columns of the targets. It is 0 if there are none.
    pub targets: u32,
    /// The classes, if the targets are classes.
    pub labels: Vec<String>,
    pub input_scale: Scale,
    pub output_scale: Option<Scale>,
}

#[napi(object)]
pub struct Predictions {
    pub tags: Vec<String>,
    /// Of each sequence.
    pub frames: Vec<u32>,
    pub labels: Vec<String>,
    /// Frames × outputs.
    pub outputs: Float32Array,
    /// For each frame, an index into `labels`.
    pub classes: Float32Array,
    pub accuracy: Option<f64>,
    pub rmse: Option<f64>,
}

plain! {
    to_js: sequences::Scale => Scale = |scale| Scale { means: scale.means.to_js(), stdevs: scale.stdevs.to_js() };
    to_js: DataSet => SequenceFacts = |data| SequenceFacts {
        targets: data.targets.as_ref().map_or(0, |targets| targets.ncols() as u32),
        input_scale: data.input_scale().to_js(),
        output_scale: data.scale.to_js(),
        labels: data.labels,
    };
    to_js: (sequences::Predictions, Vec<String>) => Predictions = |(found, labels)| Predictions {
        frames: found.sequences.iter().map(|sequence| sequence.frames.len() as u32).collect(),
        tags: found.sequences.into_iter().map(|sequence| sequence.tag).collect(),
        labels,
        outputs: found.outputs.into(),
        classes: found.classes.iter().map(|&class| class as f32).collect::<Vec<_>>().into(),
        accuracy: found.accuracy,
        rmse: found.rmse,
    };
}

fn read_data(path: &str) -> Result<DataSet> {
    guarded(path, || DataSet::read(&crate::host::open(path).about(path)?).about(path))
}

fn read_file(path: &str) -> Result<ModelFile> {
    guarded(path, || ModelFile::read(&crate::host::open(path).about(path)?).about(path))
}

#[napi(catch_unwind)]
pub fn describe_sequences(job: &Job, path: String) -> Promise<SequenceFacts> {
    job.run(move |_, _| read_data(&path))
}

#[napi(catch_unwind)]
pub fn predict(job: &Job, path: String, model_path: String) -> Promise<Predictions> {
    job.run(move |_, progress| {
        let model = Model::read(&read_file(&model_path)?).about(&model_path)?;
        Ok((model.predict(read_data(&path)?, progress).about(&path)?, model.design.labels))
    })
}

/// The multiplications for a second of sound, or for a frame if the task is `sequence`.
#[napi(catch_unwind)]
pub fn count_products(job: &Job, path: String, task: String) -> Promise<f64> {
    job.run(move |_, _| {
        let file = read_file(&path)?;
        match task.as_str() {
            "sequence" => Model::read(&file).map(|model| network::products(model.stack.steps(), 1) as f64),
            _ => speech_models::Model::read(&file, &task).map(|model| model.products_per_second()),
        }
        .about(&path)
    })
}
