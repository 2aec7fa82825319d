//! What a solver is asked for, and what it answers.

use device::TOLERANCE;
use dsp::{Band, Fault};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    Speech,
    /// Steady, with a smooth spectrum.
    Noise,
    /// Speech or not.
    Any,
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
    /// In degrees, if the device was calibrated at several elevations.
    pub elevation: Option<f32>,
    /// The probability that the angle is within the tolerance.
    pub confidence: f32,
    /// Whether it is speech, where any sound was looked for.
    pub speech: Option<bool>,
}

impl Source {
    /// Of a direction that is known.
    pub fn at(angle: f32, elevation: Option<f32>) -> Self {
        Self { angle, elevation, confidence: 1.0, speech: None }
    }

    pub fn discounted(self, mismatch: f32) -> Self {
        // The probability that a guess is right. The talker may be anywhere round the circle, whatever part of it was
        // calibrated.
        let lucky = self.confidence.min(TOLERANCE / 180.0);
        Self { confidence: self.confidence + mismatch * (lucky - self.confidence), ..self }
    }
}

/// Where a talker stands in the calibration's room, which decides the responses that hold for them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Placement {
    /// Only the body's direct-path responses hold.
    #[default]
    Anywhere,
    /// Where the loudspeaker stood, so the room's whole response holds, with its fine structure.
    CalibratedSpot,
}

impl Placement {
    pub fn likelier(spot_probability: f32) -> Self {
        if spot_probability > 0.5 { Self::CalibratedSpot } else { Self::Anywhere }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Answer {
    /// Strongest first.
    pub sources: Vec<Source>,
    /// A score for each calibrated direction. They sum to 1 unless there is no source.
    pub scores: Vec<f32>,
    /// The band in use, in hertz, if the recording is narrower than the calibration.
    pub narrowed: Option<Band>,
    /// Speech was looked for, and a sound was heard that is none. Where there must be a source, it is that one.
    pub steady: bool,
    /// The sound more likely than not fits no calibrated direction.
    pub unfit: bool,
    pub placement: Placement,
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
    /// A source that a second look did not find is more likely wrong than right.
    pub fn confirmed_by(mut self, others: &[Source]) -> Self {
        for source in &mut self.sources {
            if others.iter().all(|other| device::distance(source.angle, other.angle) > TOLERANCE / 2.0) {
                source.confidence *= 0.4;
            }
        }
        self
    }

    pub(crate) fn nobody(directions: usize) -> Self {
        Self { scores: vec![0.0; directions], ..Self::default() }
    }

    /// Lowers the confidences by the probability that the sound fits no direction, in which case the angles are
    /// guesses.
    pub(crate) fn discounted(mut self, mismatch: f32) -> Self {
        self.sources.iter_mut().for_each(|source| *source = source.discounted(mismatch));
        Self { unfit: (self.unfit || mismatch > 0.5) && !self.sources.is_empty(), ..self }
    }
}
