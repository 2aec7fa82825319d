//! Which microphones of a stream work.

use dsp::{Cause, Fault};

/// They are checked after the first number of frames, and then after every so many as the second, on the last so many as
/// the third: about 2 s. A dropout is looked for in the last quarter of those.
const FIRST: usize = 2;
const EVERY: usize = 16;
const KEPT: usize = 128;
/// A channel of digital silence is left out at once if another swings by this much.
const AUDIBLE: f32 = 1e-3;
/// A channel leads with this many times the power of any other (13 dB), which no array's does for this share of its energy.
const LEADING: f32 = 20.0;
const MOSTLY: f64 = 0.7;

pub(super) struct ChannelMonitor {
    pub live: Vec<usize>,
    /// Each channel's first fault.
    pub ever: Vec<Fault>,
    now: Vec<Fault>,
    heard: Vec<Vec<f32>>,
    frames: usize,
    /// Each channel's energy, and the part of it from frames in which it led.
    energies: Vec<[f64; 2]>,
}

impl ChannelMonitor {
    pub fn new(microphones: usize) -> Self {
        let (live, heard) = ((0..microphones).collect(), vec![Vec::new(); microphones]);
        Self { live, ever: Vec::new(), now: Vec::new(), heard, frames: 0, energies: vec![[0.0; 2]; microphones] }
    }

    /// Whether two channels each have their own talker, as those of a call or of headsets do.
    pub fn are_unrelated(&self) -> bool {
        self.energies.iter().filter(|[all, leading]| *leading > MOSTLY * all).count() > 1
    }

    fn weigh(&mut self, frame: &[&[f32]]) {
        let powers: Vec<f32> = frame.iter().map(|samples| kernels::dot(samples, samples)).collect();
        let order = kernels::ranked(&powers);
        self.energies.iter_mut().zip(&powers).for_each(|(energy, &power)| energy[0] += f64::from(power));
        if powers[order[0]] > LEADING * powers[order[1]] {
            self.energies[order[0]][1] += f64::from(powers[order[0]]);
        }
    }

    /// Takes a frame that half overlaps the last. Says whether `live` is new.
    pub fn check(&mut self, frame: &[&[f32]]) -> bool {
        let hop = frame[0].len() / 2;
        self.heard.iter_mut().zip(frame).for_each(|(heard, channel)| heard.extend_from_slice(&channel[hop..]));
        self.frames += 1;
        self.weigh(frame);
        if self.frames == FIRST || self.frames.is_multiple_of(EVERY) {
            self.heard.iter_mut().for_each(|heard| drop(heard.drain(..heard.len().saturating_sub(KEPT * hop))));
            self.now = dsp::faults_in_latest(&self.heard, KEPT * hop / 4, &self.now);
            // The first frames may only show that one channel starts before another, which is not worth a warning.
            if self.frames > FIRST {
                dsp::note_faults(&mut self.ever, &self.now);
            }
        }
        let swings =
            |channel: &usize, by: f32| frame[*channel].iter().any(|sample| (sample - frame[*channel][0]).abs() > by);
        let live = dsp::sound_channels(frame.len(), &self.now);
        if live.iter().any(|channel| swings(channel, AUDIBLE)) {
            let silent = live.iter().filter(|channel| !swings(channel, 0.0));
            self.now.extend(silent.map(|&channel| Fault { channel, cause: Cause::Dead }));
        }
        let live = dsp::sound_channels(frame.len(), &self.now);
        std::mem::replace(&mut self.live, live) != self.live
    }
}
