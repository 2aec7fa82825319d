//! What the first pass keeps of a recording: about 2 kB a second, whatever its rate and its number of channels.

use serde::{Deserialize, Serialize};
use speech::voice::Embedding;
use track::{AZIMUTHS, Circle, DEGREES};

/// The frames in a step. Who speaks is decided for each.
pub const FRAMES: usize = 4;
/// A frame, in seconds.
pub const FRAME: f32 = track::STEP / FRAMES as f32;

/// Numbers at a byte each.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Quantized {
    lowest: f32,
    unit: f32,
    codes: Box<[u8]>,
}

impl Quantized {
    pub fn new(values: &[f32]) -> Self {
        let (lowest, highest) = values.iter().fold((f32::MAX, f32::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let unit = (highest - lowest) / f32::from(u8::MAX);
        Self { lowest, unit, codes: values.iter().map(|value| ((value - lowest) / unit).round() as u8).collect() }
    }

    fn at(&self, index: usize) -> f32 {
        self.lowest + self.unit * f32::from(self.codes[index])
    }
}

/// One of the solver's detections.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Arrival {
    /// The logs of the azimuths' likelihoods, whose mean is 1.
    pub logs: Quantized,
    pub clarity: f32,
    pub elevation: Option<f32>,
}

impl Arrival {
    pub fn logs(&self) -> Circle {
        std::array::from_fn(|index| self.logs.at(index))
    }

    /// The highest log-likelihood within `reach` degrees of an angle.
    pub fn log_near(&self, angle: f32, reach: f32) -> f32 {
        let [first, last] = [angle - reach, angle + reach].map(|end| (end / DEGREES).round() as i32);
        (first..=last).map(|index| self.logs.at(index.rem_euclid(AZIMUTHS as i32) as usize)).fold(f32::MIN, f32::max)
    }
}

/// Someone whom the tracker reported as speaking.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Tracked {
    pub id: u32,
    pub angle: f32,
    pub confidence: f32,
}

/// One step of the tracker.
#[derive(Clone, Deserialize, Serialize)]
pub(crate) struct Moment {
    pub arrivals: Box<[Arrival]>,
    pub tracked: Box<[Tracked]>,
    pub voice: Quantized,
    pub speech: f32,
    pub overlap: f32,
    /// For each frame: the probability of speech, and the log of the power. The latter is `None` for digital silence.
    pub speech_probabilities: [f32; FRAMES],
    pub levels: Option<[f32; FRAMES]>,
}

impl Moment {
    pub fn voice(&self) -> Embedding {
        std::array::from_fn(|index| self.voice.at(index))
    }
}

/// Where directions come from.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub enum Cues {
    Array,
    OneMicrophone,
    /// There is no calibration, and so there are no directions.
    VoicesAlone,
}

#[derive(Clone, Deserialize, Serialize)]
pub struct Evidence {
    pub cues: Cues,
    pub(crate) moments: Vec<Moment>,
    pub(crate) seconds: f64,
}

impl Evidence {
    /// What would have been heard with no calibration.
    pub fn without_directions(&self) -> Self {
        let plain = |moment: &Moment| Moment { arrivals: Box::default(), tracked: Box::default(), ..moment.clone() };
        Self { cues: Cues::VoicesAlone, moments: self.moments.iter().map(plain).collect(), seconds: self.seconds }
    }

    pub fn steps(&self) -> usize {
        self.moments.len()
    }
}
