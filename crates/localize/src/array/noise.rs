//! The device's own noise. Sound and steering vectors are both whitened by its covariance, so that it has no direction
//! any more, and a sound from elsewhere stands out of it.

use dsp::Complex32;
use kernels::{Complexes, Factor, Hermitian, LANES, Reals, flat, flat_mut, wide};
use ndarray::Array4;
use speech::direct_path::BINS;
use std::ops::Range;

const WIDTH: usize = BINS + 1;
pub(super) const PACKS: usize = BINS / LANES;
/// The packs from 1 to 6 kHz, where a noise is judged.
pub(super) const TELLING: Range<usize> = PACKS / 8..3 * PACKS / 4;
/// Diagonal loading, as a share of the noise's power. Less cancels more of it, and trusts the microphones' gains more.
const LOADING: f32 = 0.04;

/// Eight bins of one frame of `Stft::planes`.
#[inline(always)]
fn gather(frame: &[f32], pack: usize, z: &mut [Complexes]) {
    for (part, planes) in z.iter_mut().zip(frame.chunks_exact(2 * WIDTH)) {
        part.re.0.copy_from_slice(&planes[pack * LANES..][..LANES]);
        part.im.0.copy_from_slice(&planes[WIDTH + pack * LANES..][..LANES]);
    }
}

/// The covariance between the microphones, at any scale.
#[derive(Clone)]
pub(super) struct Covariance {
    microphones: usize,
    packs: Vec<Hermitian>,
}

impl Covariance {
    pub fn new(microphones: usize) -> Self {
        Self { microphones, packs: vec![Hermitian::zeros(microphones); PACKS] }
    }

    pub fn of(planes: &Array4<f32>) -> Self {
        let mut covariance = Self::new(planes.dim().1);
        flat(planes)
            .chunks_exact(planes.len() / planes.dim().0)
            .for_each(|frame| covariance.add(frame, 1.0, &[1.0; PACKS]));
        covariance
    }

    /// One frame of `Stft::planes`, with a weight for each pack. The earlier ones keep a share of theirs.
    pub fn add(&mut self, frame: &[f32], kept: f32, weights: &[f32; PACKS]) {
        let mut z = vec![Complexes::default(); self.microphones];
        wide!(for (pack, covariance) in self.packs.iter_mut().enumerate() {
            gather(frame, pack, &mut z);
            covariance.update(kept, Reals::all(weights[pack]), &z);
        });
    }

    /// How alike the microphones are, as the mean squared coherence with the first. It is near 1 for a
    /// noise close by, and near 0 for one that fills the room.
    pub fn coherence(&self) -> f32 {
        let (mut column, packs) = (vec![Complexes::default(); self.microphones], &self.packs[TELLING]);
        let of_pack = |covariance: &Hermitian| {
            covariance.first_column(&mut column);
            let shared = column[1..].iter().fold(Reals::default(), |sum, entry| sum + entry.power());
            let others = covariance.mean_diagonal() * self.microphones as f32 - column[0].re;
            (shared / (column[0].re * others + 1e-30)).0.iter().sum::<f32>()
        };
        packs.iter().map(of_pack).sum::<f32>() / (packs.len() * LANES) as f32
    }

    pub fn whitening(&self) -> Whitening {
        let (count, mut factor) = (self.microphones, Factor::new(self.microphones));
        let loudest = self.packs.iter().flat_map(|pack| pack.mean_diagonal().0).fold(1e-20, f32::max);
        let mut columns = vec![Complexes::default(); PACKS * count * count];
        for (covariance, columns) in self.packs.iter().zip(columns.chunks_exact_mut(count * count)) {
            let level = covariance.mean_diagonal() + 1e-9 * loudest;
            factor.set(covariance, level * LOADING);
            for (index, column) in columns.chunks_exact_mut(count).enumerate() {
                // Scaled so that no frequency gets much louder or softer as a whole.
                let mut unit = vec![Complexes::default(); count];
                unit[index].re = level.map(f32::sqrt);
                factor.whiten(&unit, column);
            }
        }
        Whitening { microphones: count, columns }
    }
}

/// A lower triangular matrix for each bin: packs × columns × rows.
pub(super) struct Whitening {
    microphones: usize,
    columns: Vec<Complexes>,
}

impl Whitening {
    /// From the last row up, so that each reads only what has not changed yet.
    #[inline(always)]
    fn multiply(&self, z: &mut [Complexes], entry: impl Fn(usize) -> Complexes) {
        for row in (0..self.microphones).rev() {
            let term = |column: usize| {
                let Complexes { re, im } = entry(column * self.microphones + row);
                z[column].against(Complexes { re, im: im * -1.0 })
            };
            z[row] = (0..=row).fold(Complexes::default(), |sum, column| sum + term(column));
        }
    }

    fn of_pack(&self, pack: usize) -> &[Complexes] {
        &self.columns[pack * self.microphones.pow(2)..][..self.microphones.pow(2)]
    }

    pub fn apply(&self, planes: &mut Array4<f32>) {
        let mut z = vec![Complexes::default(); self.microphones];
        wide!(for frame in flat_mut(planes).chunks_exact_mut(self.microphones * 2 * WIDTH) {
            for pack in 0..PACKS {
                gather(frame, pack, &mut z);
                self.multiply(&mut z, |at| self.of_pack(pack)[at]);
                for (part, planes) in z.iter().zip(frame.chunks_exact_mut(2 * WIDTH)) {
                    planes[pack * LANES..][..LANES].copy_from_slice(&part.re.0);
                    planes[WIDTH + pack * LANES..][..LANES].copy_from_slice(&part.im.0);
                }
            }
        });
    }

    /// The last whitened channel of one frame, into the first: what the other microphones do not predict of it.
    pub fn cancel(&self, spectra: &mut [Vec<Complex32>]) {
        let count = self.microphones;
        let cancelled = |bin: usize| {
            let entry = |column: usize| self.of_pack(bin / LANES)[(column + 1) * count - 1].lane(bin % LANES);
            (0..count).map(|column| entry(column) * spectra[column][bin]).sum()
        };
        let first: Vec<Complex32> = (0..BINS).map(cancelled).collect();
        spectra[0][..BINS].copy_from_slice(&first);
    }

    /// To steering vectors of one bin, whose lanes are hypotheses.
    pub fn apply_at(&self, bin: usize, vectors: &mut [Complexes]) {
        let entries: Vec<Complex32> = self.of_pack(bin / LANES).iter().map(|entry| entry.lane(bin % LANES)).collect();
        wide!(for vector in vectors.chunks_exact_mut(self.microphones) {
            self.multiply(vector, |at| Complexes { re: Reals::all(entries[at].re), im: Reals::all(entries[at].im) });
        });
    }
}
