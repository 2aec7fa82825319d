//! A recording as the solvers take it.

use crate::audio::Audio;
use crate::spectra::Band;
use crate::tidy::{JointTidier, Tidier, normalize};
use support::{Result, unusable};

/// Less holds too few frames to tell a voice from its filter.
const SHORTEST_SECONDS: f32 = 0.1;
/// A long recording is condensed to pieces of this length, of ten minutes in all.
const PIECE_SECONDS: usize = 4;
const MOST_PIECES: usize = 150;

/// A signal of unit power, with no offset and no digital silence.
#[derive(Clone)]
pub struct Recording {
    pub audio: Audio,
    /// What the original rate could hold.
    pub band: Band,
    original: (u32, usize),
}

impl Recording {
    pub fn new(samples: &[f32], from: u32, to: u32) -> Self {
        let mut tidier = Tidier::new(from, to);
        samples.chunks(1 << 16).for_each(|block| tidier.push(block));
        Self::tidied(tidier, samples.len(), from, to)
    }

    /// For a signal that was read in blocks, `length` samples in all.
    pub fn tidied(tidier: Tidier, length: usize, from: u32, to: u32) -> Self {
        let mut samples = tidier.finish();
        if normalize(&mut samples) == 0.0 {
            samples.clear();
        }
        Self { audio: Audio::mono(samples, to), band: Band::of_rate(from, to), original: (from, length) }
    }

    /// A recording of one microphone or several.
    pub fn of(channels: &[impl AsRef<[f32]>], from: u32, to: u32) -> Self {
        if let [samples] = channels {
            return Self::new(samples.as_ref(), from, to);
        }
        let mut tidier = JointTidier::new(channels.len(), from, to);
        tidier.push(channels);
        Self::jointly_tidied(tidier, channels[0].as_ref().len(), from, to)
    }

    pub fn jointly_tidied(tidier: JointTidier, length: usize, from: u32, to: u32) -> Self {
        Self { audio: tidier.finish(), band: Band::of_rate(from, to), original: (from, length) }
    }

    /// Of a long recording, the loudest piece of each stretch, so that a solver's memory is bounded.
    pub fn condensed(self) -> Self {
        let (piece, rate) = (PIECE_SECONDS * self.audio.sample_rate as usize, self.audio.sample_rate);
        let pieces = self.audio.frames() / piece;
        if pieces <= MOST_PIECES {
            return self;
        }
        let level = |index: &usize| crate::level::energy(&self.samples()[index * piece..][..piece]);
        let loudest = |stretch: usize| {
            (stretch * pieces / MOST_PIECES..(stretch + 1) * pieces / MOST_PIECES)
                .max_by(|a, b| level(a).total_cmp(&level(b)))
        };
        let kept: Vec<usize> = (0..MOST_PIECES).filter_map(loudest).collect();
        let mut channels = self.audio.into_channels();
        for channel in &mut channels {
            kept.iter()
                .enumerate()
                .for_each(|(to, from)| channel.copy_within(from * piece..(from + 1) * piece, to * piece));
            channel.truncate(kept.len() * piece);
            channel.shrink_to_fit();
        }
        Self { audio: Audio::new(channels, rate), ..self }
    }

    pub fn alone(&self, channel: usize) -> Self {
        let rate = self.audio.sample_rate;
        Self { band: self.band, original: self.original, ..Self::new(&self.audio.channels()[channel], rate, rate) }
    }

    /// With the polarity of some channels inverted.
    pub fn with_inverted(&self, inverted: &[usize]) -> Self {
        let mut channels = self.audio.channels().to_vec();
        inverted.iter().for_each(|&channel| channels[channel].iter_mut().for_each(|sample| *sample = -*sample));
        Self { audio: Audio::new(channels, self.audio.sample_rate), ..*self }
    }

    /// Of the first channel.
    pub fn samples(&self) -> &[f32] {
        &self.audio.channels()[0]
    }

    pub fn seconds(&self) -> f32 {
        self.samples().len() as f32 / self.audio.sample_rate as f32
    }

    /// Refuses a recording that gives no `window`, or no honest answer.
    pub fn require_sound(&self, window: usize) -> Result<()> {
        let needed = SHORTEST_SECONDS.max(window as f32 / self.audio.sample_rate as f32);
        match self.samples().len() {
            0 if self.original.1 == 0 => unusable("is empty: it holds no samples"),
            0 => unusable("is silent"),
            _ if self.seconds() < needed => unusable(format!(
                "is too short: it holds {:.3} s of sound, and {needed:.3} s are needed",
                self.seconds()
            )),
            _ => Ok(()),
        }
    }

    /// Whether it had samples, but no sound in them.
    pub fn is_silent(&self) -> bool {
        self.samples().is_empty() && self.original.1 > 0
    }

    /// The part of `wanted` that the recording holds, which must be at least `least` hertz wide.
    pub fn shared_band(&self, wanted: Band, least: f32) -> Result<Band> {
        let shared = wanted.within(self.band);
        if shared.high - shared.low >= least {
            return Ok(shared);
        }
        let (rate, low) = (self.original.0, wanted.low);
        unusable(format!(
            "is sampled at {rate} Hz, so it holds nothing above {} Hz, but freqMin or the calibration starts at {low:.0} Hz",
            rate / 2
        ))
    }
}
