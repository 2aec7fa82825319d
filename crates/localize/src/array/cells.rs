//! The cells of a spectrogram that are worth asking for a direction.

use crate::recording::Signal;
use dsp::{Complex32, Stft};
use kernels::{flat, wide};
use speech::frames::{HOP, WINDOW};
use speech::picker::{BINS, Picker};
use std::sync::LazyLock;

static STFT: LazyLock<Stft> = LazyLock::new(|| Stft::hann(WINDOW, HOP));
/// Cells that are taken for each frame, on average, and at least in all. More add echo, and time.
const A_FRAME: usize = 5;
const FEWEST: usize = 400;
/// The bar is set on every so-manyth cell.
const SAMPLED: usize = 7;
/// A higher power lets a few sure cells outvote many doubtful ones, which in noise are right more often.
const CHANCE_POWER: f32 = 1.25;
/// The chance that stands in for the picker's, where the sound is no speech.
const STEADY: f32 = 0.3;

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub frame: usize,
    pub bin: usize,
    pub weight: f32,
}

/// In order of time.
#[derive(Default)]
pub(super) struct Cells {
    pub frames: usize,
    pub cells: Vec<Cell>,
    /// For each cell, a vector of unit length over the microphones.
    pub vectors: Vec<Complex32>,
}

impl Cells {
    /// `worth` weighs each bin. `level_share` is the power of its magnitude that a channel keeps.
    pub fn pick(picker: &Picker, channels: &[&[f32]], worth: &[f32; BINS], level_share: f32, signal: Signal) -> Self {
        let planes = STFT.planes(channels);
        let frames = planes.dim().0;
        let wanted = (A_FRAME * frames).max(FEWEST);
        let cells = match signal {
            Signal::Speech => likeliest(flat(&picker.chances(&planes)), worth, wanted),
            Signal::Noise => spread_out(flat(&planes), frames, worth, wanted),
        };
        let mut vectors = Vec::with_capacity(cells.len() * channels.len());
        for &Cell { frame, bin, .. } in &cells {
            let start = vectors.len();
            vectors.extend((0..channels.len()).map(|channel| {
                let value = Complex32::new(planes[(frame, channel, 0, bin)], planes[(frame, channel, 1, bin)]);
                value * kernels::exp(0.5 * (level_share - 1.0) * kernels::ln(value.norm_sqr() + 1e-20))
            }));
            let length = vectors[start..].iter().map(Complex32::norm_sqr).sum::<f32>().sqrt() + 1e-20;
            vectors[start..].iter_mut().for_each(|value| *value /= length);
        }
        Self { frames, cells, vectors }
    }

    pub fn append(&mut self, more: Self) {
        self.cells.extend(more.cells.into_iter().map(|cell| Cell { frame: cell.frame + self.frames, ..cell }));
        self.vectors.extend(more.vectors);
        self.frames += more.frames;
    }

    pub fn each(&self) -> impl Iterator<Item = (&Cell, &[Complex32])> {
        self.cells.iter().zip(self.vectors.chunks_exact((self.vectors.len() / self.cells.len().max(1)).max(1)))
    }
}

fn likeliest(chances: &[f32], worth: &[f32; BINS], wanted: usize) -> Vec<Cell> {
    let mut sample: Vec<f32> = (0..chances.len()).step_by(SAMPLED).map(|at| chances[at] * worth[at % BINS]).collect();
    let rank = (wanted / SAMPLED).min(sample.len() - 1);
    let bar = *sample.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
    let mut cells = Vec::with_capacity(2 * wanted);
    wide!(for (frame, row) in chances.as_chunks::<BINS>().0.iter().enumerate() {
        for (bin, (&chance, worth)) in row.iter().zip(worth).enumerate() {
            if chance * worth > bar {
                cells.push(Cell { frame, bin, weight: kernels::exp(CHANCE_POWER * kernels::ln(chance)) });
            }
        }
    });
    cells
}

/// Evenly over the bins that hold the sound: those within 40 dB of the loudest.
fn spread_out(planes: &[f32], frames: usize, worth: &[f32; BINS], wanted: usize) -> Vec<Cell> {
    let mut power = [0.0; BINS];
    for plane in planes.chunks_exact(BINS + 1) {
        power.iter_mut().zip(plane).for_each(|(power, part)| *power += part * part);
    }
    let usable = || (0..BINS).filter(|&bin| worth[bin] > 0.0);
    let loudest = usable().map(|bin| power[bin]).fold(0.0, f32::max);
    let bins: Vec<usize> = usable().filter(|&bin| power[bin] > 1e-4 * loudest).collect();
    let (mut rng, each) = (fastrand::Rng::with_seed(0), 4 * wanted.div_ceil(frames));
    let cells =
        (0..frames * each).filter_map(|at| Some(Cell { frame: at / each, bin: *rng.choice(&bins)?, weight: STEADY }));
    cells.collect()
}
