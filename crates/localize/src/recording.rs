//! What a solver is given, and what it answers.

use crate::grid::TOLERANCE;
use dsp::{Audio, Band, Fault, JointTidier, Tidier};
use support::{Result, unusable};

/// Less holds too few frames to tell a voice from its filter.
const SHORTEST_SECONDS: f32 = 0.1;
/// What is heard of a long recording: ten minutes.
const PIECE_SECONDS: usize = 4;
const MOST_PIECES: usize = 150;

/// At `RATE`.
pub(crate) fn samples_in(seconds: f64) -> usize {
    (seconds * f64::from(crate::RATE)).round() as usize
}

/// A signal of unit power, with no offset and no digital silence.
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
        if dsp::normalize(&mut samples) == 0.0 {
            samples.clear();
        }
        Self { audio: Audio::mono(samples, to), band: Band::of_rate(from, to), original: (from, length) }
    }

    /// Of one microphone or several.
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
        let level = |index: &usize| dsp::energy(&self.samples()[index * piece..][..piece]);
        let loudest = |stretch: usize| {
            (stretch * pieces / MOST_PIECES..(stretch + 1) * pieces / MOST_PIECES)
                .max_by(|a, b| level(a).total_cmp(&level(b)))
        };
        let kept: Vec<usize> = (0..MOST_PIECES).filter_map(loudest).collect();
        let mut channels = self.audio.into_channels();
        for own in &mut channels {
            kept.iter()
                .enumerate()
                .for_each(|(to, from)| own.copy_within(from * piece..(from + 1) * piece, to * piece));
            own.truncate(kept.len() * piece);
            own.shrink_to_fit();
        }
        Self { audio: Audio::new(channels, rate), ..self }
    }

    pub(crate) fn alone(&self, channel: usize) -> Self {
        let rate = self.audio.sample_rate;
        Self { band: self.band, original: self.original, ..Self::new(&self.audio.channels()[channel], rate, rate) }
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

    /// Whether there is something to localize. Silence is an answer only where sources are being counted.
    pub(crate) fn has_sound(&self, count: Count, window: usize) -> Result<bool> {
        if matches!(count, Count::UpTo(_)) && self.samples().is_empty() && self.original.1 > 0 {
            return Ok(false);
        }
        self.require_sound(window).map(|()| true)
    }

    /// The part of `wanted` that the recording holds, which must be at least `least` hertz wide.
    pub(crate) fn shared_band(&self, wanted: Band, least: f32) -> Result<Band> {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Speech,
    /// Steady, with a smooth spectrum.
    Noise,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Count {
    Exactly(usize),
    /// As many as are heard, from none to this many.
    UpTo(usize),
}

impl Count {
    pub fn most(self) -> usize {
        let (Self::Exactly(count) | Self::UpTo(count)) = self;
        count
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Source {
    pub angle: f32,
    /// Degrees over the device, if it was calibrated at several heights.
    pub elevation: Option<f32>,
    /// The probability that the angle is within the tolerance.
    pub confidence: f32,
}

impl Source {
    pub(crate) fn doubted(self, no_fit: f32) -> Self {
        // The talker may be anywhere round the circle, whatever part of it was calibrated.
        let lucky = self.confidence.min(TOLERANCE / 180.0);
        Self { confidence: self.confidence + no_fit * (lucky - self.confidence), ..self }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    /// Strongest first.
    pub sources: Vec<Source>,
    /// A share for each calibrated direction; they sum to 1 unless there is no source.
    pub scores: Vec<f32>,
    /// Set if the recording held less than the calibration's band.
    pub narrowed: Option<Band>,
    /// No speech was heard, so the sound was taken as a steady source.
    pub steady: bool,
    /// The sound more likely than not fits no calibrated direction.
    pub unfit: bool,
    /// The talkers stand where the loudspeaker stood, in the calibration's room.
    pub at_spot: bool,
    pub guards: Option<Guards>,
    /// The channels that were left out.
    pub faults: Vec<Fault>,
}

/// How often the penalized solver's guards acted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guards {
    /// Elements of `H` that the floor raised.
    pub transfer_floored: usize,
    pub counts: nmf::GuardCounts,
}

impl Answer {
    pub(crate) fn nobody(directions: usize) -> Self {
        Self { scores: vec![0.0; directions], ..Self::default() }
    }

    /// With this probability the sound fits no direction, and the angles are guesses.
    pub(crate) fn doubted(mut self, no_fit: f32) -> Self {
        self.sources.iter_mut().for_each(|source| *source = source.doubted(no_fit));
        Self { unfit: (self.unfit || no_fit > 0.5) && !self.sources.is_empty(), ..self }
    }
}
