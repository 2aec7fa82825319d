//! Bandwidth extension: the levels of the bands that were cut off.

use super::{Evaluated, huber};
use crate::data::Narrowed;
use speech_models::Design;
use speech_models::extend::levels::{BANDS, BINS, Levels, STEP, bins_of};

/// The mean logarithm of a noise's power is less than that of its mean by Euler's constant.
const EULER: f32 = 0.5772;
/// 6.5 dB.
const BEND: f32 = 0.5;

/// Each output that has a target: its index, and the target.
pub(crate) struct Highs(Vec<(usize, f32)>);

impl Highs {
    /// The targets, with the network's features.
    pub fn of(design: &Design, Narrowed { whole, heard, edge, end }: &Narrowed) -> (Vec<f32>, Self) {
        let (mut levels, mut features, mut targets) = (Levels::new(*edge), Vec::new(), Vec::new());
        for (frame, (whole, heard)) in whole.iter().zip(heard).enumerate() {
            let Some(anchor) = levels.push(heard, &mut features) else { continue };
            for band in (levels.known..BANDS).take_while(|&band| bins_of(band).end <= *end) {
                let logs = whole[bins_of(band)].iter().map(|power| kernels::ln(power + anchor.floor));
                let level = logs.sum::<f32>() / bins_of(band).len() as f32 + EULER;
                targets.push(((frame + design.lookahead) * BANDS + band, (level - anchor.level) / STEP));
            }
        }
        (0..design.lookahead).for_each(|_| _ = levels.push(&[0.0; BINS], &mut features));
        (features, Self(targets))
    }

    pub fn evaluate(&self, outputs: &[f32]) -> Evaluated {
        let (mut evaluated, count) =
            (Evaluated { gradients: vec![0.0; outputs.len()], ..Evaluated::default() }, self.0.len() as f32);
        for &(at, due) in &self.0 {
            let (loss, gradient) = huber(outputs[at] - due, BEND);
            (evaluated.loss, evaluated.gradients[at]) = (evaluated.loss + loss / count, gradient / count);
        }
        evaluated
    }
}
