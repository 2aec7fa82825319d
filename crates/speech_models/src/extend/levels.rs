//! The features of narrowband speech, and the levels of the missing bands that a network predicts. Levels are natural
//! logarithms of power.

use kernels::{ln, sum};
use std::ops::Range;

/// Up to 24 kHz.
pub const BINS: usize = 768;
pub const BANDS: usize = 64;
/// For each band: its level, that less its running mean, and whether the input holds it.
pub(crate) const FEATURES: usize = 3;
/// Every band holds these: 250 to 1500 Hz.
const ALWAYS: Range<usize> = 8..48;
/// The share of the band that the features use. A filter's slope has begun above it.
const SOUND_SHARE: f32 = 0.92;
pub(super) const MEAN_FRAMES: usize = 200;
/// What is this far (75 dB) under the level is as good as silent.
const FLOOR: f32 = 3e-8;
/// A network's output of 1 lifts a band by this much, and one of 0 puts it this far under the top octave that is there.
pub const STEP: f32 = 3.0;
const USUAL_FALL: f32 = 2.0;

/// 32 bands of four bins, 16 of eight, and 16 of 32.
pub fn bins_of(band: usize) -> Range<usize> {
    let start = |band: usize| 4 * band + 4 * band.saturating_sub(32) + 24 * band.saturating_sub(48);
    start(band)..start(band + 1)
}

/// What a frame's outputs are counted from, and the least power that counts.
#[derive(Clone, Copy, Default)]
pub struct Anchor {
    pub level: f32,
    pub floor: f32,
}

pub struct Levels {
    /// The number of bands that the features use.
    pub known: usize,
    means: [f32; BANDS],
    level: f32,
    frames: usize,
}

impl Levels {
    /// For sound that ends at the bin `edge`.
    pub fn new(edge: usize) -> Self {
        let known = (0..BANDS).take_while(|&band| bins_of(band).end as f32 <= SOUND_SHARE * edge as f32).count();
        Self { known: known.max(ALWAYS.end / 4), means: [0.0; BANDS], level: 0.0, frames: 0 }
    }

    /// Appends bands × features. Digital silence has no anchor.
    pub fn push(&mut self, power: &[f32; BINS], features: &mut Vec<f32>) -> Option<Anchor> {
        let (start, top) = (features.len(), bins_of(self.known).start);
        features.resize(start + BANDS * FEATURES, 0.0);
        // A fricative may have next to nothing in the band that is always there.
        let now = sum(&power[ALWAYS]) / ALWAYS.len() as f32 + 1e-3 * sum(&power[ALWAYS.end..top]) / top as f32;
        if now < 1e-24 {
            return None;
        }
        self.frames = MEAN_FRAMES.min(self.frames + 1);
        self.level += (now - self.level) / self.frames as f32;
        let floor = FLOOR * self.level;
        let level_of = |bins: Range<usize>| ln(sum(&power[bins.clone()]) / bins.len() as f32 + floor);
        for (band, features) in features[start..].chunks_exact_mut(FEATURES).enumerate().take(self.known) {
            let level = level_of(bins_of(band));
            self.means[band] += (level - self.means[band]) / self.frames as f32;
            features.copy_from_slice(&[(level - ln(self.level)) / 4.0 + 1.0, (level - self.means[band]) / 2.5, 0.5]);
        }
        Some(Anchor { level: level_of(top / 2..top) - USUAL_FALL, floor })
    }
}
