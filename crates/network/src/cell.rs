//! One step of a GRU (Cho et al., 2014) or an LSTM (Hochreiter and Schmidhuber, 1997; Gers et al., 2000).

use crate::{sigmoid, tanh};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell {
    /// Its gates are the update, the reset and the candidate.
    Gru,
    /// Its gates are the input, the forget, the candidate and the output.
    Lstm,
}

const LANES: usize = 16;
pub type Lanes = [f32; LANES];

/// Up to 16 of a layer's units. Their numbers are copied to arrays, since a plain loop over several slices would be
/// vectorized only for a wide layer.
#[derive(Clone, Copy)]
pub struct Units {
    start: usize,
    count: usize,
    all: usize,
}

impl Units {
    #[inline(always)]
    pub fn of(all: usize) -> impl Iterator<Item = Self> {
        (0..all.div_ceil(LANES)).map(move |block| Self {
            start: block * LANES,
            count: LANES.min(all - block * LANES),
            all,
        })
    }

    /// From a row that holds one gate after another.
    #[inline(always)]
    pub fn load(self, row: &[f32], gate: usize) -> Lanes {
        let numbers = &row[gate * self.all + self.start..][..self.count];
        numbers.try_into().unwrap_or_else(|_| {
            let mut padded = [0.0; LANES];
            padded[..numbers.len()].copy_from_slice(numbers);
            padded
        })
    }

    #[inline(always)]
    pub fn store(self, row: &mut [f32], gate: usize, values: Lanes) {
        let numbers = &mut row[gate * self.all + self.start..][..self.count];
        match <&mut Lanes>::try_from(&mut *numbers) {
            Ok(whole) => *whole = values,
            Err(_) => numbers.copy_from_slice(&values[..self.count]),
        }
    }
}

#[inline(always)]
pub fn lanes(value: impl Fn(usize) -> f32) -> Lanes {
    let mut values = [0.0; LANES];
    for (lane, own) in values.iter_mut().enumerate() {
        *own = value(lane);
    }
    values
}

impl Cell {
    /// `gates` comes as the state times the recurrent weights, and leaves as the gates' values. `inner` is an LSTM's
    /// cell; a GRU leaves there what its reset gate scaled. Call it inside `wide!`.
    #[inline(always)]
    pub fn advance(self, input: &[f32], gates: &mut [f32], state: &mut [f32], inner: &mut [f32]) {
        for units in Units::of(state.len()) {
            let (first, second) = (open(units, input, gates, 0), open(units, input, gates, 1));
            let (new, old) = (units.load(input, 2), units.load(gates, 2));
            if self == Self::Gru {
                let (candidate, before) = (
                    lanes(
                        #[inline(always)]
                        |at| tanh(new[at] + second[at] * old[at]),
                    ),
                    units.load(state, 0),
                );
                units.store(gates, 2, candidate);
                units.store(inner, 0, old);
                units.store(state, 0, lanes(|at| before[at] + first[at] * (candidate[at] - before[at])));
            } else {
                let (candidate, before) = (
                    lanes(
                        #[inline(always)]
                        |at| tanh(new[at] + old[at]),
                    ),
                    units.load(inner, 0),
                );
                let (kept, last) =
                    (lanes(|at| second[at] * before[at] + first[at] * candidate[at]), open(units, input, gates, 3));
                units.store(gates, 2, candidate);
                units.store(inner, 0, kept);
                units.store(
                    state,
                    0,
                    lanes(
                        #[inline(always)]
                        |at| last[at] * tanh(kept[at]),
                    ),
                );
            }
        }
    }
}

/// A gate's values, which it also leaves in `gates`.
#[inline(always)]
fn open(units: Units, input: &[f32], gates: &mut [f32], gate: usize) -> Lanes {
    let (new, old) = (units.load(input, gate), units.load(gates, gate));
    let values = lanes(
        #[inline(always)]
        |at| sigmoid(old[at] + new[at]),
    );
    units.store(gates, gate, values);
    values
}
