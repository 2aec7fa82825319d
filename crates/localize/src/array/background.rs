//! Learns a steady noise close to the device, such as its fan, from the quietest frames of a stream. The gaps between
//! words are enough.

use super::noise::{Covariance, PACKS, TELLING, Whitening};
use super::onsets::powers_of;
use kernels::{LANES, exp, flat, ln, sum};
use ndarray::Array4;
use speech::direct_path::BINS;

/// The share of its weight that a frame keeps with each later one, which remembers about 4 s of noise.
const KEPT: f32 = 0.996;
/// A frame is the noise alone if its mean log power is within the first figure of the noise's, and eight bins of it are
/// if their own is within the second. Frames that are quieter by the second figure show that it has changed.
const STEADY: [f32; 2] = [0.3, 1.0];
/// So many quieter frames in a row, or so many louder ones, are the start of another background.
const QUIETER: usize = 3;
const LOUDER: usize = 250;
/// Frames between two new whitenings.
const RENEWED: usize = 128;
/// The coherence from which a noise is cancelled. One that is further off in a room is left to the direct-path mask.
const CLOSE: f32 = 0.6;

pub(super) struct Background {
    covariance: Covariance,
    /// The noise's mean log power in each eight bins.
    levels: [f32; PACKS],
    /// Its frames so far, and the frames in a row that were quieter, and louder.
    frames: usize,
    quieter: usize,
    louder: usize,
    /// The frames from which it counts, and those at which it is next judged.
    least: usize,
    due: usize,
}

impl Background {
    pub fn new(microphones: usize, least: usize) -> Self {
        let covariance = Covariance::new(microphones);
        Self { covariance, levels: [0.0; PACKS], frames: 0, quieter: 0, louder: 0, least, due: least }
    }

    /// Takes `Stft::planes`. Now and then it gives the whitening to use from here on, which may be none.
    pub fn learn(&mut self, planes: &Array4<f32>) -> Option<Option<Whitening>> {
        let (powers, mut has_ended) = (powers_of(planes), false);
        let frames = flat(planes).chunks_exact(planes.len() / planes.dim().0);
        for (frame, powers) in frames.zip(flat(&powers).chunks_exact(BINS)) {
            let levels: [f32; PACKS] = std::array::from_fn(|pack| ln(sum(&powers[pack * LANES..][..LANES]) + 1e-20));
            let over = (sum(&levels[TELLING]) - sum(&self.levels[TELLING])) / TELLING.len() as f32;
            self.quieter = if over < -STEADY[1] { self.quieter + 1 } else { 0 };
            self.louder = if over > STEADY[0] { self.louder + 1 } else { 0 };
            if self.quieter > QUIETER || self.louder > LOUDER.max(self.least / 2) {
                (*self, has_ended) = (Self::new(planes.dim().1, self.least), has_ended || self.quieter > 0);
            }
            if self.quieter + self.louder == 0 || self.frames == 0 {
                self.add(frame, levels);
            }
        }
        if self.frames < self.due {
            return has_ended.then_some(None);
        }
        self.due = self.frames + self.frames.min(RENEWED);
        Some((self.covariance.coherence() > CLOSE).then(|| self.covariance.whitening()))
    }

    fn add(&mut self, frame: &[f32], levels: [f32; PACKS]) {
        self.frames += 1;
        let share = 1.0 / self.frames.min(RENEWED) as f32;
        let weights = std::array::from_fn(|pack| {
            let over = levels[pack] - self.levels[pack];
            // A voice's lows may be there, and must count for little.
            let limited = if self.frames > 1 { over.min(STEADY[1]) } else { over };
            self.levels[pack] += share * limited;
            exp(2.0 * (limited - over) - self.levels[pack])
        });
        self.covariance.add(frame, KEPT, &weights);
    }
}
