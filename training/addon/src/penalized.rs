//! The penalized solver on a GPU. `crates/addon/src/relay.rs` asks, and has checked the numbers.

use crate::{failure, held, pool, promised};
use napi::bindgen_prelude::{Float32Array, Object};
use napi::{Env, Result};
use napi_derive::napi;
use ndarray::Array2;
use nmf::{Beta, Penalty, Solution};
use rayon::ThreadPool;
use std::sync::{Arc, Mutex};
use trainer::penalized::Solver;

#[napi(object)]
pub struct Matrix {
    pub shape: Vec<u32>,
    pub data: Float32Array,
}

impl Matrix {
    fn array(&self) -> Result<Array2<f32>> {
        Array2::from_shape_vec((self.shape[0] as usize, self.shape[1] as usize), self.data.to_vec()).map_err(failure)
    }
}

#[napi(object)]
pub struct Penalties {
    pub beta: f64,
    pub lambda_group: f64,
    pub gamma_sparse: f64,
    pub max_iter: u32,
    pub tolerance: f64,
    pub epsilon: f64,
    pub reconstruction_epsilon: f64,
    pub gradient_clip_max: f64,
}

#[napi(object)]
pub struct Solved {
    pub activations: Matrix,
    pub group_norms: Vec<f64>,
    pub losses: Vec<f64>,
    pub converged: bool,
    pub model_floored: f64,
    pub ratio_capped: f64,
}

impl From<Solution> for Solved {
    fn from(Solution { activations, group_norms, losses, converged, guards }: Solution) -> Self {
        let shape = activations.shape().iter().map(|&length| length as u32).collect();
        Self {
            activations: Matrix { shape, data: activations.into_raw_vec_and_offset().0.into() },
            group_norms: group_norms.into_iter().map(f64::from).collect(),
            losses,
            converged,
            model_floored: guards.model_floored as f64,
            ratio_capped: guards.ratio_capped as f64,
        }
    }
}

#[napi]
pub struct Gpu(Arc<ThreadPool>);

#[napi(catch_unwind)]
pub fn find_gpu(env: &Env) -> Result<Object<'_>> {
    let pool = pool(1)?;
    promised(env, &pool.clone(), move || Ok(trainer::gpu().map(|_| Gpu(pool))))
}

#[napi]
pub struct Posed {
    solver: Arc<Mutex<Solver>>,
    pool: Arc<ThreadPool>,
}

#[napi]
impl Gpu {
    #[napi(catch_unwind)]
    pub fn pose(&self, data: Matrix, atoms: Matrix, allowed: Vec<bool>, penalties: Penalties) -> Result<Posed> {
        let penalty = Penalty {
            beta: Beta(penalties.beta as f32),
            lambda_group: penalties.lambda_group as f32,
            gamma_sparse: penalties.gamma_sparse as f32,
            epsilon: penalties.epsilon as f32,
            model_floor: penalties.reconstruction_epsilon as f32,
            ratio_cap: penalties.gradient_clip_max as f32,
            iterations: penalties.max_iter as usize,
            tolerance: penalties.tolerance as f32,
            extrapolate: false,
        };
        let device = trainer::gpu().ok_or_else(|| failure("it is gone"))?;
        let solver = Solver::new(data.array()?, atoms.array()?.view(), &allowed, penalty, &device);
        Ok(Posed { solver: Arc::new(Mutex::new(solver)), pool: self.0.clone() })
    }
}

#[napi]
impl Posed {
    #[napi(catch_unwind)]
    pub fn step<'env>(&self, env: &'env Env) -> Result<Object<'env>> {
        let solver = self.solver.clone();
        promised(env, &self.pool, move || Ok(held(&solver)?.step().map(Solved::from)))
    }
}
