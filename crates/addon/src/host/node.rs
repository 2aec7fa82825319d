//! Thread pools, and the file system.

use super::Promise;
use crate::failure::Result;
use formats::{Kind, Source};
use napi::bindgen_prelude::ToNapiValue;
use napi::{Env, sys};
use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

pub use std::fs::read;

/// The system's allocator hands each clip's megabytes back to the kernel, and faulting them in again took a seventh of the time.
/// It is built without huge pages, which would add a third to a large batch's memory.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub type Pool = Arc<rayon::ThreadPool>;

/// The number of threads, and whether they are for live streams. Those never wait behind a long job.
type Purpose = (u32, bool);

pub fn pool(threads: u32, live: bool) -> Result<Pool> {
    static POOLS: LazyLock<Mutex<HashMap<Purpose, Pool>>> = LazyLock::new(|| {
        // A panic is reported as an error, so the default hook's trace would only repeat it.
        std::panic::set_hook(Box::new(|_| {}));
        Mutex::default()
    });
    let purpose = (threads, live);
    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pool) = pools.get(&purpose) {
        return Ok(pool.clone());
    }
    let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(threads as usize).build()?);
    // Pools that nobody uses any more would keep their threads for ever.
    pools.retain(|_, pool| Arc::strong_count(pool) > 1);
    pools.insert(purpose, pool.clone());
    Ok(pool)
}

/// The work runs on the job's pool alone: libuv's four threads are the host's, and Node would wait for them before it exits.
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

pub fn open(path: &str) -> formats::Result<Source> {
    Source::at(path)
}

pub fn kind_at(path: &str) -> formats::Result<Kind> {
    Kind::at(path)
}
