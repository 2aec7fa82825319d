//! The cells of a spectrogram that are worth asking for a direction.

use crate::answer::Signal;
use dsp::Complex32;
use kernels::{LANES, Reals, exp, flat, ln, wide};
use speech::direct_path::{BINS, Picker};

/// Cells that are taken for each frame, on average, and at least in all. More add echo, and time.
const A_FRAME: usize = 4;
const FEWEST: usize = 400;
/// The bar is set on every so-manyth cell.
const SAMPLED: usize = 11;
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
    /// `worth` weighs each bin. Without levels, only the phases count.
    pub fn pick(picker: &Picker, channels: &[&[f32]], worth: &[f32; BINS], with_levels: bool, signal: Signal) -> Self {
        let (chances, planes) = picker.chances(channels);
        let (frames, size) = (planes.dim().0, 2 * channels.len() * (BINS + 1));
        let wanted = (A_FRAME * frames).max(FEWEST);
        let cells = match signal {
            Signal::Speech => likeliest(flat(&chances), worth, wanted),
            Signal::Noise => spread_out(flat(&planes), frames, worth, wanted),
        };
        let mut vectors = Vec::with_capacity(cells.len() * channels.len());
        for &Cell { frame, bin, .. } in &cells {
            let start = vectors.len();
            let own = &flat(&planes)[frame * size + bin..];
            vectors.extend((0..channels.len()).map(|channel| {
                let value = Complex32::new(own[2 * channel * (BINS + 1)], own[(2 * channel + 1) * (BINS + 1)]);
                if with_levels { compressed(value) } else { value * (value.norm_sqr() + 1e-20).sqrt().recip() }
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

/// With the root of its magnitude. A body's shadow is evidence, but a room blurs it more than the phase.
pub(super) fn compressed(value: Complex32) -> Complex32 {
    value * (value.norm_sqr() + 1e-30).sqrt().sqrt().recip()
}

fn likeliest(chances: &[f32], worth: &[f32; BINS], wanted: usize) -> Vec<Cell> {
    let mut sample: Vec<f32> = (0..chances.len()).step_by(SAMPLED).map(|at| chances[at] * worth[at % BINS]).collect();
    let rank = (wanted / SAMPLED).min(sample.len() - 1);
    let bar = *sample.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1;
    let mut cells = Vec::with_capacity(2 * wanted);
    wide!(for (index, pack) in chances.as_chunks::<LANES>().0.iter().enumerate() {
        let (frame, start) = (index * LANES / BINS, index * LANES % BINS);
        let worths = (Reals(*pack) * Reals(worth.as_chunks().0[start / LANES])).0;
        // Few packs hold any.
        if worths.iter().fold(false, |any, &worth| any | (worth > bar)) {
            let cell = |lane: usize| Cell { frame, bin: start + lane, weight: exp(CHANCE_POWER * ln(pack[lane])) };
            cells.extend((0..LANES).filter(|&lane| worths[lane] > bar).map(cell));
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
