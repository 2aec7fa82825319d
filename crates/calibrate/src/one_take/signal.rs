//! The signal as it is played: the header, a count-in, and each step's sweeps with the chime that follows them.

use super::header::{TONE_SECONDS, tones};
use super::plan::{Plan, STEP_SECONDS};
use super::sweep::Sweep;
use std::f32::consts::{PI, TAU};

pub const PLAYED_RATE: u32 = 48_000;
/// Leaves room for an MP3's overshoot, and spares a small loudspeaker.
const LEVEL: f32 = 0.5;
/// A wireless loudspeaker needs a moment to wake.
const HEADER_START: f64 = 0.5;
const LOWEST_CHIME: f32 = 523.25;
const CHIMES_APART: f64 = 0.14;
/// The tick that says "hands off" comes this long before a step.
const WARNING_SECONDS: f64 = 0.35;

fn index(seconds: f64) -> usize {
    (seconds * f64::from(PLAYED_RATE)).round() as usize
}

/// `shape` is the loudness over the note's length, from 0 to 1.
fn add_note(sound: &mut [f32], start: f64, seconds: f64, hertz: f32, shape: impl Fn(f32) -> f32) {
    let length = index(seconds);
    for (at, sample) in sound[index(start)..].iter_mut().take(length).enumerate() {
        *sample += shape(at as f32 / length as f32) * (TAU * hertz * at as f32 / PLAYED_RATE as f32).sin();
    }
}

fn add_chime(sound: &mut [f32], start: f64, semitones: f32) {
    let struck = |x: f32| (60.0 * x).min(1.0) * (1.0 - x).powi(3);
    for (overtone, level) in [(1.0, 0.3), (2.0, 0.1)] {
        add_note(sound, start, 0.4, overtone * LOWEST_CHIME * (semitones / 12.0).exp2(), |x| level * struck(x));
    }
}

fn add_tick(sound: &mut [f32], start: f64) {
    add_note(sound, start, 0.04, 1800.0, |x| 0.15 * (PI * x).sin().powi(2));
}

fn intro(plan: &Plan) -> Vec<f32> {
    let mut sound = vec![0.0; index(plan.start(0))];
    for (position, hertz) in tones(plan).enumerate() {
        let start = HEADER_START + position as f64 * TONE_SECONDS;
        add_note(&mut sound, start, TONE_SECONDS, hertz, |x| 0.2 * (12.0 * x.min(1.0 - x)).min(1.0));
    }
    (0..3).for_each(|tick| add_tick(&mut sound, plan.start(0) - WARNING_SECONDS - 0.7 * f64::from(tick)));
    sound
}

fn step(plan: &Plan, step: usize) -> Vec<f32> {
    let is_last = step + 1 == plan.steps();
    let until = if is_last { plan.seconds() } else { plan.start(step + 1) };
    let mut sound = vec![0.0; index(until) - index(plan.start(step))];
    for (position, sweep) in Sweep::all_of(plan, step).iter().enumerate() {
        sound
            .iter_mut()
            .zip(sweep.samples(position, PLAYED_RATE.into()))
            .for_each(|(sum, sample)| *sum += LEVEL * sample);
    }
    // The pitch climbs an octave through each quarter, and a falling chord ends the round.
    let notes = if is_last {
        vec![12.0, 7.0, 4.0, 0.0, -5.0]
    } else {
        add_tick(&mut sound, STEP_SECONDS + plan.turn_seconds() - WARNING_SECONDS);
        vec![(12.0 * plan.quarter(step + 1).1).round() as f32; plan.chimes(step + 1)]
    };
    for (position, semitones) in notes.into_iter().enumerate() {
        add_chime(&mut sound, STEP_SECONDS + position as f64 * CHIMES_APART, semitones);
    }
    sound
}

/// Piece 0 is the intro, and each further one a step with its cue. Joined, they are the signal.
pub fn piece(plan: &Plan, piece: usize) -> Vec<f32> {
    piece.checked_sub(1).map_or_else(|| intro(plan), |index| step(plan, index))
}
