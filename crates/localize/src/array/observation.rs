//! From a recording to the votes of its time-frequency bins, leaving out the microphones that have failed.

use super::bins::{Selection, TfBins};
use super::prepared::ArraySearch;
use super::templates::Templates;
use super::votes::{Votes, prominence};
use crate::answer::Signal;
use device::{TOLERANCE, distance};
use dsp::{Band, Cause, Fault, Recording};
use rayon::prelude::*;
use speech::frames::{BLOCK, Frames, HOP, WINDOW, bins_of};
use std::sync::Arc;

/// Of two equal channels the later is taken for the copy, unless the other choice fits this much better.
const CLEARLY_BETTER: f32 = 1.05;

/// A clip, as the working microphones recorded it.
pub(super) struct Observation {
    pub(super) microphones: Vec<usize>,
    pub(super) templates: Arc<Templates>,
    pub(super) tf_bins: TfBins,
    pub(super) votes: Votes,
    /// The probability that the channels have been assigned to the right microphones.
    pub(super) reliability: f32,
}

impl Observation {
    fn angle(&self) -> f32 {
        self.templates.angles[kernels::ranked(&self.votes.beside(&[]))[0]]
    }

    pub(super) fn evidence(&self) -> f32 {
        prominence(&self.votes.beside(&[]))
    }
}

impl ArraySearch {
    /// The microphones that are left out, and the observation of the others, if there are two or more.
    pub(super) fn observe(
        &self,
        recording: &Recording,
        mut faults: Vec<Fault>,
        band: Band,
        signal: Signal,
    ) -> (Vec<Fault>, Option<Observation>) {
        let count = self.templates.microphones;
        let with = |faults: &[Fault]| self.observe_with(dsp::sound_channels(count, faults), recording, band, signal);
        if count - faults.len() < 2 {
            return (faults, None);
        }
        let mut observation = with(&faults);
        let original = |(at, fault): (usize, &Fault)| {
            if let Cause::CopyOf(other) = fault.cause { Some((at, other)) } else { None }
        };
        if let Some((at, copy_of)) = faults.iter().enumerate().find_map(original) {
            let mut swapped = faults.clone();
            swapped[at] = Fault { channel: copy_of, cause: Cause::CopyOf(faults[at].channel) };
            let other = with(&swapped);
            if other.evidence() > CLEARLY_BETTER * observation.evidence() {
                (faults, observation) = (swapped, other);
            } else if observation.evidence() < CLEARLY_BETTER * other.evidence()
                && distance(observation.angle(), other.angle()) > TOLERANCE
            {
                observation.reliability = 0.5;
            }
        }
        (faults, Some(observation))
    }

    pub(super) fn observe_with(
        &self,
        microphones: Vec<usize>,
        recording: &Recording,
        band: Band,
        signal: Signal,
    ) -> Observation {
        let templates = self.templates_of(&microphones);
        let selection = Selection::new(&templates, band, self.array.knows_levels());
        let frames = (recording.audio.frames() - WINDOW) / HOP + 1;
        let blocks = frames.div_ceil(BLOCK);
        let select = |block: usize| {
            let span = block * frames / blocks * HOP..((block + 1) * frames / blocks - 1) * HOP + WINDOW;
            let channels: Vec<&[f32]> =
                microphones.iter().map(|&microphone| &recording.audio.channels()[microphone][span.clone()]).collect();
            TfBins::select(&self.mask, &channels, &selection, signal)
        };
        let mut tf_bins = TfBins::default();
        (0..blocks).into_par_iter().map(select).collect::<Vec<_>>().into_iter().for_each(|more| tf_bins.append(more));
        Observation { votes: Votes::new(&tf_bins, &templates), microphones, templates, tf_bins, reliability: 1.0 }
    }

    /// The speech probability of each frame, from the response estimator. The direct-path mask is too easily fooled by
    /// a clatter.
    pub(super) fn speech_probabilities(&self, recording: &Recording, observation: &Observation) -> Vec<f32> {
        let frames = Frames::new(&recording.audio.channels()[observation.microphones[0]]);
        let usable = bins_of(self.band.within(recording.band));
        frames
            .blocks()
            .into_iter()
            .flat_map(|block| self.estimator.speech_probabilities(&frames, block, &usable))
            .collect()
    }
}
