//! Ratings from several listening tests. One network gives a score on the first test's scale, and a rising function
//! for each other test turns that into its ratings (Pieper and Voran, "AlignNet", 2024). Here the function is a chain of
//! straight pieces, which cannot turn an order round.

use super::Evaluated;
use super::quality::pooling_backward;
use ndarray::{Array2, ArrayView1};
use serde::Deserialize;
use speech_models::quality::pooled;

const PIECES: usize = 8;
/// The width of a piece, in units of the first test's standard deviation. The outer two go on for ever.
const WIDTH: f32 = 0.5;
/// A warp is an offset, and the logarithm of each piece's slope. All zeros leave a score as it is.
pub const WARP: usize = 1 + PIECES;
/// They are stored divided by this, so that they are learned faster than the network can bend to make up for them.
const PACE: f32 = 15.0;
/// The cost of a bend, which holds a piece that has few ratings to its neighbours.
const STIFFNESS: f32 = 0.003;

/// Standardized by its table's mean and standard deviation.
#[derive(Clone, Copy, Deserialize)]
pub struct Rating {
    pub table: usize,
    pub value: f32,
}

/// The value at `score`, and its gradients with respect to the score and to the warp.
pub fn warped(warp: ArrayView1<f32>, score: f32) -> (f32, f32, [f32; WARP]) {
    let end = |piece: usize| match piece {
        0 => f32::MIN,
        PIECES => f32::MAX,
        _ => WIDTH * (piece as f32 - PIECES as f32 / 2.0),
    };
    let (mut value, mut steepness, mut gradients) = (PACE * warp[0], 0.0, [PACE; WARP]);
    for piece in 0..PIECES {
        let (slope, within) = ((PACE * warp[piece + 1]).exp(), |at: f32| at.clamp(end(piece), end(piece + 1)));
        let rise = slope * (within(score) - within(0.0));
        (value, gradients[piece + 1]) = (value + rise, PACE * rise);
        steepness = if within(score) == score { slope } else { steepness };
    }
    (value, steepness, gradients)
}

impl Rating {
    /// `warps` has a row for each table, of which the first stays zero.
    pub fn evaluate(&self, warps: &Array2<f32>, outputs: &[f32]) -> Evaluated {
        let warp = warps.row(self.table);
        let (value, steepness, to_warp) = warped(warp, pooled(outputs, 1, 0).0);
        let (error, mut gradients, mut warp_gradients) =
            (value - self.value, vec![0.0; outputs.len()], vec![0.0; warps.len()]);
        pooling_backward(2.0 * error * steepness, (1, 0), outputs, &mut gradients);
        let mut loss = error * error;
        if self.table > 0 {
            let row = &mut warp_gradients[self.table * WARP..][..WARP];
            row.iter_mut().zip(to_warp).for_each(|(gradient, local)| *gradient = 2.0 * error * local);
            for piece in 1..PIECES {
                let bend = PACE * (warp[piece + 1] - warp[piece]);
                loss += STIFFNESS * bend * bend;
                row[piece + 1] += 2.0 * STIFFNESS * PACE * bend;
                row[piece] -= 2.0 * STIFFNESS * PACE * bend;
            }
        }
        Evaluated { loss, gradients, warp_gradients, ..Evaluated::default() }
    }
}
