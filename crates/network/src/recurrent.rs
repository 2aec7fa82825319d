//! A recurrent layer's pass along time or along the positions.

use crate::{Along, Cell};
use kernels::{flat_mut, product_into, wide};
use ndarray::{Array2, ArrayView2};

#[derive(Clone, Copy, Debug)]
pub struct Recurrent {
    pub cell: Cell,
    pub units: usize,
    /// 1, or 2 for a bidirectional layer, whose second direction runs backwards.
    pub directions: usize,
    /// Along time, each position is a sequence. Along the positions, each frame is.
    pub positions: usize,
    pub along: Along,
}

/// How the rows of some clips, frames × positions each, make up sequences of one length.
#[derive(Clone, Copy, Debug)]
pub struct Sequences {
    pub count: usize,
    pub length: usize,
    /// So many sequences take turns, row by row.
    interleaved: usize,
}

impl Sequences {
    #[inline(always)]
    pub fn row(&self, sequence: usize, step: usize) -> usize {
        (sequence / self.interleaved * self.length + step) * self.interleaved + sequence % self.interleaved
    }
}

impl Recurrent {
    /// The number of gate values in one direction.
    pub fn gates(&self) -> usize {
        self.units * if self.cell == Cell::Gru { 3 } else { 4 }
    }

    /// The numbers in a frame of its input.
    pub fn width(&self) -> usize {
        self.positions * self.directions * self.gates()
    }

    pub fn sequences(&self, clips: usize, frames: usize) -> Sequences {
        match self.along {
            Along::Time => Sequences { count: clips * self.positions, length: frames, interleaved: self.positions },
            Along::Positions => Sequences { count: clips * frames, length: self.positions, interleaved: 1 },
        }
    }

    /// The steps of a sequence in the order in which this direction takes them.
    pub fn order(direction: usize, length: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..length).map(move |step| if direction == 0 { step } else { length - 1 - step })
    }

    /// One direction's part of the recurrent weights.
    pub fn matrix<'a>(&self, weights: &'a [f32], direction: usize) -> ArrayView2<'a, f32> {
        let (units, gates) = (self.units, self.gates());
        ArrayView2::from_shape((units, gates), &weights[direction * units * gates..][..units * gates])
            .expect("whole rows")
    }

    /// One clip. A layer that only runs forwards in time goes on from its `history`.
    pub(crate) fn run(&self, input: &[f32], weights: &[f32], history: &mut Vec<f32>) -> Vec<f32> {
        let (Self { units, directions, .. }, width) = (*self, self.gates());
        let sequences = self.sequences(1, input.len() / self.width());
        let (mut output, mut gates) = (vec![0.0; input.len() / width * units], Array2::zeros((sequences.count, width)));
        for direction in 0..directions {
            if directions == 2 || self.along == Along::Positions {
                history.clear();
            }
            history.resize(2 * sequences.count * units, 0.0);
            let (states, inners) = history.split_at_mut(sequences.count * units);
            for step in Self::order(direction, sequences.length) {
                let before = ArrayView2::from_shape((sequences.count, units), states).expect("a state a sequence");
                product_into(&before, &self.matrix(weights, direction), &mut gates);
                let kept = states.chunks_exact_mut(units).zip(inners.chunks_exact_mut(units));
                wide!(for (sequence, (gates, (state, inner))) in
                    flat_mut(&mut gates).chunks_exact_mut(width).zip(kept).enumerate()
                {
                    let at = sequences.row(sequence, step) * directions + direction;
                    self.cell.advance(&input[at * width..][..width], gates, state, inner);
                    output[at * units..][..units].copy_from_slice(state);
                });
            }
        }
        output
    }
}
