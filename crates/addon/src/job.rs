//! Work off the event loop: on a chosen number of threads, watched, cancellable, and never fatal.

use crate::convert::ToJs;
use crate::failure::Result;
use napi::bindgen_prelude::ToNapiValue;
use napi::{Env, sys};
use napi_derive::napi;
use rayon::ThreadPool;
use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use support::{Progress, guarded, require, unusable};

const MOST_THREADS: u32 = 256;

/// The number of threads, and whether they are for live streams. Those never wait behind a long job.
type Kind = (u32, bool);

fn pool(kind @ (threads, _): Kind) -> Result<Arc<ThreadPool>> {
    static POOLS: LazyLock<Mutex<HashMap<Kind, Arc<ThreadPool>>>> = LazyLock::new(|| {
        // A panic is reported as an error, so the default hook's trace would only repeat it.
        std::panic::set_hook(Box::new(|_| {}));
        Mutex::default()
    });
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pool) = pools.get(&kind) {
        return Ok(pool.clone());
    }
    let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build()?);
    // Pools that nobody uses any more would keep their threads for ever.
    pools.retain(|_, pool| Arc::strong_count(pool) > 1);
    pools.insert(kind, pool.clone());
    Ok(pool)
}

#[napi]
pub struct Models(engine::Models);

#[napi]
impl Models {
    /// Those in a folder.
    #[napi(constructor, catch_unwind)]
    pub fn new(folder: String) -> Self {
        Self(engine::Models::new(move |file| std::fs::read(std::path::Path::new(&folder).join(file))))
    }
}

#[napi]
pub struct Job {
    pool: Arc<ThreadPool>,
    progress: Progress,
    pub(crate) models: engine::Models,
}

#[napi]
impl Job {
    #[napi(constructor, catch_unwind)]
    pub fn new(threads: u32, models: &Models, live: Option<bool>) -> Result<Self> {
        require((1..=MOST_THREADS).contains(&threads), "threads must be from 1 to 256")?;
        Ok(Self { pool: pool((threads, live == Some(true)))?, progress: Progress::default(), models: models.0.clone() })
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

/// Work that starts when it is handed to JavaScript. It runs on the job's pool alone: libuv's four threads are the
/// host's, and Node would wait for them before it exits. napi takes the TypeScript type from this name.
pub struct Promise<T> {
    pool: Arc<ThreadPool>,
    work: Box<dyn FnOnce() -> support::Result<T> + Send>,
}

#[allow(unsafe_code, reason = "napi's trait is unsafe to implement")]
impl<T: ToNapiValue + Send + 'static> ToNapiValue for Promise<T> {
    unsafe fn to_napi_value(env: sys::napi_env, Self { pool, work }: Self) -> napi::Result<sys::napi_value> {
        let host = Env::from_raw(env);
        let (deferred, promise) = host.create_deferred()?;
        pool.spawn_fifo(move || {
            let outcome = work();
            deferred.resolve(move |_| outcome.map_err(|error| napi::Error::from_reason(error.to_string())));
        });
        Ok(napi::JsValue::raw(&promise))
    }
}
