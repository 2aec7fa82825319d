//! The recurrence of a GRU (Cho et al., 2014) or an LSTM (Hochreiter and Schmidhuber, 1997; Gers et al., 2000).

use crate::linear::tanh;
use crate::sigmoid;
use kernels::wide;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// Its gates are the update, the reset and the candidate.
    Gru,
    /// Its gates are the input, the forget, the candidate and the output.
    Lstm,
}

#[derive(Clone, Copy, Debug)]
pub struct Recurrent {
    pub cell: Cell,
    pub units: usize,
    /// 1, or 2 for a bidirectional layer, whose second direction runs backwards in time.
    pub directions: usize,
}

impl Recurrent {
    /// The number of gate values in one direction.
    pub fn gates(&self) -> usize {
        self.units * if self.cell == Cell::Gru { 3 } else { 4 }
    }

    /// The frames in the order in which this direction takes them.
    pub fn order(direction: usize, frames: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..frames).map(move |frame| if direction == 0 { frame } else { frames - 1 - frame })
    }

    /// One frame. `gates` comes as the state times the recurrent weights, and leaves as the gates' values. `inner` is an
    /// LSTM's cell; a GRU leaves there what its reset gate scaled.
    pub fn advance(&self, input: &[f32], gates: &mut [f32], state: &mut [f32], inner: &mut [f32]) {
        let units = self.units;
        let (state, inner) = (&mut state[..units], &mut inner[..units]);
        let (opening, rest) = gates.split_at_mut(2 * units);
        let ((candidate, last), more) = (rest.split_at_mut(units), &input[2 * units..3 * units]);
        wide!({
            opening.iter_mut().zip(input).for_each(|(gate, input)| *gate = sigmoid(*gate + input));
            last.iter_mut().zip(&input[3 * units..]).for_each(|(gate, input)| *gate = sigmoid(*gate + input));
            let (first, second) = (&opening[..units], &opening[units..2 * units]);
            if self.cell == Cell::Gru {
                inner.copy_from_slice(candidate);
                for unit in 0..units {
                    candidate[unit] = tanh(more[unit] + second[unit] * inner[unit]);
                    state[unit] += first[unit] * (candidate[unit] - state[unit]);
                }
            } else {
                let last = &last[..units];
                for unit in 0..units {
                    candidate[unit] = tanh(more[unit] + candidate[unit]);
                    inner[unit] = second[unit] * inner[unit] + first[unit] * candidate[unit];
                    state[unit] = last[unit] * tanh(inner[unit]);
                }
            }
        });
    }
}
