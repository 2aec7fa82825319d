//! The covariance between microphones, for eight bins at a time. A library would take them one by one, and at these
//! sizes spend its time on the calls.

use crate::lanes::{Complexes, Reals};

/// The lower triangle, row by row.
#[derive(Clone)]
pub struct Hermitian {
    size: usize,
    entries: Vec<Complexes>,
}

#[inline(always)]
fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Hermitian {
    pub fn zeros(size: usize) -> Self {
        Self { size, entries: vec![Complexes::default(); row_start(size)] }
    }

    /// Becomes `kept · self + weight · z zᴴ`.
    #[inline(always)]
    pub fn update(&mut self, kept: f32, weight: Reals, z: &[Complexes]) {
        for row in 0..self.size {
            let weighted = z[row] * weight;
            for (entry, &other) in self.entries[row_start(row)..=row_start(row) + row].iter_mut().zip(z) {
                *entry = *entry * Reals::all(kept) + weighted.against(other);
            }
        }
    }

    /// Becomes the sum of the terms, each times its weight.
    #[inline(always)]
    pub fn set_sum<'a>(&mut self, terms: impl IntoIterator<Item = (Reals, &'a Self)>) {
        self.entries.fill(Complexes::default());
        for (weight, term) in terms {
            for (entry, &added) in self.entries.iter_mut().zip(&term.entries) {
                *entry = *entry + added * weight;
            }
        }
    }

    #[inline(always)]
    pub fn mean_diagonal(&self) -> Reals {
        let mut sum = Reals::default();
        for row in 0..self.size {
            sum += self.entries[row_start(row) + row].re;
        }
        sum / self.size as f32
    }

    #[inline(always)]
    pub fn first_column(&self, column: &mut [Complexes]) {
        for (row, entry) in column.iter_mut().enumerate() {
            *entry = self.entries[row_start(row)];
        }
    }
}

/// Cholesky's lower factor `L` (Golub and Van Loan, Matrix Computations, §4.2). Its diagonal is kept inverted.
pub struct Factor(Hermitian);

impl Factor {
    pub fn new(size: usize) -> Self {
        Self(Hermitian::zeros(size))
    }

    /// Factorizes `matrix` with `load` on its diagonal, which must be positive. Returns the mean log of the
    /// eigenvalues.
    #[inline(always)]
    pub fn set(&mut self, matrix: &Hermitian, load: Reals) -> Reals {
        let (factor, mut logs) = (&mut self.0.entries, Reals::default());
        for row in 0..matrix.size {
            for column in 0..=row {
                let mut rest = matrix.entries[row_start(row) + column];
                for k in 0..column {
                    rest = rest - factor[row_start(row) + k].against(factor[row_start(column) + k]);
                }
                if column < row {
                    factor[row_start(row) + column] = rest * factor[row_start(column) + column].re;
                    continue;
                }
                // Rounding alone can take it under zero.
                let pivot = rest.re.map(|value| value.max(0.0)) + load;
                factor[row_start(row) + row].re = Reals::all(1.0) / pivot.map(f32::sqrt);
                logs += pivot.ln();
            }
        }
        logs / matrix.size as f32
    }

    /// Sets `white` to `L⁻¹ z`, and returns its power, which is `zᴴ R⁻¹ z`.
    #[inline(always)]
    pub fn whiten(&self, z: &[Complexes], white: &mut [Complexes]) -> Reals {
        let mut power = Reals::default();
        for row in 0..self.0.size {
            let (entries, mut rest) = (&self.0.entries[row_start(row)..=row_start(row) + row], z[row]);
            for (&entry, &done) in entries.iter().zip(&white[..row]) {
                rest = rest - entry * done;
            }
            white[row] = rest * entries[row].re;
            power += white[row].power();
        }
        power
    }
}

/// `aᴴ b`.
#[inline(always)]
pub fn inner(a: &[Complexes], b: &[Complexes]) -> Complexes {
    let mut sum = Complexes::default();
    for (&a, &b) in a.iter().zip(b) {
        sum = sum + b.against(a);
    }
    sum
}

#[inline(always)]
pub fn mean_power(z: &[Complexes]) -> Reals {
    inner(z, z).re / z.len() as f32
}
