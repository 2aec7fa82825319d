//! Work off the event loop: on a chosen number of threads, watched, cancellable, and never fatal.

use crate::convert::ToJs;
use crate::failure::Result;
pub use crate::host::Promise;
use crate::host::{self, Pool};
use napi_derive::napi;
use std::sync::{Arc, Mutex};
use support::{Progress, guarded, require, unusable};

const MOST_THREADS: u32 = 256;

#[napi]
pub struct Models(engine::Models);

#[napi]
impl Models {
    /// Those in a folder.
    #[napi(constructor, catch_unwind)]
    pub fn new(folder: String) -> Self {
        Self(engine::Models::new(move |file| host::read(format!("{folder}/{file}").as_str())))
    }
}

#[napi]
pub struct Job {
    pool: Pool,
    progress: Progress,
    pub(crate) models: engine::Models,
}

#[napi]
impl Job {
    #[napi(constructor, catch_unwind)]
    pub fn new(threads: u32, models: &Models, live: Option<bool>) -> Result<Self> {
        require((1..=MOST_THREADS).contains(&threads), "threads must be from 1 to 256")?;
        Ok(Self {
            pool: host::pool(threads, live == Some(true))?,
            progress: Progress::default(),
            models: models.0.clone(),
        })
    }

    #[napi]
    pub fn cancel(&self) {
        self.progress.cancel();
    }

    /// Steps finished so far.
    #[napi(getter)]
    pub fn done(&self) -> u32 {
        self.progress.done()
    }
}

/// When a worker thread is terminated, its jobs are dropped with it.
impl Drop for Job {
    fn drop(&mut self) {
        self.progress.cancel();
    }
}

impl Job {
    /// Runs `work` on the pool, and converts what it gives.
    pub fn run<Js, Rust: ToJs<Js>>(
        &self,
        work: impl FnOnce(&engine::Models, &Progress) -> support::Result<Rust> + Send + 'static,
    ) -> Promise<Js> {
        let (pool, models, progress) = (self.pool.clone(), self.models.clone(), self.progress.clone());
        let work = move || {
            // It may have waited behind other work.
            progress.check()?;
            guarded("The input", || work(&models, &progress).map(ToJs::to_js))
        };
        Promise { pool, work: Box::new(work) }
    }

    /// Runs a step of something that keeps its state between calls.
    pub fn step<State: Send + 'static, Js, Rust: ToJs<Js>>(
        &self,
        state: &Shared<State>,
        work: impl FnOnce(&mut State, &Progress) -> support::Result<Rust> + Send + 'static,
    ) -> Promise<Js> {
        let state = state.clone();
        self.run(move |_, progress| {
            work(&mut *state.try_lock().or(unusable("The previous call has not finished"))?, progress)
        })
    }
}

pub type Shared<State> = Arc<Mutex<State>>;

pub fn shared<State>(state: State) -> Shared<State> {
    Arc::new(Mutex::new(state))
}
