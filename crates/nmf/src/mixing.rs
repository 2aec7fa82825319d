//! The penalized solver's matrix `A`, and its products.

use kernels::{add_product, product_into};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, CowArray, Ix2, s};
use std::ops::Range;

/// Atoms that are updated and added to the next model while they are in cache.
const BLOCK: usize = 192;

/// Some columns of `A`, which are atoms in equal groups.
pub trait Mixing: Sized {
    /// The column of the whole `A` that each of these is.
    fn ids(&self) -> &[usize];

    /// The number of columns of the whole `A`.
    fn total(&self) -> usize;

    /// `kept` are rising indices into `ids`.
    fn select(&self, kept: &[usize]) -> Self;

    /// One pass over the atoms, a few at a time. `update` gets their indices, their rows of `Aᵀ · side` for each of the
    /// `sides`, and their activations. Then `A · activations` is added to `model`.
    fn sweep<const SIDES: usize>(
        &self,
        sides: [ArrayView2<f32>; SIDES],
        activations: &mut Array2<f32>,
        model: &mut Array2<f32>,
        update: impl FnMut(Range<usize>, [ArrayViewMut2<f32>; SIDES], ArrayViewMut2<f32>),
    );
}

/// `A` as it is.
pub struct Dense<'a> {
    ids: Vec<usize>,
    total: usize,
    atoms: CowArray<'a, f32, Ix2>,
}

impl<'a> Dense<'a> {
    /// From atoms × features.
    pub fn new(atoms: ArrayView2<'a, f32>) -> Self {
        Self { ids: (0..atoms.nrows()).collect(), total: atoms.nrows(), atoms: atoms.into() }
    }
}

impl Mixing for Dense<'_> {
    fn ids(&self) -> &[usize] {
        &self.ids
    }

    fn total(&self) -> usize {
        self.total
    }

    fn select(&self, kept: &[usize]) -> Self {
        let ids = kept.iter().map(|&index| self.ids[index]).collect();
        Self { ids, total: self.total, atoms: self.atoms.select(Axis(0), kept).into() }
    }

    fn sweep<const SIDES: usize>(
        &self,
        sides: [ArrayView2<f32>; SIDES],
        activations: &mut Array2<f32>,
        model: &mut Array2<f32>,
        mut update: impl FnMut(Range<usize>, [ArrayViewMut2<f32>; SIDES], ArrayViewMut2<f32>),
    ) {
        let mut products = sides.map(|side| Array2::zeros((BLOCK, side.ncols())));
        for start in (0..self.ids.len()).step_by(BLOCK) {
            let rows = start..self.ids.len().min(start + BLOCK);
            let block = self.atoms.slice(s![rows.clone(), ..]);
            let mut products = products.each_mut().map(|product| product.slice_mut(s![..rows.len(), ..]));
            sides.iter().zip(&mut products).for_each(|(side, product)| product_into(&block, side, product));
            update(rows.clone(), products, activations.slice_mut(s![rows.clone(), ..]));
            add_product(&block.t(), &activations.slice(s![rows, ..]), model);
        }
    }
}
