//! An array's self-test.

use device::{Device, TOLERANCE, distance};
use dsp::Recording;
use localize::{Count, Signal, Solver};
use rayon::prelude::*;
use simulate::{Reverb, Scene, Stage, Talker};
use speech::RATE;
use support::{Progress, Result, unusable};

const TRIALS: usize = 72;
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
    let trial = |index: usize| {
        let (angle, speech) = (angles[index * angles.len() / TRIALS], voices[index % voices.len()].clone());
        let scene = Scene {
            length: speech.len(),
            talkers: vec![Talker { speech, angle, speed: 0.0 }],
            snr: SNR,
            noise: None,
            reverb: Some(ROOM),
        };
        let recording = Recording::of(stage.render(&scene, index as u64)[0].channels(), RATE, RATE);
        Ok((angle, solver.localize(&recording, Count::Exactly(1), Signal::Speech, progress)?.sources[0].angle))
    };
    let mut misses: Vec<(f32, f32)> = (0..TRIALS).into_par_iter().map(trial).collect::<Result<_>>()?;
    misses.retain(|&(truth, answer)| distance(truth, answer) > TOLERANCE);
    Ok(Rehearsal { trials: TRIALS, misses, contrast: device::contrast(&device.responses, solver.band()) })
}
