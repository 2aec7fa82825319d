//! A board's case bends the highs, so that they point up to 20° beside the talker, and just as sharply. The lows go
//! round it. So the highs are believed as far as the lows agree. The figures were chosen on `make_people.py --split train`,
//! with bare microphones and with those of `cases.py`.

use super::prepared::ArraySearch;
use super::templates::Templates;
use super::votes::{Votes, evidence_unit, prominence};
use device::Microphones;
use kernels::{exp, ln, softmax, wide};

/// The prior probability that the highs are bent, and by how many degrees they then are, as a standard deviation.
const BENT: f32 = 0.3;
const BEND: f32 = 12.0;
/// Steps a degree in which that Gaussian is tabulated.
const FINE: f32 = 4.0;
/// A vote is wide so that noise does not mislead it, and the lows' peak is this much sharper than their votes say.
const SHARPNESS: f32 = 4.0;
/// The least likelihood that the lows give an azimuth, since they may be another source's.
const LEAST: f32 = 0.005;

impl ArraySearch {
    /// Corrects `logs`, the log-likelihoods of the grid's points for the first of the `talkers`. A line is left alone:
    /// reverberation turns its lows towards broadside.
    pub(super) fn allow_for_case(&self, logs: &mut [f32], votes: &Votes, templates: &Templates, talkers: &[usize]) {
        let is_line = matches!(&self.array.microphones, Microphones::Geometry(geometry) if geometry.is_line());
        let Some(lows) = votes.of_lows(talkers).filter(|_| !is_line) else { return };
        let scale = SHARPNESS / evidence_unit(prominence(&lows));
        let (lows, probabilities) = (templates.profile(&lows), softmax(logs));
        let mut prior: Vec<f32> = probabilities.iter().map(|probability| (1.0 - BENT) * probability).collect();
        let width = (std::f32::consts::TAU).sqrt() * BEND * logs.len() as f32 / 360.0;
        let bell: [f32; (2.5 * BEND * FINE) as usize + 1] =
            std::array::from_fn(|step| BENT * exp(-0.5 * (step as f32 / FINE / BEND).powi(2)) / width);
        for (centre, probability) in probabilities.iter().enumerate().filter(|(_, probability)| **probability > 1e-3) {
            for (index, offset) in self.grid.around(centre, 2.5 * BEND) {
                prior[index] += probability * bell[(offset.abs() * FINE + 0.5) as usize];
            }
        }
        let near = self.grid.around(kernels::ranked(&probabilities)[0], 2.5 * BEND);
        let best = near.map(|(index, _)| lows[index]).fold(f32::MIN, f32::max);
        wide!(
            for ((log, prior), (low, probability)) in logs.iter_mut().zip(&prior).zip(lows.iter().zip(&probabilities)) {
                let agreement = exp((scale * (low - best)).clamp(-30.0, 0.0));
                *log = ln(LEAST * probability + prior * agreement + 1e-30);
            }
        );
    }
}
