//! An array's self-test.

use device::{Device, TOLERANCE, distance};
use dsp::Recording;
use localize::{Count, Signal, Solver};
use rayon::prelude::*;
use simulate::{Reverb, Stage};
use speech::RATE;
use support::{Progress, Result, unusable};

/// The directions are tried in rounds, each between those of the last. If the first misses none, it is the only one.
const ROUNDS: usize = 3;
const A_ROUND: usize = 24;
/// A living room, at about a metre and a half.
const ROOM: Reverb = Reverb { rt60: 0.45, direct_to_reverb: -3.0 };
const SNR: f32 = 25.0;

pub struct Rehearsal {
    pub trials: usize,
    /// Each simulated talker that was missed: its angle, and the answer.
    pub misses: Vec<(f32, f32)>,
    /// The typical difference of a direction from the mean one at the first microphone, in dB.
    pub contrast: f32,
}

/// Localizes `voices` from the calibrated angles, in a living room.
pub fn rehearse(device: &Device, solver: &dyn Solver, voices: &[Vec<f32>], progress: &Progress) -> Result<Rehearsal> {
    let angles = &solver.grid().angles[..solver.directions()];
    let directions: Vec<_> = angles.iter().map(|&angle| (angle, device.elevations.first().copied())).collect();
    let Some(responses) = device.array_responses(&directions) else {
        return unusable("needs a calibration of several microphones");
    };
    let stage = Stage::new(angles, responses, RATE);
    let talkers: Vec<_> =
        voices.par_iter().enumerate().map(|(seed, voice)| stage.at_any_angle(voice, ROOM, SNR, seed as u64)).collect();
    let (mut trials, mut misses) = (0, Vec::new());
    for round in 0..ROUNDS {
        let trial = |index: usize| {
            let angle = angles[(index * ROUNDS + round) * angles.len() / (ROUNDS * A_ROUND)];
            let recording = Recording::of(&talkers[(index + 2 * round) % talkers.len()](angle), RATE, RATE);
            Ok((angle, solver.localize(&recording, Count::Exactly(1), Signal::Speech, progress)?.sources[0].angle))
        };
        let answers: Vec<(f32, f32)> = (0..A_ROUND).into_par_iter().map(trial).collect::<Result<_>>()?;
        misses.extend(answers.into_iter().filter(|&(truth, answer)| distance(truth, answer) > TOLERANCE));
        trials += A_ROUND;
        if misses.is_empty() {
            break;
        }
    }
    Ok(Rehearsal { trials, misses, contrast: device::contrast(&device.responses, solver.band()) })
}
