//! The plain updates of `nmf::solve_penalized` in burn's operations, for a GPU.

use crate::graph::numbers;
use burn_tensor::{Device, Tensor, TensorData};
use ndarray::{Array2, ArrayView2};
use nmf::{GuardCounts, Penalty, Solution, TINY};

pub struct Solver {
    data: Array2<f32>,
    penalty: Penalty,
    held: Held,
    losses: Vec<f64>,
    guards: GuardCounts,
}

struct Held {
    data: Tensor<2>,
    atoms: Tensor<2>,
    /// 1 for each atom that may be used.
    allowed: Tensor<2>,
    activations: Tensor<2>,
    groups: usize,
}

fn tensor(values: ArrayView2<f32>, device: &Device) -> Tensor<2> {
    Tensor::from_data(TensorData::new(values.iter().copied().collect(), [values.nrows(), values.ncols()]), device)
}

impl Solver {
    /// The arguments are those of `nmf::solve_penalized`, with `atoms` as atoms × features.
    pub fn new(data: Array2<f32>, atoms: ArrayView2<f32>, allowed: &[bool], penalty: Penalty, device: &Device) -> Self {
        let (groups, size) = (allowed.len(), atoms.nrows() / allowed.len());
        let allowed = Array2::from_shape_fn((atoms.nrows(), 1), |(atom, _)| f32::from(allowed[atom / size]));
        let [copy, atoms, allowed] = [data.view(), atoms.view(), allowed.view()].map(|matrix| tensor(matrix, device));
        let activations = atoms.clone().matmul(copy.clone()).clamp_min(TINY) * allowed.clone();
        let held = Held { data: copy, atoms, allowed, activations, groups };
        Self { data, penalty, held, losses: Vec::new(), guards: GuardCounts::default() }
    }

    /// One update, or the solution once there is none left to do.
    pub fn step(&mut self) -> Option<Solution> {
        let (Held { data, atoms, allowed, activations, groups }, penalty) = (&mut self.held, self.penalty);
        let ([total, frames], floor) = (activations.dims(), penalty.model_floor.max(TINY));
        let grouped = [*groups, total / *groups * frames];
        let (model, norms) =
            (atoms.clone().transpose().matmul(activations.clone()), activations.clone().reshape(grouped).sum_dim(1));
        // The objective is summed on the host, since single precision would blur the test for convergence.
        let (mut fitted, group_norms) = (numbers(model.clone()), numbers(norms.clone()));
        self.guards.model_floored += nmf::raise_to(&mut fitted, floor);
        self.losses.push(penalty.objective(kernels::flat(&self.data), &fitted, &group_norms));
        let converged = penalty.has_converged(&self.losses);
        if converged || self.losses.len() > penalty.iterations {
            let activations = Array2::from_shape_vec((total, frames), numbers(activations.clone())).expect("its shape");
            return Some(Solution {
                activations,
                group_norms,
                losses: self.losses.clone(),
                converged,
                guards: self.guards,
            });
        }
        let model = model.clamp_min(floor);
        let push = model.clone().powf_scalar(penalty.beta.0 - 1.0);
        let pull = atoms.clone().matmul(data.clone() / model * push.clone());
        let gradients = (norms + penalty.epsilon).recip() * penalty.lambda_group + (penalty.gamma_sparse + 1e-30);
        let ratio =
            pull / (atoms.clone().matmul(push).reshape(grouped) + gradients).reshape([total, frames]) * allowed.clone();
        self.guards.ratio_capped += numbers(ratio.clone().greater_elem(penalty.ratio_cap).float().sum())[0] as u64;
        let change = ratio.clamp(1e-20, penalty.ratio_cap).powf_scalar(penalty.beta.safe_exponent());
        *activations = (activations.clone() * change).clamp_min(TINY) * allowed.clone();
        None
    }
}
