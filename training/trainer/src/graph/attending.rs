//! The runtime's attention on several clips, and its backward pass, which computes the weights again.

use super::elementwise::through;
use super::host::Kernel;
use kernels::{add_product, flat, flat_mut, product, transposed, wide};
use ndarray::{Array2, Axis};
use network::{Activation, Attention};

#[derive(Debug)]
pub(super) struct Attending {
    pub attention: Attention,
    /// Of each clip.
    pub frames: usize,
}

impl Attending {
    /// The numbers in a clip of the output.
    fn length(&self) -> usize {
        self.frames * self.attention.positions * self.attention.channels
    }

    /// The gradients with respect to one head's queries, keys and values.
    fn head_backward(&self, [queries, keys, values]: [Array2<f32>; 3], upstream: Array2<f32>) -> [Array2<f32>; 3] {
        let [mut of_queries, mut of_keys, mut of_values] = [(); 3].map(|()| Array2::zeros(keys.dim()));
        let (key_columns, value_columns) = (transposed(&keys), transposed(&values));
        let [queries, upstream] = [&queries, &upstream].map(|all| all.axis_chunks_iter(Axis(0), Attention::QUERIES));
        let blocks = queries.zip(upstream).zip(of_queries.axis_chunks_iter_mut(Axis(0), Attention::QUERIES));
        for ((queries, upstream), mut of_queries) in blocks {
            let weights = self.attention.weights(&queries, &key_columns);
            add_product(&weights.t(), &upstream, &mut of_values);
            let mut of_scores = product(&upstream, &value_columns) * self.attention.scale();
            wide!(through(Activation::Softmax, self.frames, flat(&weights), flat_mut(&mut of_scores)));
            add_product(&of_scores, &keys, &mut of_queries);
            add_product(&of_scores.t(), &queries, &mut of_keys);
        }
        [of_queries, of_keys, of_values]
    }
}

impl Kernel<1> for Attending {
    fn forward(&mut self, [input]: [&[f32]; 1]) -> Vec<f32> {
        input.chunks_exact(3 * self.length()).map(|clip| self.attention.apply(clip)).collect::<Vec<_>>().concat()
    }

    fn backward(self, [input]: [&[f32]; 1], _: &[f32], gradients: &[f32], _: bool) -> [Vec<f32>; 1] {
        let (attention, heads, mut of_input) = (self.attention, self.attention.heads, vec![0.0; input.len()]);
        let clips = input.chunks_exact(3 * self.length()).zip(gradients.chunks_exact(self.length()));
        for ((clip, gradients), of_clip) in clips.zip(of_input.chunks_exact_mut(3 * self.length())) {
            for head in 0..heads {
                let found = self.head_backward(attention.split(clip, head), attention.gather(gradients, head, heads));
                for (kind, gradient) in found.iter().enumerate() {
                    attention.scatter(flat(gradient), of_clip, kind * heads + head, 3 * heads);
                }
            }
        }
        [of_input]
    }
}
