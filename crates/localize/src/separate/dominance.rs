//! Which talker dominates when. A body colours only the higher frequencies, while most of a voice's energy lies in
//! the lower ones; this is what carries the direction down to them.

use crate::listener::frames::{self, HOP, WINDOW};
use crate::search::Search;
use crate::spectra::Band;
use crate::{RATE, tune};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

pub(super) struct Dominance {
    /// Spans × talkers: log-likelihoods, less their mean over the talkers.
    scores: Array2<f32>,
    stride: usize,
}

impl Dominance {
    /// `samples` are at 16 kHz and of unit power. `points` are the talkers' places on the grid.
    pub fn new(search: &Search, samples: &[f32], band: Band, points: &[usize]) -> Self {
        let (frames, usable) = (frames::frames(samples), search.usable(band));
        let (length, stride) = (tune("DL", 4.0) as usize, 2);
        let mut scores = Vec::new();
        let mut offset = 0;
        for block in frames::blocks(&frames) {
            let attention = search.listener.attend(block, &usable);
            let score = |centre: usize| {
                let span = centre.saturating_sub(length / 2)..block.nrows().min(centre + length / 2);
                let scores = search.templates.score(search.listener.estimate(&attention, span, &usable), &search.grid, &usable).points;
                points.iter().map(|&point| scores[point]).collect::<Vec<f32>>()
            };
            let centres: Vec<usize> = (0..block.nrows()).filter(|centre| (offset + centre) % stride == 0).collect();
            scores.extend(centres.into_par_iter().map(score).collect::<Vec<_>>().concat());
            offset += block.nrows();
        }
        let scores = Array2::from_shape_vec((scores.len() / points.len(), points.len()), scores).expect("a score for each talker");
        Self { scores: crate::spectra::centred(scores), stride }
    }

    /// Frames × talkers: the scores, each held to `±limit`, averaged over `spread` seconds round each of `times`.
    pub fn at(&self, times: &[f32], spread: f32, limit: f32) -> Array2<f32> {
        let centre = |span: usize| (span * self.stride * HOP + WINDOW / 2 - HOP / 2) as f32 / RATE as f32;
        let mut weights = Array2::from_shape_fn((times.len(), self.scores.nrows()), |(frame, span)| nmf::kernel::exp(-0.5 * ((times[frame] - centre(span)) / spread).powi(2)));
        weights /= &(weights.sum_axis(Axis(1)).insert_axis(Axis(1)) + 1e-3);
        nmf::kernel::product(&weights, &self.scores.mapv(|score| limit * (score / limit).tanh()))
    }
}
