//! The work on a clip that all hypotheses share.

use super::fine_structure::Matches;
use super::prepared::Search;
use crate::solver::NARROWEST;
use dsp::{Band, Recording};
use rayon::prelude::*;
use speech::frames::{Frames, Usable};
use speech::{Attention, speech_presence};
use support::Result;

pub(super) struct Clip<'a> {
    pub frames: &'a Frames,
    /// The bins that both the clip and the calibration hold.
    pub band: Band,
    pub usable: Usable,
    /// The response estimator's attention over each block of frames.
    pub blocks: Vec<Attention<'a>>,
    /// The matched filter's output, for a device that was calibrated in a room.
    pub matches: Option<Matches>,
}

impl Clip<'_> {
    /// The probability that the clip holds any speech.
    pub fn speech_presence(&self) -> f32 {
        self.blocks.iter().map(|block| speech_presence(&block.speech_probabilities)).fold(0.0, f32::max)
    }
}

impl Search {
    /// Runs the estimator's attention. `matches` is left empty, since it depends on whether the clip is speech.
    pub(super) fn attend<'a>(&self, recording: &Recording, frames: &'a Frames) -> Result<Clip<'a>> {
        let band = self.band_in(recording.shared_band(self.band, NARROWEST)?, frames);
        let usable = self.usable(band);
        let blocks = frames.blocks().into_par_iter().map(|block| self.estimator.attend(frames, block, &usable));
        Ok(Clip { frames, band, usable, blocks: blocks.collect(), matches: None })
    }
}
