//! A user's DNSMOS model.

use crate::{failure, held, pool, promised};
use napi::bindgen_prelude::{Float32Array, Object};
use napi::{Env, Result};
use napi_derive::napi;
use rayon::ThreadPool;
use std::sync::{Arc, Mutex};

#[napi]
pub struct Dnsmos {
    model: Arc<dnsmos::Model>,
    pool: Arc<ThreadPool>,
}

#[napi(catch_unwind)]
pub fn read_dnsmos(env: &Env, path: String, threads: u32) -> Result<Object<'_>> {
    let pool = pool(threads)?;
    promised(env, &pool.clone(), move || {
        let model = dnsmos::Model::read(&path, pool.current_num_threads())
            .map_err(|cause| failure(format!("{path} {cause}")))?;
        Ok(Dnsmos { model: Arc::new(model), pool })
    })
}

#[napi]
pub struct DnsmosMeter {
    meter: Arc<Mutex<dnsmos::Meter>>,
    pool: Arc<ThreadPool>,
}

#[napi]
impl Dnsmos {
    #[napi(catch_unwind)]
    pub fn meter(&self, sample_rate: u32) -> DnsmosMeter {
        DnsmosMeter {
            meter: Arc::new(Mutex::new(dnsmos::Meter::new(self.model.clone(), sample_rate))),
            pool: self.pool.clone(),
        }
    }
}

#[napi]
impl DnsmosMeter {
    #[napi(catch_unwind)]
    pub fn push(&self, samples: Float32Array, last: bool) -> Result<()> {
        held(&self.meter).map(|mut meter| meter.push(&samples, last))
    }

    #[napi(catch_unwind)]
    pub fn step<'env>(&self, env: &'env Env, last: bool) -> Result<Object<'env>> {
        let meter = self.meter.clone();
        promised(env, &self.pool, move || {
            held(&meter)?.step(last).map_err(|cause| failure(format!("DNSMOS failed: {cause}")))
        })
    }

    #[napi(catch_unwind)]
    pub fn means(&self) -> Result<Vec<f64>> {
        Ok(held(&self.meter)?.means().into())
    }
}
