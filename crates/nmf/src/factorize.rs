//! Atoms, their activations, and the gradients of both.

use crate::divergence::{Beta, Step, TINY};
use kernels::{add_product, dot, flat, flat_mut, product, product_into, sum, transposed};
use ndarray::{Array1, Array2, ArrayRef2, Axis};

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

    pub(crate) fn step(&mut self, data: &ArrayRef2<f32>, atoms: &Atoms, exponent: f32, sparsity: f32) {
        product_into(&self.values, &atoms.rows, &mut self.push);
        self.beta.split_gradient(flat(data), flat_mut(&mut self.push), flat_mut(&mut self.pull));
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

    /// This block's share of the divergence, and of both sides of its gradient with respect to the atoms.
    pub(crate) fn atom_gradient(
        &mut self,
        data: &ArrayRef2<f32>,
        atoms: &Atoms,
        sparsity: f32,
    ) -> (f64, [Array2<f32>; 2]) {
        product_into(&self.values, &atoms.rows, &mut self.push);
        let divergence = self.beta.divergence(flat(data), flat(&self.push));
        self.beta.split_gradient(flat(data), flat_mut(&mut self.push), flat_mut(&mut self.pull));
        let pull = product(&self.values.t(), &self.pull);
        let usage = self.values.sum_axis(Axis(0));
        let mut push = &atoms.rows * &(&usage * sparsity / &atoms.sizes).insert_axis(Axis(1));
        if self.beta == Beta(1.0) {
            push += &usage.insert_axis(Axis(1));
        } else {
            add_product(&self.values.t(), &self.push, &mut push);
        }
        (divergence, [pull, push])
    }
}

pub(crate) fn unit_mean(mut atoms: Array2<f32>) -> Array2<f32> {
    for mut atom in atoms.rows_mut() {
        atom *= atom.len() as f32 / sum(flat(&atom)).max(TINY);
    }
    atoms
}
