//! The default solver. It makes the group constraint hard, and weighs three witnesses for each hypothesis: the
//! listener's estimate of the response, the fine structure of a long response, and the misfit of an NMF with only
//! that hypothesis' groups. `docs/method.md` tells the whole story.

mod band;
pub(crate) mod clusters;
mod counting;
pub(crate) mod detail;
mod fit;
mod several;
mod single;
pub(crate) mod templates;

use crate::device::Device;
use crate::error::{Result, unusable};
use crate::grid::Grid;
use crate::listener::frames::{self, Usable};
use crate::listener::{Attention, Listener};
use crate::recording::{Answer, Count, Recording};
use crate::spectra::{Band, Spectra};
use detail::Detail;
use ndarray::Array2;
use nmf::{Atoms, Progress};
use rayon::prelude::*;
use std::sync::Arc;
use templates::Templates;

/// The narrowest band, in hertz, that the listener can judge.
const NARROWEST: f32 = 250.0;
/// Speech is present if some run of this many frames (130 ms) is speech with this mean probability.
const SPEECH_RUN: usize = 8;
const SURELY_SPEECH: f32 = 0.7;
/// Below this, a clip that must have a source is taken as steady noise.
const NO_SPEECH: f32 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Speech,
    /// Steady, with a smooth spectrum.
    Noise,
}

/// A device, prepared once for any number of clips.
pub struct Search {
    pub(crate) listener: Arc<Listener>,
    pub(crate) grid: Grid,
    pub(crate) band: Band,
    /// Bins that the user's weights leave in.
    allowed: Usable,
    /// Directions × bins.
    power: Array2<f32>,
    pub(crate) templates: Templates,
    pub(crate) detail: Option<Detail>,
    atoms: Atoms,
}

/// A clip, as far as all hypotheses share the work.
struct Heard<'a> {
    frames: &'a Array2<f32>,
    usable: Usable,
    blocks: Vec<Attention<'a>>,
    /// Each direction's fine-structure match, for a device that has any.
    matches: Option<Vec<f32>>,
}

impl Search {
    /// `weights` is one row over frequency. The scores do not depend on a bin's scale, so only its zeros matter.
    pub fn new(
        listener: Arc<Listener>,
        device: &Device,
        dictionary: &Spectra,
        band: Band,
        weights: Option<&Spectra>,
    ) -> Result<Self> {
        let band =
            band.within(device.responses.band()).within(dictionary.band()).within(Band { low: 0.0, high: 8000.0 });
        if band.high - band.low < NARROWEST {
            return unusable(format!(
                "shares less than {NARROWEST} Hz below 8000 Hz with the dictionary and with freqMin to freqMax"
            ));
        }
        let allowed = band::allowed_by(weights);
        if band::usable(band, &allowed).iter().sum::<f32>() < 2.0 {
            return unusable("has no band left under the frequency weights");
        }
        let power = frames::as_heard(&device.responses);
        Ok(Self {
            listener,
            grid: Grid::new(&device.angles),
            band,
            allowed,
            templates: Templates::new(&power, device.colouring),
            power,
            detail: Detail::new(&device.responses, band),
            atoms: fit::atoms(dictionary),
        })
    }

    pub fn band(&self) -> Band {
        self.band
    }

    pub(crate) fn usable(&self, band: Band) -> Usable {
        band::usable(band, &self.allowed)
    }

    pub(crate) fn band_for(&self, recording: &Recording) -> Result<Band> {
        recording.shared_band(self.band, NARROWEST)
    }

    /// `band`, if it is so much less than the calibration's that the user should know.
    pub(crate) fn narrowed(&self, band: Band) -> Option<Band> {
        (band.high < self.band.high - NARROWEST).then_some(band)
    }

    pub fn localize(&self, recording: &Recording, count: Count, signal: Signal, progress: &Progress) -> Result<Answer> {
        if !recording.has_sound(count, frames::WINDOW)? {
            return Ok(Answer::nobody(self.grid.angles.len()));
        }
        let frames = frames::frames(&recording.samples);
        let band = band::below_cliff(self.band_for(recording)?, &frames, &self.power);
        let usable = self.usable(band);
        let blocks: Vec<_> =
            frames::blocks(&frames).into_par_iter().map(|block| self.listener.attend(block, &usable)).collect();
        progress.check()?;
        let speech = blocks.iter().map(|block| speech_presence(&block.talking)).fold(0.0, f32::max);
        let steady = signal == Signal::Noise || (count == Count::Exactly(1) && speech < NO_SPEECH);
        let matches = self.detail.as_ref().map(|detail| detail.matches(&recording.samples, band, steady));
        let heard = Heard { frames: &frames, usable, blocks, matches };
        let answer = match count {
            _ if steady => self.steady_source(&heard, count),
            Count::UpTo(_) if speech < SURELY_SPEECH => Answer::nobody(self.grid.angles.len()),
            Count::Exactly(1) | Count::UpTo(1) => self.one_talker(&heard, self.whole_clip_scores(&heard)),
            _ => self.several_talkers(&heard, count, progress)?,
        };
        Ok(Answer { narrowed: self.narrowed(band), steady: steady && signal == Signal::Speech, ..answer })
    }
}

/// The best mean probability of speech over a short run of frames.
pub(crate) fn speech_presence(talking: &[f32]) -> f32 {
    let run = SPEECH_RUN.min(talking.len()).max(1);
    talking.windows(run).map(|frames| frames.iter().sum::<f32>() / run as f32).fold(0.0, f32::max)
}
