//! Giving narrow speech its highs, block by block. In each `push`, `last` ends the stream.

use crate::job::{Job, Promised, Shared, require, shared};
use crate::networks::Network;
use crate::settings::rate;
use crate::streams::block;
use napi::Result;
use napi::bindgen_prelude::Float32Array;
use napi_derive::napi;
use speech_models::extend;

#[napi]
pub struct EdgeFinder(Shared<extend::EdgeFinder>);

#[napi]
impl EdgeFinder {
    #[napi(constructor, catch_unwind)]
    pub fn new(sample_rate: u32) -> Result<Self> {
        Ok(Self(shared(extend::EdgeFinder::new(rate(sample_rate)?))))
    }

    /// With `last`, the hertz at which the band ends.
    #[napi(ts_return_type = "Promise<number | null>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Option<f64>>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.0, move |finder, _| {
            finder.push(&samples);
            Ok(last.then(|| finder.edge().into()))
        }))
    }
}

#[napi]
pub struct Extender {
    inner: Shared<extend::Extender>,
    #[napi(readonly)]
    pub adds_highs: bool,
}

#[napi]
impl Extender {
    #[napi(constructor, catch_unwind)]
    pub fn new(model: &Network, name: String, from: u32, to: u32, edge: f64) -> Result<Self> {
        let (edge, least) = (edge as f32, extend::LEAST_HERTZ);
        require(
            edge >= least,
            &format!("{name} holds nothing over {edge} Hz, and highs are made from {least} Hz or more"),
        )?;
        let inner = extend::Extender::new(model.model_for("extend")?, [rate(from)?, rate(to)?], edge);
        Ok(Self { adds_highs: inner.adds_highs(), inner: shared(inner) })
    }

    #[napi(ts_return_type = "Promise<Float32Array>", catch_unwind)]
    pub fn push(&self, job: &Job, samples: Float32Array, last: bool) -> Result<Promised<Float32Array>> {
        let samples = block(&samples)?;
        Ok(job.step(&self.inner, move |extender, _| Ok(extender.push(&samples, last).into())))
    }
}
