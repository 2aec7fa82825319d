//! `A = [diag(H_1) W, …]` with fewer products. Within a block of neighbouring features, a small body's `H` is nearly
//! `U · V` of a low rank. So the dictionary is filtered once for each row of `V`, and not once for each direction.

use crate::mixing::Mixing;
use kernels::{add_product, mean_row, product_into};
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayView2, ArrayViewMut2, Axis, concatenate, s};
use std::ops::Range;
use std::sync::Arc;

/// The RMS relative error of `H` in each block. It is also at most the second share of what the directions differ by.
/// A larger share changes more of a narrow band's angles, which `npm run bench -- penalized` counts.
const ERROR: f32 = 0.03;
const CONTRAST_SHARE: f32 = 0.04;
/// No element is further off than this, so all stay positive.
const WORST_ERROR: f32 = 0.5;
/// The widths of a block that are tried.
const WIDTHS: [usize; 4] = [16, 32, 64, 128];
/// These products are smaller and slower than the exact ones, so there must be at most this share of them.
const WORTHWHILE: f32 = 0.8;
const POWER_ITERATIONS: usize = 8;
/// Atoms of the dictionary that are filtered at once.
const CHUNK: usize = 8;

/// `H ≈ left · right` in some features.
struct Factors {
    features: Range<usize>,
    left: Array2<f32>,
    right: Array2<f32>,
}

struct Block {
    features: Range<usize>,
    /// Its columns of `mix`.
    ranks: Range<usize>,
    /// The dictionary through each row of `V`: for each chunk, (rank × `CHUNK`) × features.
    filtered: Vec<Array2<f32>>,
}

pub struct LowRank {
    /// In the order of the dictionary's atoms, and then of the directions.
    ids: Vec<usize>,
    total: usize,
    dictionary_size: usize,
    /// For each of `ids`, its direction's rows of every block's `U`, scaled as that column of `A` is.
    mix: Array2<f32>,
    blocks: Arc<Vec<Block>>,
}

/// The leading singular vectors, one after another, by power iteration and deflation (Golub and Van Loan, Matrix
/// Computations, §7.3). What they leave is exact, however far the iteration got. `None` if they would save nothing.
fn factorize(responses: &ArrayRef2<f32>, features: Range<usize>) -> Option<Factors> {
    let block = responses.slice(s![.., features.clone()]);
    let ((directions, width), scales) = (block.dim(), mean_row(&block));
    let levels = (&block / &scales).sum_axis(Axis(1)).insert_axis(Axis(1)) / width as f32;
    let target = &block / &scales / &levels;
    let rms = |values: &Array2<f32>| (values.pow2().sum() / values.len() as f32).sqrt();
    let allowed = ERROR.min(CONTRAST_SHARE * rms(&(&target - 1.0)));
    let (mut rest, mut left, mut right) = (target.clone(), Array2::zeros((0, directions)), Array2::zeros((0, width)));
    while right.nrows() * (directions + width) < directions * width {
        let largest = kernels::ranked(&rest.pow2().sum_axis(Axis(1)).to_vec())[0];
        let unit = |row: Array1<f32>| &row / (row.dot(&row).sqrt() + 1e-30);
        let row =
            (0..POWER_ITERATIONS).fold(unit(rest.row(largest).to_owned()), |row, _| unit(rest.dot(&row).dot(&rest)));
        let column = rest.dot(&row);
        rest.outer_iter_mut().zip(&column).for_each(|(mut rest, &weight)| rest.scaled_add(-weight, &row));
        left.push_row(column.view()).expect("rows of one length");
        right.push_row(row.view()).expect("rows of one length");
        let errors = &rest / &target;
        if rms(&errors) <= allowed && errors.iter().all(|error| error.abs() < WORST_ERROR) {
            return Some(Factors { features, left: left.reversed_axes() * levels, right: right * scales });
        }
    }
    None
}

impl LowRank {
    /// From positive directions × features, atoms × features, and the factor on each column of `A`. `None` where the
    /// rank is too high to save time, as with a room's responses.
    pub fn new(responses: &ArrayRef2<f32>, dictionary: &ArrayRef2<f32>, scales: &[f32]) -> Option<Self> {
        let ((directions, features), size) = (responses.dim(), dictionary.nrows());
        let products = |all: &Vec<Factors>| -> usize {
            all.iter().map(|block| block.right.nrows() * (directions + block.features.len())).sum()
        };
        let in_blocks = |width: usize| {
            let count = (features / width).max(1);
            (0..count).map(|at| factorize(responses, at * features / count..(at + 1) * features / count)).collect()
        };
        let factors: Vec<Factors> = WIDTHS.into_iter().filter_map(in_blocks).min_by_key(products)?;
        if products(&factors) as f32 > WORTHWHILE * responses.len() as f32 {
            return None;
        }
        let ids: Vec<usize> = (0..size * directions).map(|at| at % directions * size + at / directions).collect();
        let left = concatenate(Axis(1), &factors.iter().map(|block| block.left.view()).collect::<Vec<_>>()).ok()?;
        let mix = Array2::from_shape_fn((ids.len(), left.ncols()), |(row, rank)| {
            left[(ids[row] / size, rank)] * scales[ids[row]]
        });
        let mut blocks: Vec<Block> = Vec::new();
        for Factors { features, right, .. } in factors {
            let filtered = |first: usize| {
                Array2::from_shape_fn((right.nrows() * CHUNK, features.len()), |(row, at)| {
                    let level = dictionary.get((first + row % CHUNK, features.start + at));
                    level.map_or(0.0, |level| level * right[(row / CHUNK, at)])
                })
            };
            let (first, filtered) =
                (blocks.last().map_or(0, |block| block.ranks.end), (0..size).step_by(CHUNK).map(filtered).collect());
            blocks.push(Block { features, ranks: first..first + right.nrows(), filtered });
        }
        Some(Self { total: ids.len(), ids, dictionary_size: size, mix, blocks: Arc::new(blocks) })
    }
}

/// A block's (rank × `CHUNK`) × observations.
fn rows_of<'a>(all: &'a mut Array3<f32>, block: &Block) -> ArrayViewMut2<'a, f32> {
    let shape = (block.ranks.len() * CHUNK, all.dim().2);
    all.slice_mut(s![block.ranks.clone(), .., ..]).into_shape_with_order(shape).expect("whole rows")
}

impl Mixing for LowRank {
    fn ids(&self) -> &[usize] {
        &self.ids
    }

    fn total(&self) -> usize {
        self.total
    }

    fn select(&self, kept: &[usize]) -> Self {
        let ids = kept.iter().map(|&index| self.ids[index]).collect();
        Self { ids, mix: self.mix.select(Axis(0), kept), blocks: self.blocks.clone(), ..*self }
    }

    fn sweep<const SIDES: usize>(
        &self,
        sides: [ArrayView2<f32>; SIDES],
        activations: &mut Array2<f32>,
        model: &mut Array2<f32>,
        mut update: impl FnMut(Range<usize>, [ArrayViewMut2<f32>; SIDES], ArrayViewMut2<f32>),
    ) {
        let (size, shape) = (self.dictionary_size, (self.mix.ncols(), CHUNK, model.ncols()));
        let (mut projected, mut mixed) = (sides.map(|_| Array3::zeros(shape)), Array3::zeros(shape));
        let mut products = sides.map(|side| Array2::zeros((self.total / size, side.ncols())));
        let start_of = |atom: usize| self.ids.partition_point(|id| id % size < atom);
        for (chunk, first) in (0..size).step_by(CHUNK).enumerate() {
            for block in self.blocks.iter() {
                for (side, projected) in sides.iter().zip(&mut projected) {
                    let side = side.slice(s![block.features.clone(), ..]);
                    product_into(&block.filtered[chunk], &side, &mut rows_of(projected, block));
                }
            }
            for place in 0..CHUNK {
                let rows = start_of(first + place)..start_of(first + place + 1);
                let mix = self.mix.slice(s![rows.clone(), ..]);
                let mut products = products.each_mut().map(|product| product.slice_mut(s![..rows.len(), ..]));
                for (projected, product) in projected.iter().zip(&mut products) {
                    product_into(&mix, &projected.index_axis(Axis(1), place), product);
                }
                update(rows.clone(), products, activations.slice_mut(s![rows.clone(), ..]));
                product_into(&mix.t(), &activations.slice(s![rows, ..]), &mut mixed.index_axis_mut(Axis(1), place));
            }
            for block in self.blocks.iter() {
                let mut model = model.slice_mut(s![block.features.clone(), ..]);
                add_product(&block.filtered[chunk].t(), &rows_of(&mut mixed, block), &mut model);
            }
        }
    }
}
