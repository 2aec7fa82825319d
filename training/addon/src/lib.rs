//! Node bindings of the trainer: convert, call, map errors.
#![allow(dead_code, reason = "JavaScript is the caller, which the compiler cannot see in a lint build")]

mod opinions;
mod penalized;

use napi::bindgen_prelude::{Float32Array, Object, ToNapiValue};
use napi::{Env, Error, Result};
use napi_derive::napi;
use rayon::ThreadPool;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard};
use trainer::graph::Engine;

/// The system's allocator would hand each step's tensors back to the kernel.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn failure(cause: impl ToString) -> Error {
    Error::from_reason(cause.to_string())
}

/// On the pool, so that libuv's threads stay the host's. A panic becomes an error.
fn promised<'env, T: ToNapiValue + Send + 'static>(
    env: &'env Env,
    pool: &ThreadPool,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<Object<'env>> {
    let (deferred, promise) = env.create_deferred()?;
    pool.spawn(move || {
        let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let detail = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(failure(format!("The training addon failed ({})", detail.unwrap_or("an internal fault"))))
        });
        deferred.resolve(move |_| outcome);
    });
    Ok(promise)
}

fn pool(threads: u32) -> Result<Arc<ThreadPool>> {
    std::panic::set_hook(Box::new(|_| {}));
    rayon::ThreadPoolBuilder::new().num_threads(threads.clamp(1, 256) as usize).build().map(Arc::new).map_err(failure)
}

#[napi(object)]
pub struct Parameter {
    pub name: String,
    pub rows: u32,
    pub columns: u32,
}

#[napi(object)]
pub struct Validation {
    pub loss: f64,
    /// The gain in SI-SDR, or the accuracy.
    pub measure: Option<f64>,
}

#[napi]
pub struct Trainer {
    inner: Arc<Mutex<trainer::Trainer>>,
    pool: Arc<ThreadPool>,
    #[napi(readonly)]
    pub on_gpu: bool,
}

fn held<T>(inner: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    inner.try_lock().map_err(|_| failure("The previous call has not finished"))
}

/// `settings` is JSON. It takes the CPU if there is no GPU.
#[napi(catch_unwind)]
pub fn prepare_trainer(env: &Env, settings: String, threads: u32, wants_gpu: bool) -> Result<Object<'_>> {
    let (settings, pool) = (serde_json::from_str(&settings).map_err(failure)?, pool(threads)?);
    promised(env, &pool.clone(), move || {
        let gpu = wants_gpu.then(trainer::gpu).flatten();
        let (on_gpu, engine) = (gpu.is_some(), gpu.map_or(Engine::Kernels, Engine::Plain));
        Ok(Trainer {
            inner: Arc::new(Mutex::new(trainer::Trainer::new(settings, engine).map_err(failure)?)),
            pool,
            on_gpu,
        })
    })
}

#[napi]
impl Trainer {
    #[napi(catch_unwind)]
    pub fn step<'env>(&self, env: &'env Env, step: u32, rate: f64) -> Result<Object<'env>> {
        let inner = self.inner.clone();
        promised(env, &self.pool, move || held(&inner)?.step(step, rate as f32).map(f64::from).map_err(failure))
    }

    #[napi(catch_unwind)]
    pub fn validate<'env>(&self, env: &'env Env) -> Result<Object<'env>> {
        let inner = self.inner.clone();
        promised(env, &self.pool, move || {
            let (loss, measure) = held(&inner)?.validate();
            Ok(Validation { loss: loss.into(), measure })
        })
    }

    #[napi(catch_unwind)]
    pub fn parameters(&self) -> Result<Vec<Parameter>> {
        let all = held(&self.inner)?.parameters().into_iter();
        Ok(all.map(|(name, [rows, columns])| Parameter { name, rows: rows as u32, columns: columns as u32 }).collect())
    }

    #[napi(catch_unwind)]
    pub fn warped(&self, table: u32, score: f64) -> Result<f64> {
        Ok(held(&self.inner)?.warped(table as usize, score as f32).into())
    }

    #[napi(catch_unwind)]
    pub fn examples(&self) -> Result<f64> {
        Ok(held(&self.inner)?.examples())
    }

    #[napi(catch_unwind)]
    pub fn take_faults(&self) -> Result<Vec<String>> {
        Ok(std::mem::take(&mut held(&self.inner)?.faults))
    }

    #[napi(catch_unwind)]
    pub fn state(&self) -> Result<Float32Array> {
        Ok(held(&self.inner)?.state().into())
    }

    #[napi(catch_unwind)]
    pub fn restore(&self, state: Float32Array) -> Result<()> {
        held(&self.inner).map(|mut inner| inner.restore(&state))
    }
}
