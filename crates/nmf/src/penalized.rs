//! The group-sparse solver of El Badawy and Dokmanić, "Direction of Arrival with One Microphone, a few LEGOs, and
//! Non-Negative Matrix Factorization", 2018: minimise `D_β(Y | AX) + λ Σ_d log(ε + |X_d|₁) + γ |X|₁`.

use crate::divergence::{Beta, Step, TINY};
use crate::mixing::Mixing;
use crate::momentum::{extrapolate, share_after};
use kernels::{flat, flat_mut, sum, wide};
use ndarray::{Array2, ArrayView2, Axis, s};
use support::{Cancelled, Progress};

/// An atom whose activations are shrinking and below this share of the mean atom's has died, and is left out.
const DEAD: f32 = 1e-4;
/// The same for extrapolated updates, which do not wait for a group's last atoms to fade.
const DYING: f32 = 1e-2;

#[derive(Clone, Copy)]
pub struct Penalty {
    pub beta: Beta,
    pub lambda_group: f32,
    pub gamma_sparse: f32,
    pub epsilon: f32,
    /// A floor on `AX`.
    pub model_floor: f32,
    /// A cap on an update's ratio.
    pub ratio_cap: f32,
    pub iterations: usize,
    /// Stop once the objective changes by less than this share.
    pub tolerance: f32,
    /// Go further than each update while the objective falls. If not, the updates are the paper's.
    pub extrapolate: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GuardCounts {
    pub model_floored: u64,
    pub ratio_capped: u64,
}

pub struct Solution {
    /// Atoms × observations.
    pub activations: Array2<f32>,
    pub group_norms: Vec<f32>,
    /// The objective before each update, and after the last.
    pub losses: Vec<f64>,
    pub converged: bool,
    pub guards: GuardCounts,
}

/// The atoms still in play.
struct Live<Atoms> {
    atoms: Atoms,
    activations: Array2<f32>,
    /// What the last update started from, and what it gave before it was extrapolated. With plain updates they have no columns.
    accepted: Array2<f32>,
    updated: Array2<f32>,
    is_shrinking: Vec<bool>,
    norms: Vec<f32>,
}

/// `data` is features × observations, so that the many atoms are the long side of every product. `atoms` has
/// one equal group for each of `allowed`; a group that is not allowed stays at zero.
pub fn solve_penalized(
    data: ArrayView2<f32>,
    atoms: &impl Mixing,
    allowed: &[bool],
    penalty: Penalty,
    progress: &Progress,
) -> Result<Solution, Cancelled> {
    let (total, observations) = (atoms.total(), data.ncols());
    let (groups, group_size) = (allowed.len(), total / allowed.len());
    let kept: Vec<usize> = (0..atoms.ids().len()).filter(|&at| allowed[atoms.ids()[at] / group_size]).collect();
    let atoms = atoms.select(&kept);
    let (mut activations, mut model) = (Array2::zeros((kept.len(), observations)), Array2::zeros(data.dim()));
    atoms.sweep([data], &mut activations, &mut model, |_, [start], mut rows| {
        rows.zip_mut_with(&start, |value, start| *value = start.max(TINY))
    });
    let updated = activations.slice(s![.., ..if penalty.extrapolate { observations } else { 0 }]).to_owned();
    let (accepted, is_shrinking, norms) = (updated.clone(), vec![false; kept.len()], norms_of(&activations));
    let mut live = Live { atoms, activations, accepted, updated, is_shrinking, norms };
    let (mut pull, mut push) = (Array2::zeros(data.dim()), Array2::zeros(data.dim()));
    let (mut losses, mut guards) = (Vec::<f64>::new(), GuardCounts::default());
    // Updates since the objective last rose, and whether the last one could have raised it.
    let (mut run, mut is_bold) = (0, false);
    loop {
        progress.check()?;
        let (floor, group_norms) = (penalty.model_floor.max(TINY), live.group_norms(groups, group_size));
        guards.model_floored += raise_to(flat_mut(&mut model), floor);
        let loss = penalty.objective(flat(&data), flat(&model), &group_norms);
        if is_bold && losses.last().is_some_and(|&last| loss > last || loss.is_nan()) {
            live.activations.assign(&live.accepted);
            live.norms = norms_of(&live.activations);
            model = model_of(&live.atoms, &mut live.activations, data.nrows()).mapv_into(|value| value.max(floor));
            (run, is_bold) = (0, false);
        } else {
            losses.push(loss);
            let converged = penalty.has_converged(&losses);
            if converged || losses.len() > penalty.iterations {
                let mut activations = Array2::zeros((total, observations));
                live.atoms
                    .ids()
                    .iter()
                    .zip(live.activations.rows())
                    .for_each(|(&id, row)| activations.row_mut(id).assign(&row));
                return Ok(Solution { activations, group_norms, losses, converged, guards });
            }
            live.drop_dead(if penalty.extrapolate { DYING } else { DEAD } / total as f32, &mut model);
            is_bold = penalty.extrapolate;
        }

        let group_norms = live.group_norms(groups, group_size);
        std::mem::swap(&mut model, &mut push);
        penalty.beta.split_gradient(flat(&data), flat_mut(&mut push), flat_mut(&mut pull));
        model.fill(0.0);
        run += 1;
        let exponent = if is_bold { 1.0 } else { penalty.beta.safe_exponent() };
        let step = Step { exponent, penalty: penalty.gamma_sparse, cap: penalty.ratio_cap };
        let Live { atoms, activations, accepted, updated, is_shrinking, norms } = &mut live;
        atoms.sweep([pull.view(), push.view()], activations, &mut model, |rows, [pull, mut push], mut values| {
            wide!(
                for (push, id) in flat_mut(&mut push).chunks_exact_mut(observations).zip(&atoms.ids()[rows.clone()]) {
                    let gradient = penalty.lambda_group / (penalty.epsilon + group_norms[id / group_size]);
                    push.iter_mut().for_each(|push| *push += gradient);
                }
            );
            let (values, span) = (flat_mut(&mut values), rows.start * observations..rows.end * observations);
            if is_bold {
                flat_mut(accepted)[span.clone()].copy_from_slice(values);
            }
            guards.ratio_capped += u64::from(step.apply(values, flat(&pull), flat(&push)));
            if penalty.extrapolate {
                extrapolate(values, &mut flat_mut(updated)[span], share_after(run));
            }
            wide!(for (atom, values) in rows.zip(values.chunks_exact(observations)) {
                let norm = sum(values);
                (is_shrinking[atom], norms[atom]) = (norm <= norms[atom], norm);
            });
        });
    }
}

fn norms_of(activations: &Array2<f32>) -> Vec<f32> {
    activations.rows().into_iter().map(|row| sum(flat(&row))).collect()
}

fn model_of(atoms: &impl Mixing, activations: &mut Array2<f32>, features: usize) -> Array2<f32> {
    let mut model = Array2::zeros((features, activations.ncols()));
    atoms.sweep([], activations, &mut model, |_, [], _| {});
    model
}

impl Penalty {
    pub fn objective(&self, data: &[f32], model: &[f32], group_norms: &[f32]) -> f64 {
        let each = |&norm: &f32| {
            f64::from(self.lambda_group) * f64::from(self.epsilon + norm).ln() + f64::from(self.gamma_sparse * norm)
        };
        self.beta.divergence(data, model) + group_norms.iter().map(each).sum::<f64>()
    }

    pub fn has_converged(&self, losses: &[f64]) -> bool {
        matches!(losses, [.., last, loss] if (last - loss).abs() < f64::from(self.tolerance) * last.abs())
    }
}

impl<Atoms: Mixing> Live<Atoms> {
    fn group_norms(&self, groups: usize, group_size: usize) -> Vec<f32> {
        let mut sums = vec![0.0; groups];
        self.atoms.ids().iter().zip(&self.norms).for_each(|(id, norm)| sums[id / group_size] += norm);
        sums
    }

    /// `share` is of the sum of all activations.
    fn drop_dead(&mut self, share: f32, model: &mut Array2<f32>) {
        let threshold = share * sum(&self.norms);
        let (dead, kept): (Vec<usize>, Vec<usize>) =
            (0..self.norms.len()).partition(|&i| self.is_shrinking[i] && self.norms[i] <= threshold);
        // Copying pays only once a fair share has died.
        if !kept.is_empty() && kept.len() * 10 < self.norms.len() * 9 {
            let lost = model_of(&self.atoms.select(&dead), &mut self.activations.select(Axis(0), &dead), model.nrows());
            // Where they were most of the model, rounding must not leave it at nothing.
            model.zip_mut_with(&lost, |value, lost| *value = (*value - lost).max(1e-6 * *value));
            self.norms = kept.iter().map(|&i| self.norms[i]).collect();
            self.atoms = self.atoms.select(&kept);
            self.activations = self.activations.select(Axis(0), &kept);
            self.updated = self.updated.select(Axis(0), &kept);
            // The next update fills these.
            self.accepted.slice_collapse(s![..kept.len(), ..]);
            self.is_shrinking.truncate(kept.len());
        }
    }
}

/// Returns how many were under the floor.
pub fn raise_to(values: &mut [f32], floor: f32) -> u64 {
    let raised = values.iter().filter(|&&value| value < floor).count();
    values.iter_mut().for_each(|value| *value = value.max(floor));
    raised as u64
}
