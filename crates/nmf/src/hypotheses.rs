//! The hard group constraint: how well can the data be fitted with only these groups?

use crate::divergence::{Beta, Step};
use crate::factorize::Atoms;
use crate::momentum::{extrapolate, share_after};
use kernels::{flat, flat_mut, product, product_into, wide};
use ndarray::{Array2, ArrayView2};

const ITAKURA_SAITO: Beta = Beta(0.0);

pub struct Observed<'a> {
    /// Observations × features.
    pub data: ArrayView2<'a, f32>,
    /// How much each observation counts.
    pub counts: &'a [f32],
    /// A fixed part of the model, the same for every observation.
    pub floor: &'a [f32],
}

#[derive(Clone, Copy)]
pub enum Updates {
    Plain(usize),
    /// These go about twice as far.
    Extrapolated(usize),
}

/// The Itakura-Saito divergence that `Σ_g filter_g ⊙ (X_g · atoms) + floor` leaves after some updates of `X`.
pub fn misfit(observed: &Observed, atoms: &Atoms, filters: &[&[f32]], updates: Updates) -> f32 {
    let (Updates::Plain(iterations) | Updates::Extrapolated(iterations)) = updates;
    let (count, features) = observed.data.dim();
    let data = flat(&observed.data);
    // Rows are ordered by observation, then by filter. The first half of `sides` pulls and the second pushes.
    let rows = count * filters.len();
    let mut sides = Array2::zeros((2 * rows, features));
    let mut activations = starting_activations(observed, atoms, filters);
    let mut parts = Array2::zeros((rows, features));
    let mut gradient = Array2::zeros((2 * rows, atoms.rows().nrows()));
    let mut model = vec![0.0; data.len()];
    let mut previous = matches!(updates, Updates::Extrapolated(_)).then(|| activations.clone());
    for iteration in 0..=iterations {
        product_into(&activations, atoms.rows(), &mut parts);
        wide!(for (model, parts) in
            model.chunks_exact_mut(features).zip(flat(&parts).chunks_exact(filters.len() * features))
        {
            model.copy_from_slice(observed.floor);
            for (filter, part) in filters.iter().zip(parts.chunks_exact(features)) {
                for ((model, gain), part) in model.iter_mut().zip(*filter).zip(part) {
                    *model += gain * part;
                }
            }
        });
        if iteration == iterations {
            break;
        }
        let (pulls, pushes) = flat_mut(&mut sides).split_at_mut(rows * features);
        wide!(for (row, (pull, push)) in
            pulls.chunks_exact_mut(features).zip(pushes.chunks_exact_mut(features)).enumerate()
        {
            let at = row / filters.len() * features;
            let inputs = data[at..].iter().zip(&model[at..]).zip(filters[row % filters.len()]);
            for ((pull, push), ((value, model), gain)) in pull.iter_mut().zip(push).zip(inputs) {
                let inverse = model.recip();
                *push = gain * inverse;
                *pull = *push * (value * inverse);
            }
        });
        product_into(&sides, atoms.columns(), &mut gradient);
        let (pull, push) = flat(&gradient).split_at(activations.len());
        Step::plain(1.0).apply(flat_mut(&mut activations), pull, push);
        if let Some(previous) = previous.as_mut().filter(|_| iteration + 1 < iterations) {
            extrapolate(flat_mut(&mut activations), flat_mut(previous), share_after(iteration + 1));
        }
    }
    let observations = data.chunks_exact(features).zip(model.chunks_exact(features)).zip(observed.counts);
    observations.map(|((data, model), count)| count * ITAKURA_SAITO.divergence(data, model) as f32).sum()
}

/// The harmonic mean of `data / atom`: near the largest multiple of each atom that fits under the data.
fn starting_activations(observed: &Observed, atoms: &Atoms, filters: &[&[f32]]) -> Array2<f32> {
    let features = observed.data.ncols();
    let mut inverse = Array2::zeros((observed.data.nrows() * filters.len(), features));
    wide!(for (row, inverse) in flat_mut(&mut inverse).chunks_exact_mut(features).enumerate() {
        let data = &flat(&observed.data)[row / filters.len() * features..];
        for ((inverse, value), gain) in inverse.iter_mut().zip(data).zip(filters[row % filters.len()]) {
            *inverse = gain / value;
        }
    });
    let mut activations = product(&inverse, atoms.columns());
    let share = 2.0 * features as f32 / (filters.len() * atoms.rows().nrows()) as f32;
    activations.mapv_inplace(|load| share / load);
    activations
}
