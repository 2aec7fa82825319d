//! The self-test of one microphone.

use super::talkers::Talkers;
use crate::direct::Room;
use device::{Device, TOLERANCE, contrast, distance, duplicates, useful_band};
use dsp::{Band, Recording};
use localize::{Count, Search, Signal, Solver};
use rayon::prelude::*;
use speech::RATE;
use support::{Progress, Result};

/// The number of simulated talkers. They give the accuracy to about 3 points, and take most of the time of a
/// calibration.
const TRIALS: usize = 216;
/// Stands in where the takes show that there is a room, but not what it is like.
const LIVING_ROOM: Room = Room { first_reflection: None, direct_to_reverb: -1.0, rt60: 0.45 };

pub struct Assessment {
    pub useful_band: Band,
    /// The typical difference of a direction from the mean one, in dB.
    pub contrast: f32,
    /// Pairs of directions that are as alike as two recordings of one.
    pub duplicates: Vec<(usize, usize)>,
    /// Per cent of simulated talkers found within the tolerance.
    pub expected_accuracy: f32,
    /// Whether they spoke in a room.
    pub in_room: bool,
    /// Whether they stood at the calibrated angles alone.
    pub at_angles_only: bool,
    /// Each simulated talker that was missed: its angle, and the answer.
    pub misses: Vec<(f32, f32)>,
    /// With several elevations: the degrees from the lowest ring to one above it, and the per cent of talkers at that
    /// one who would be found with the lowest alone.
    pub other_elevation: Option<(f32, f32)>,
}

/// The talkers of `rings` whom `search` misses.
fn misses(rings: &[Talkers], search: &Search, voices: &[Vec<f32>], progress: &Progress) -> Result<Vec<(f32, f32)>> {
    let trial = |index: usize| -> Result<(f32, f32)> {
        let talkers = &rings[(index + index / voices.len()) % rings.len()];
        let (angle, clip) = talkers.speak(&voices[index % voices.len()], index, TRIALS);
        let answer = (search as &dyn Solver).localize(
            &Recording::new(&clip, RATE, RATE),
            Count::Exactly(1),
            Signal::Speech,
            progress,
        )?;
        Ok((angle, answer.sources[0].angle))
    };
    let mut misses: Vec<(f32, f32)> = (0..TRIALS).into_par_iter().map(trial).collect::<Result<_>>()?;
    misses.retain(|&(truth, answer)| distance(truth, answer) > TOLERANCE);
    Ok(misses)
}

/// Localizes `voices` from anywhere between the calibrated angles, in a room like the calibration's.
pub fn assess(
    device: &Device,
    search: &Search,
    room: Option<Room>,
    voices: &[Vec<f32>],
    progress: &Progress,
) -> Result<Assessment> {
    let (rings, room) = (device.rings(), room.or(search.is_from_room().then_some(LIVING_ROOM)));
    let talkers: Vec<Talkers> =
        rings.iter().map(|ring| Talkers::new(&device.only(ring).angles, &search.body().rows(ring), room)).collect();
    let found = |misses: &[(f32, f32)]| 100.0 * (1.0 - misses.len() as f32 / TRIALS as f32);
    let (lowest, missed) = (device.only(&rings[0]), misses(&talkers, search, voices, progress)?);
    let elevation_gap = |ring: usize| device.elevations[rings[ring][0]] - device.elevations[rings[0][0]];
    let other_elevation = match (1..rings.len())
        .find(|&ring| elevation_gap(ring) >= TOLERANCE || ring + 1 == rings.len())
    {
        Some(ring) => {
            Some((elevation_gap(ring), found(&misses(&talkers[ring..=ring], &search.of(&lowest)?, voices, progress)?)))
        }
        None => None,
    };
    let body = search.body().rows(&rings[0]).limited(device.responses.band());
    Ok(Assessment {
        useful_band: useful_band(&body),
        contrast: contrast(&body, search.band()),
        duplicates: duplicates(&lowest.responses, &lowest.angles, search.band()),
        expected_accuracy: found(&missed),
        in_room: room.is_some(),
        at_angles_only: device::Grid::new(&lowest.angles).is_list_of_spots(),
        misses: missed,
        other_elevation,
    })
}
