//! Activations for fixed atoms, and learning the atoms.

use crate::divergence::{Beta, Step, TINY};
use crate::kernel::{add_product, dot, flat, flat_mut, product, product_into, sum, transposed};
use crate::progress::{Cancelled, Progress};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, Axis};
use rayon::prelude::*;

/// Observations handled together: few enough to stay in cache, and fixed, so that threads do not change the sums.
const BLOCK: usize = 96;
/// Blocks between two updates of the atoms.
const BATCH: usize = 4;
/// Ratios are raised this far past the safe exponent, which roughly doubles the rate of convergence. The updates are
/// stable below 2 (Badeau, Bertin and Vincent, "Stability analysis of multiplicative update algorithms", 2010).
const OVER_RELAXED: f32 = 1.5;

/// A dictionary, laid out for both products of an update.
#[derive(Clone)]
pub struct Atoms {
    rows: Array2<f32>,
    columns: Array2<f32>,
    sums: Array1<f32>,
    /// Root mean squares.
    sizes: Array1<f32>,
}

impl Atoms {
    pub fn new(rows: Array2<f32>) -> Self {
        let rows = rows.as_standard_layout().mapv(|w| w.max(TINY));
        let sizes =
            rows.rows().into_iter().map(|row| (dot(flat(&row), flat(&row)) / row.len() as f32).sqrt()).collect();
        Self { columns: transposed(&rows), sums: rows.sum_axis(Axis(1)), sizes, rows }
    }

    /// Each atom scaled to a mean of 1.
    pub fn normalized(rows: Array2<f32>) -> Self {
        Self::new(unit_mean(rows.as_standard_layout().into_owned()))
    }

    pub fn rows(&self) -> &Array2<f32> {
        &self.rows
    }

    pub(crate) fn columns(&self) -> &Array2<f32> {
        &self.columns
    }
}

/// The activations of a block of observations, with the scratch space of their updates.
pub struct Activations {
    pub values: Array2<f32>,
    beta: Beta,
    pull: Array2<f32>,
    push: Array2<f32>,
    atom_pull: Array2<f32>,
    atom_push: Array2<f32>,
}

impl Activations {
    /// Starts flat, at the level of each observation.
    pub fn new(data: &ArrayRef2<f32>, atoms: &Atoms, beta: Beta) -> Self {
        let shape = (data.nrows(), atoms.rows.nrows());
        let levels = data.sum_axis(Axis(1)) / atoms.sums.sum();
        let values = Array2::from_shape_fn(shape, |(row, _)| levels[row].max(TINY));
        let (wide, narrow) = (Array2::zeros(data.dim()), Array2::zeros(shape));
        Self { values, beta, pull: wide.clone(), push: wide, atom_pull: narrow.clone(), atom_push: narrow }
    }

    pub fn model(&self, atoms: &Atoms) -> Array2<f32> {
        product(&self.values, &atoms.rows)
    }

    /// One update towards `data ≈ values · atoms`, with an L1 weight on the values (see `Learning::sparsity`).
    pub fn update(&mut self, data: &ArrayRef2<f32>, atoms: &Atoms, sparsity: f32) {
        self.step(data, atoms, 1.0, sparsity);
    }

    fn split_gradient(&mut self, data: &ArrayRef2<f32>, atoms: &Atoms) {
        product_into(&self.values, &atoms.rows, &mut self.push);
        self.beta.split_gradient(flat(data), flat_mut(&mut self.push), flat_mut(&mut self.pull));
    }

    fn step(&mut self, data: &ArrayRef2<f32>, atoms: &Atoms, exponent: f32, sparsity: f32) {
        self.split_gradient(data, atoms);
        product_into(&self.pull, &atoms.columns, &mut self.atom_pull);
        if self.beta == Beta(1.0) {
            self.atom_push.assign(&atoms.sums);
        } else {
            product_into(&self.push, &atoms.columns, &mut self.atom_push);
        }
        if sparsity > 0.0 {
            self.atom_push += &(&atoms.sizes * (sparsity * data.ncols() as f32));
        }
        Step::plain(exponent).apply(flat_mut(&mut self.values), flat(&self.atom_pull), flat(&self.atom_push));
    }

    /// This block's share of both sides of the gradient with respect to the atoms.
    fn atom_gradient(&mut self, data: &ArrayRef2<f32>, atoms: &Atoms, sparsity: f32) -> [Array2<f32>; 2] {
        self.split_gradient(data, atoms);
        let pull = product(&self.values.t(), &self.pull);
        let usage = self.values.sum_axis(Axis(0));
        let mut push = &atoms.rows * &(&usage * sparsity / &atoms.sizes).insert_axis(Axis(1));
        if self.beta == Beta(1.0) {
            push += &usage.insert_axis(Axis(1));
        } else {
            add_product(&self.values.t(), &self.push, &mut push);
        }
        [pull, push]
    }
}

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
    let mut order: Vec<usize> = (0..data.nrows()).collect();
    rng.shuffle(&mut order);
    let mut atoms = Atoms::new(starting_atoms(data, settings.atoms, &mut rng));
    let start = |rows: &[usize]| {
        let data = data.select(Axis(0), rows).as_standard_layout().into_owned();
        (Activations::new(&data, &atoms, settings.beta), data)
    };
    let mut blocks: Vec<_> = order.chunks(BLOCK).map(start).collect();
    let batches = blocks.len().div_ceil(BATCH) as f32;
    let mut running = [(); 2].map(|()| Array2::<f32>::zeros(atoms.rows.dim()));
    let mut losses: Vec<f64> = Vec::new();
    let mut converged = false;
    while losses.len() < settings.iterations && !converged {
        // Short memory moves fast at first; by the end the averages span a whole pass.
        let memory = 1.0 + (batches - 1.0) * (losses.len() as f32 / settings.iterations as f32).powi(2);
        let exponent = if losses.len() < 2 { 1.0 } else { OVER_RELAXED };
        let mut loss = 0.0;
        for batch in blocks.chunks_mut(BATCH) {
            let visit = |(activations, data): &mut (Activations, Array2<f32>)| {
                activations.step(data, &atoms, exponent, settings.sparsity);
                product_into(&activations.values, &atoms.rows, &mut activations.push);
                (
                    settings.beta.divergence(flat(data), flat(&activations.push)),
                    activations.atom_gradient(data, &atoms, settings.sparsity),
                )
            };
            let visited: Vec<_> = batch.par_iter_mut().map(visit).collect();
            running.iter_mut().for_each(|side| *side *= 1.0 - 1.0 / memory);
            for (divergence, [pull, push]) in visited {
                loss += divergence / data.len() as f64;
                running[0] += &(pull * &atoms.rows);
                running[1] += &push;
            }
            atoms = Atoms::normalized(&running[0] / &(&running[1] + 1e-30));
            progress.check()?;
        }
        converged = losses.last().is_some_and(|last| (last - loss).abs() < f64::from(settings.tolerance) * last);
        losses.push(loss);
        progress.advance()?;
    }
    Ok(Learned { atoms: atoms.rows, losses, converged })
}

/// Random observations, blurred with the mean so that no feature starts near zero.
fn starting_atoms(data: ArrayView2<f32>, count: usize, rng: &mut fastrand::Rng) -> Array2<f32> {
    let picks: Vec<usize> = (0..count).map(|_| rng.usize(..data.nrows())).collect();
    let mut atoms = unit_mean(data.select(Axis(0), &picks).as_standard_layout().into_owned());
    atoms += &(atoms.sum_axis(Axis(0)) * (0.1 / count as f32));
    atoms.mapv_inplace(|w| w * (0.5 + rng.f32()));
    unit_mean(atoms)
}

fn unit_mean(mut atoms: Array2<f32>) -> Array2<f32> {
    for mut atom in atoms.rows_mut() {
        atom *= atom.len() as f32 / sum(flat(&atom)).max(TINY);
    }
    atoms
}
