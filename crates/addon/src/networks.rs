//! Models of `train-network`, read once for any number of files.

use crate::job::{Job, Promised, about, guarded};
use napi::Result;
use napi_derive::napi;
use speech_models::Model;

pub(crate) fn read_file<N>(path: &str, build: impl FnOnce(&network::ModelFile) -> network::Result<N>) -> Result<N> {
    guarded(path, || network::ModelFile::read(path).and_then(|file| build(&file)).map_err(about(path)))
}

#[napi]
pub struct Network {
    pub(crate) model: Model,
    pub(crate) path: String,
    /// The most seconds by which it is late on a stream, if it can run on one.
    #[napi(readonly)]
    pub delay: Option<f64>,
}

#[napi(ts_return_type = "Promise<Network>", catch_unwind)]
pub fn read_network(job: &Job, path: String, task: String) -> Promised<Network> {
    job.run(move |_| {
        let model = read_file(&path, |file| Model::read(file, &task))?;
        Ok(Network { delay: model.delay_seconds().map(f64::from), model, path })
    })
}

impl Network {
    pub(crate) fn model_for(&self, task: &str) -> Result<Model> {
        let is_fit = self.model.design.output.task() == task;
        is_fit.then(|| self.model.clone()).ok_or_else(|| about(&self.path)(format!("is no {task} network")))
    }
}
