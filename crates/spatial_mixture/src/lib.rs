//! A spatial mixture model: it separates the sources that an array records, by learning the spatial covariance of each.
//!
//! [`Blocks`] cuts a stream into overlapping blocks. For each block, make a [`Pack`] of eight bins at each of
//! [`starts`], [`fit`] them, and read each source from [`Separated`]. `separate` uses it for talkers, and `enhance` for
//! speech and noise. A large array is worked through [`in_groups`].
//!
//! The model is a mixture of complex angular Gaussians (Ito, Araki and Nakatani, 2016), and the filter is the
//! multichannel Wiener filter (Duong, Vincent and Gribonval, 2010).

mod blocks;
mod groups;
mod pack;

pub use blocks::Blocks;
pub use groups::{groups, in_groups};
pub use pack::{Pack, normalize, pack_at};

use dsp::{Complex32, Stft};
use kernels::{Complexes, LANES, flat};
use ndarray::{Array2, Axis, s};
use rayon::prelude::*;
use support::{Cancelled, Progress};

/// Milliseconds between frames, which are four times as long. A longer frame holds more of the reverberation, and
/// leaves fewer frames to learn from. All constants of this crate were chosen on scenes of `make_arrays.py --split
/// train`.
const HOP_MS: usize = 48;
/// A source's share of a frame is pooled over this many hertz to either side, which prevents permutations between bins.
const POOLED_HERTZ: usize = 400;
const LEAST_SHARE: f32 = 0.02;

/// The STFT. Its bins are as far apart at every rate.
pub fn transform(sample_rate: u32) -> Stft {
    let hop = sample_rate as usize * HOP_MS / 1000;
    Stft::hann(4 * hop, hop)
}

/// The first bin of each pack: those under 8 kHz.
pub fn starts(stft: &Stft) -> impl IndexedParallelIterator<Item = usize> + use<> {
    (0..stft.size().min(transform(16_000).size()) / 2 / LANES).into_par_iter().map(|pack| pack * LANES)
}

pub struct Separated {
    /// For each pack, frames × sources.
    parts: Vec<Vec<Complexes>>,
    shares: Array2<f32>,
}

/// Fits the model by so many steps of expectation-maximization. `pooling` is for talkers, since speech and noise do not
/// take turns.
pub fn fit(mut packs: Vec<Pack>, steps: usize, pooling: bool, progress: &Progress) -> Result<Separated, Cancelled> {
    let mut shares = Array2::ones((packs.len(), packs[0].probabilities.len()));
    for _ in 0..steps {
        progress.check()?;
        packs.par_iter_mut().enumerate().for_each(|(index, pack)| {
            pack.expect(flat(&shares.row(index)));
            pack.maximise();
        });
        if pooling {
            shares = pooled(&packs);
        }
    }
    Ok(Separated { parts: packs.par_iter().map(Pack::filtered).collect(), shares })
}

impl Separated {
    /// This source's spectrogram, from the first microphone's. Above the highest pack, the band below decides.
    pub fn source(&self, source: usize, mut spectrum: Array2<Complex32>) -> Array2<Complex32> {
        let (top, sources) = (self.shares.row(self.parts.len() - 1), self.shares.ncols() / spectrum.nrows());
        for (frame, mut row) in spectrum.outer_iter_mut().enumerate() {
            let at = frame * sources;
            let share = top[at + source] / top.slice(s![at..at + sources]).sum();
            for (bin, value) in row.iter_mut().enumerate() {
                *value = self.parts.get(bin / LANES).map_or(*value * share, |pack| pack[at + source].lane(bin % LANES));
            }
        }
        spectrum
    }
}

/// The mean posterior over the packs nearby: packs × (frames × sources).
fn pooled(packs: &[Pack]) -> Array2<f32> {
    let reach = POOLED_HERTZ * transform(16_000).size() / 16_000 / LANES;
    let mut sums = Array2::zeros((packs.len() + 1, packs[0].probabilities.len()));
    for (pack, mut row) in packs.iter().zip(sums.outer_iter_mut().skip(1)) {
        row.iter_mut()
            .zip(&pack.probabilities)
            .for_each(|(sum, probabilities)| *sum = probabilities.0.iter().sum::<f32>());
    }
    sums.accumulate_axis_inplace(Axis(0), |before, sum| *sum += before);
    let mut shares = Array2::zeros((packs.len(), sums.ncols()));
    for (pack, mut row) in shares.outer_iter_mut().enumerate() {
        let (low, high) = (pack.saturating_sub(reach), packs.len().min(pack + reach + 1));
        row.assign(&((&sums.row(high) - &sums.row(low)) / ((high - low) * LANES) as f32 + LEAST_SHARE));
    }
    shares
}
