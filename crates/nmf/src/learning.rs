//! Learning atoms from data.

use crate::divergence::Beta;
use crate::factorize::{Activations, Atoms, unit_mean};
use crate::sampling;
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;
use support::{Cancelled, Progress};

/// Observations handled together: few enough to stay in cache, and fixed, so that threads do not change the sums.
const BLOCK: usize = 96;
/// Blocks between two updates of the atoms.
const BATCH: usize = 4;
/// Ratios are raised this far past the safe exponent, which roughly doubles the rate of convergence. The updates are
/// stable below 2 (Badeau, Bertin and Vincent, "Stability analysis of multiplicative update algorithms", 2010).
const OVER_RELAXED: f32 = 1.5;
/// A sample keeps a third of the observations, and at least this many for each atom.
const SAMPLED_PER_ATOM: usize = 80;

#[derive(Clone, Copy)]
pub struct Learning {
    pub atoms: usize,
    pub beta: Beta,
    /// L1 weight on the activations, as if each atom had a root mean square of 1. That favours atoms that are whole
    /// spectra (Le Roux, Weninger and Hershey, "Sparse NMF: half-baked or well done?", 2015).
    pub sparsity: f32,
    pub iterations: usize,
    /// Stop once the divergence changes by less than this share in a pass.
    pub tolerance: f32,
    pub seed: u64,
}

pub struct Learned {
    /// Each sums to the number of features.
    pub atoms: Array2<f32>,
    /// The mean divergence of an element after each pass over the data.
    pub losses: Vec<f64>,
    pub converged: bool,
}

/// Learns atoms from positive, row-major data. The atoms move after every few blocks, by running averages of their
/// gradient (Lefèvre, Bach and Févotte, "Online algorithms for NMF with the Itakura-Saito divergence", 2011).
pub fn learn(data: ArrayView2<f32>, settings: Learning, progress: &Progress) -> Result<Learned, Cancelled> {
    let mut rng = fastrand::Rng::with_seed(settings.seed);
    // From β = 1 on, loud observations rule the gradient, and its noise leads to poor minima. Where there are passes to
    // spare, a sample of even weights, larger batches and random atoms end lower, and sooner.
    let patient = settings.beta.0 >= 1.0 && settings.sparsity == 0.0 && settings.iterations >= 60;
    let (elements, count) = (data.len(), (data.nrows() / 3).max(SAMPLED_PER_ATOM * settings.atoms));
    let sample = (patient && count < data.nrows()).then(|| sampling::by_weight(data, settings.beta, count, &mut rng));
    let data = sample.as_ref().map_or(data.view(), |sample| sample.view());
    let mut order: Vec<usize> = (0..data.nrows()).collect();
    rng.shuffle(&mut order);
    let (mut atoms, batch_size) = if sample.is_some() {
        (Atoms::normalized(Array2::from_shape_simple_fn((settings.atoms, data.ncols()), || rng.f32())), 3 * BATCH)
    } else {
        (Atoms::new(starting_atoms(data, settings.atoms, &mut rng)), BATCH)
    };
    let start = |rows: &[usize]| {
        let data = data.select(Axis(0), rows).as_standard_layout().into_owned();
        (Activations::new(&data, &atoms, settings.beta), data)
    };
    let mut blocks: Vec<_> = order.chunks(BLOCK).map(start).collect();
    let batches = blocks.len().div_ceil(batch_size) as f32;
    let mut running = [(); 2].map(|()| Array2::<f32>::zeros(atoms.rows().dim()));
    let mut losses: Vec<f64> = Vec::new();
    let mut converged = false;
    while losses.len() < settings.iterations && !converged {
        // Short memory moves fast at first; by the end the averages span a whole pass.
        let memory = 1.0 + (batches - 1.0) * (losses.len() as f32 / settings.iterations as f32).powi(2);
        let exponent = if losses.len() < 2 { 1.0 } else { OVER_RELAXED };
        let mut loss = 0.0;
        for batch in blocks.chunks_mut(batch_size) {
            let visit = |(activations, data): &mut (Activations, Array2<f32>)| {
                activations.step(data, &atoms, exponent, settings.sparsity);
                activations.atom_gradient(data, &atoms, settings.sparsity)
            };
            let visited: Vec<_> = batch.par_iter_mut().map(visit).collect();
            running.iter_mut().for_each(|side| *side *= 1.0 - 1.0 / memory);
            for (divergence, [pull, push]) in visited {
                loss += divergence / elements as f64;
                running[0] += &(pull * atoms.rows());
                running[1] += &push;
            }
            atoms = Atoms::normalized(&running[0] / &(&running[1] + 1e-30));
            progress.check()?;
        }
        converged = losses.last().is_some_and(|last| (last - loss).abs() < f64::from(settings.tolerance) * last);
        losses.push(loss);
        progress.advance()?;
    }
    Ok(Learned { atoms: atoms.rows().clone(), losses, converged })
}

/// Random observations, blurred with the mean so that no feature starts near zero.
fn starting_atoms(data: ArrayView2<f32>, count: usize, rng: &mut fastrand::Rng) -> Array2<f32> {
    let picks: Vec<usize> = (0..count).map(|_| rng.usize(..data.nrows())).collect();
    let mut atoms = unit_mean(data.select(Axis(0), &picks).as_standard_layout().into_owned());
    atoms += &(atoms.sum_axis(Axis(0)) * (0.1 / count as f32));
    atoms.mapv_inplace(|w| w * (0.5 + rng.f32()));
    unit_mean(atoms)
}
