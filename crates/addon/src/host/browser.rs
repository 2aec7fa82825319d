//! One thread, and files that JavaScript keeps in memory.

use super::Promise;
use formats::{Kind, Source};
use napi::{FromJs, IntoJs, JsValue};

pub use napi::read;

#[derive(Clone)]
pub struct Pool;

pub fn pool(_threads: u32, _live: bool) -> crate::failure::Result<Pool> {
    Ok(Pool)
}

/// The work is done at once, and JavaScript gets the value itself.
impl<T: IntoJs> IntoJs for Promise<T> {
    fn into_js(self) -> napi::Result<JsValue> {
        (self.work)().map_err(|error| napi::Error::from_reason(error.to_string()))?.into_js()
    }
}

pub fn open(path: &str) -> formats::Result<Source> {
    Ok(Source::of(read(path)?.into()))
}

pub fn kind_at(path: &str) -> formats::Result<Kind> {
    open(path)?.kind()
}

pub enum Relay {}

impl FromJs for Relay {
    fn from_js(_: JsValue) -> napi::Result<Self> {
        Err(napi::Error::from_reason("The web build uses no GPU"))
    }
}

pub fn relayed(relay: Relay) -> localize::ExternalSolver {
    match relay {}
}
