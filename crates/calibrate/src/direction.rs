//! All takes from one direction, measured in the way that suits what was played.

use crate::direct::Room;
use crate::from_speech::{SpeechMeasurement, speech_responses};
use crate::measure::{Measurement, Take};
use crate::played::Played;
use crate::responses::{direct, responses, shows_a_room};
use crate::sound::Sound;
use device::Direct;
use dsp::{Recording, Spectra};
use speech::{Networks, RATE};
use support::{Result, unusable};

pub enum Direction {
    Noise(Measurement),
    Impulse(Measurement),
    Speech(Box<SpeechMeasurement>, Networks),
}

impl Direction {
    pub fn new(played: Played, sample_rate: u32, networks: &Networks) -> Self {
        match played {
            Played::Noise => Self::Noise(Measurement::new(sample_rate)),
            Played::Impulse => Self::Impulse(Measurement::new(sample_rate)),
            Played::Speech => Self::Speech(Box::default(), networks.clone()),
        }
    }

    pub fn add(&mut self, take: Sound, reference: Option<Sound>) -> Result<Take> {
        let whole = Take { seconds: take.samples.len() as f32 / take.sample_rate as f32, ..Take::default() };
        match self {
            Self::Noise(measurement) => measurement.add_recording(take, reference),
            Self::Impulse(measurement) => measurement.add_impulse_response(take).map(|()| whole),
            Self::Speech(measurement, networks) => {
                let estimator = networks.exact()?;
                measurement.add(&estimator, &Recording::new(take.samples, take.sample_rate, RATE)).map(|()| whole)
            }
        }
    }
}

/// What was measured of a device.
pub struct Responses {
    pub whole: Spectra,
    pub direct: Option<Direct>,
    pub room: Option<Room>,
    /// Whether the magnitudes have a room's fine structure.
    pub in_room: bool,
}

impl Responses {
    /// The error is a whole sentence.
    pub fn of(directions: Vec<Direction>) -> Result<Self> {
        let (mut measured, mut spoken) = (Vec::new(), Vec::new());
        for direction in directions {
            match direction {
                Direction::Noise(measurement) | Direction::Impulse(measurement) => measured.push(measurement),
                Direction::Speech(measurement, _) => spoken.push(*measurement),
            }
        }
        let (whole, parted) = if spoken.is_empty() {
            (responses(&measured), direct(&measured))
        } else {
            (speech_responses(&spoken), None)
        };
        if whole.freqs.len() < 2 {
            return unusable("The reference holds too narrow a band to calibrate with");
        }
        let (direct, room) = parted.map_or((None, None), |(direct, room)| (Some(direct), room));
        let in_room = if direct.is_some() { room.is_some() } else { shows_a_room(&whole) };
        Ok(Self { whole, direct, room, in_room })
    }
}
