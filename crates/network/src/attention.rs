//! Self-attention among the frames of a clip (Vaswani et al., 2017), as in TF-GridNet (Wang et al., 2023): a head's
//! query, key and value are its channels at all positions.

use crate::Activation;
use kernels::{flat, flat_mut, product, transposed};
use ndarray::{Array2, ArrayRef2, Axis};

/// The input has three times as many channels as the output: the queries, the keys and the values.
#[derive(Clone, Copy, Debug)]
pub struct Attention {
    pub positions: usize,
    pub channels: usize,
    pub heads: usize,
}

impl Attention {
    /// Queries that are scored at once, so that memory grows only with the length of the clip.
    pub const QUERIES: usize = 128;

    pub fn scale(&self) -> f32 {
        1.0 / ((self.positions * self.channels / self.heads) as f32).sqrt()
    }

    /// Frames × the numbers of one head, from a clip in which each position has the channels of `parts` heads.
    pub fn gather(&self, clip: &[f32], part: usize, parts: usize) -> Array2<f32> {
        let size = self.channels / self.heads;
        let mut numbers = Vec::with_capacity(clip.len() / parts);
        clip.chunks_exact(size).skip(part).step_by(parts).for_each(|run| numbers.extend_from_slice(run));
        let width = self.positions * size;
        Array2::from_shape_vec((numbers.len() / width, width), numbers).expect("whole frames")
    }

    /// The inverse of `gather`.
    pub fn scatter(&self, head: &[f32], clip: &mut [f32], part: usize, parts: usize) {
        let size = self.channels / self.heads;
        let runs = clip.chunks_exact_mut(size).skip(part).step_by(parts);
        runs.zip(head.chunks_exact(size)).for_each(|(run, numbers)| run.copy_from_slice(numbers));
    }

    /// A head's queries, keys and values.
    pub fn split(&self, clip: &[f32], head: usize) -> [Array2<f32>; 3] {
        [0, 1, 2].map(|kind| self.gather(clip, kind * self.heads + head, 3 * self.heads))
    }

    /// Queries × frames. The keys are the columns of their matrix.
    pub fn weights(&self, queries: &ArrayRef2<f32>, keys: &ArrayRef2<f32>) -> Array2<f32> {
        let mut weights = product(queries, keys) * self.scale();
        Activation::Softmax.apply(flat_mut(&mut weights), keys.ncols(), &[]);
        weights
    }

    pub fn apply(&self, clip: &[f32]) -> Vec<f32> {
        let mut output = vec![0.0; clip.len() / 3];
        for head in 0..self.heads {
            let [queries, keys, values] = self.split(clip, head);
            let (keys, mut attended) = (transposed(&keys), Vec::with_capacity(values.len()));
            for queries in queries.axis_chunks_iter(Axis(0), Self::QUERIES) {
                attended.extend_from_slice(flat(&product(&self.weights(&queries, &keys), &values)));
            }
            self.scatter(&attended, &mut output, head, self.heads);
        }
        output
    }
}
