//! Which microphones of a stream work.

use dsp::Fault;

/// They are checked after each of these numbers of frames, and from then on after every so many as the last: about a
/// second.
const CHECKED_AT: [usize; 3] = [2, 16, 64];

pub(super) struct ChannelMonitor {
    pub live: Vec<usize>,
    /// Each channel's first fault.
    pub ever: Vec<Fault>,
    heard: Vec<Vec<f32>>,
    frames: usize,
}

impl ChannelMonitor {
    pub fn new(microphones: usize) -> Self {
        Self { live: (0..microphones).collect(), ever: Vec::new(), heard: vec![Vec::new(); microphones], frames: 0 }
    }

    /// Takes a frame that half overlaps the last. Says whether `live` is new.
    pub fn check(&mut self, frame: &[&[f32]]) -> bool {
        self.heard
            .iter_mut()
            .zip(frame)
            .for_each(|(heard, channel)| heard.extend_from_slice(&channel[channel.len() / 2..]));
        self.frames += 1;
        let is_due = self.frames.is_multiple_of(CHECKED_AT[2]);
        if !is_due && !CHECKED_AT.contains(&self.frames) {
            return false;
        }
        let faults = dsp::faults(&self.heard);
        // The first frames may only show that one channel starts before another, which is not worth a warning.
        let is_new = |fault: &&Fault| {
            self.frames > CHECKED_AT[0] && self.ever.iter().all(|known| known.channel != fault.channel)
        };
        self.ever.extend(faults.iter().filter(is_new).copied().collect::<Vec<_>>());
        if is_due {
            self.heard.iter_mut().for_each(Vec::clear);
        }
        let live = dsp::sound_channels(frame.len(), &faults);
        std::mem::replace(&mut self.live, live) != self.live
    }
}
