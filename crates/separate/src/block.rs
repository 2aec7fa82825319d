//! A block of a stream, with the talkers in it.

use dsp::Fault;
use localize::Source;

pub(crate) struct Block<'a> {
    pub channels: &'a [&'a [f32]],
    /// The microphones that work.
    pub live: &'a [usize],
    pub talkers: &'a [Source],
    /// For each talker and sample, from 0 to 1: whether they speak. Empty if all may speak throughout.
    pub activity: &'a [Vec<f32>],
}

impl Block<'_> {
    /// The prior weight of a talker in a frame of the STFT.
    pub fn prior(&self, talker: usize, frame: usize, stft: &dsp::Stft) -> f32 {
        let middle = (frame * stft.hop() + stft.size() / 2).saturating_sub(stft.lead());
        self.activity.get(talker).map_or(1.0, |activity| activity[middle.min(activity.len() - 1)] + 1e-3)
    }

    /// The first channel, shared among the talkers by their activity.
    pub fn shared_by_activity(&self) -> Vec<Vec<f32>> {
        let total = |at: usize| self.activity.iter().map(|activity| activity[at] + 1e-3).sum::<f32>();
        let part = |activity: &Vec<f32>| {
            self.channels[0]
                .iter()
                .zip(activity)
                .enumerate()
                .map(|(at, (sample, own))| sample * (own + 1e-3) / total(at))
                .collect()
        };
        self.activity.iter().map(part).collect()
    }
}

/// Those that work throughout. The faults of the others are added to the `known` ones.
pub(crate) fn live_microphones(channels: &[&[f32]], known: &mut Vec<Fault>) -> Vec<usize> {
    let faults = dsp::faults_anywhere(channels, known);
    dsp::note_faults(known, &faults);
    dsp::sound_channels(channels.len(), &faults)
}
