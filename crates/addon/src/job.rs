//! Work off the event loop: on a chosen number of threads, watched, cancellable, and never fatal.

use napi::bindgen_prelude::ToNapiValue;
use napi::{Env, Error, Result, sys};
use napi_derive::napi;
use rayon::ThreadPool;
use std::collections::HashMap;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use support::Progress;

const MOST_THREADS: u32 = 256;

pub fn failure(message: impl Display) -> Error {
    Error::from_reason(message.to_string())
}

pub fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(failure(message)) }
}

/// The crates' messages continue a sentence that starts with the input's name.
pub fn about<E: Display>(name: &str) -> impl Fn(E) -> Error {
    move |cause| failure(format!("{name} {cause}"))
}

/// Turns a panic, such as a decoder's on a hostile file, into an error about `name`.
pub fn guarded<T>(name: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let detail = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(failure(format!("{name} could not be processed ({})", detail.unwrap_or("an internal fault"))))
    })
}

fn pool(threads: u32) -> Result<Arc<ThreadPool>> {
    static POOLS: LazyLock<Mutex<HashMap<u32, Arc<ThreadPool>>>> = LazyLock::new(|| {
        // A panic is reported as an error, so the default hook's trace would only repeat it.
        std::panic::set_hook(Box::new(|_| {}));
        Mutex::default()
    });
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pool) = pools.get(&threads) {
        return Ok(pool.clone());
    }
    let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build().map_err(failure)?);
    // Pools that nobody uses any more would keep their threads for ever.
    pools.retain(|_, pool| Arc::strong_count(pool) > 1);
    pools.insert(threads, pool.clone());
    Ok(pool)
}

#[napi]
pub struct Job {
    pool: Arc<ThreadPool>,
    progress: Arc<Progress>,
}

#[napi]
impl Job {
    #[napi(constructor, catch_unwind)]
    pub fn new(threads: u32) -> Result<Self> {
        require((1..=MOST_THREADS).contains(&threads), "threads must be from 1 to 256")?;
        Ok(Self { pool: pool(threads)?, progress: Arc::default() })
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
    pub fn run<T: Output>(&self, work: impl FnOnce(&Progress) -> Result<T> + Send + 'static) -> Promised<T> {
        let (pool, progress) = (self.pool.clone(), self.progress.clone());
        Promised { pool, work: Box::new(move || guarded("The input", || work(&progress))) }
    }

    /// Runs a step of something that keeps its state between calls.
    pub fn step<S: Send + 'static, T: Output>(
        &self,
        state: &Shared<S>,
        work: impl FnOnce(&mut S, &Progress) -> Result<T> + Send + 'static,
    ) -> Promised<T> {
        let state = state.clone();
        self.run(move |progress| {
            work(&mut *state.try_lock().map_err(|_| failure("The previous call has not finished"))?, progress)
        })
    }
}

pub type Shared<S> = Arc<Mutex<S>>;

pub fn shared<S>(state: S) -> Shared<S> {
    Arc::new(Mutex::new(state))
}

pub trait Output: ToNapiValue + Send + 'static {}
impl<T: ToNapiValue + Send + 'static> Output for T {}

/// Work that starts when it is handed to JavaScript as a promise. It runs on the job's pool alone: libuv's four threads
/// are the host's, and Node would wait for them before it exits.
pub struct Promised<T> {
    pool: Arc<ThreadPool>,
    work: Box<dyn FnOnce() -> Result<T> + Send>,
}

#[allow(unsafe_code, reason = "napi's trait is unsafe to implement")]
impl<T: Output> ToNapiValue for Promised<T> {
    unsafe fn to_napi_value(env: sys::napi_env, Self { pool, work }: Self) -> Result<sys::napi_value> {
        let host = Env::from_raw(env);
        let (deferred, promise) = host.create_deferred()?;
        pool.spawn_fifo(move || {
            let outcome = work();
            deferred.resolve(move |_| outcome);
        });
        Ok(napi::JsValue::raw(&promise))
    }
}
