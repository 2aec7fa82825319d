//! Notices that a board's driver has started some slots late, so that every microphone is on another channel.

use dsp::Audio;

/// A slot this far (40 dB) under the loudest is empty.
const EMPTY: f64 = 1e-4;
/// Frames between two looks, and the frames with sound after which the slots are taken as they are.
const EVERY: usize = 2048;
const WATCHED: usize = 64 * EVERY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation {
    pub slots: usize,
    /// It is left where one dead microphone, beside a processed channel, would look the same.
    pub is_undone: bool,
}

#[derive(Clone, Default)]
pub(super) struct Slots {
    /// Of the first differences, which have no offset.
    energies: Vec<f64>,
    frames: usize,
    pub rotation: Option<Rotation>,
}

impl Slots {
    /// Takes all channels, of which the `listed` ones should hold microphones.
    pub fn watch(&mut self, block: &Audio, listed: &[usize]) {
        let count = block.channels().len();
        if listed.len() < 3
            || listed.len() == count
            || self.frames >= WATCHED
            || self.rotation.is_some_and(|found| found.is_undone)
        {
            return;
        }
        self.energies.resize(count, 0.0);
        for (energy, samples) in self.energies.iter_mut().zip(block.channels()) {
            *energy += samples.windows(2).map(|pair| f64::from(pair[1] - pair[0]).powi(2)).sum::<f64>();
        }
        let least = EMPTY * self.energies.iter().copied().fold(0.0, f64::max);
        self.frames += if least > 0.0 { block.frames() } else { 0 };
        let is_live = |slot: usize| self.energies[slot % count] > least;
        let empty = listed.iter().filter(|&&slot| !is_live(slot)).count();
        let fits = |&slots: &usize| listed.iter().all(|slot| is_live(slot + slots));
        let is_alike =
            self.frames >= EVERY && empty > 0 && (0..count).filter(|&slot| is_live(slot)).count() == listed.len();
        self.rotation =
            (1..count).find(fits).filter(|_| is_alike).map(|slots| Rotation { slots, is_undone: empty > 1 });
    }

    /// The slot that holds a channel.
    pub fn of(&self, channel: usize) -> usize {
        self.rotation
            .filter(|found| found.is_undone)
            .map_or(channel, |found| (channel + found.slots) % self.energies.len())
    }
}
