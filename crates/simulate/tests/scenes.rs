//! Scenes through responses that are pure delays, whose result is known in closed form.

use dsp::{energy, white_noise};
use fastrand::Rng;
use ndarray::Array3;
use simulate::{Noise, Reverb, Scene, Stage, Talker};

const RATE: usize = 16_000;

/// From the direction `d` of 0°, 90°, 180° and 270°, the second microphone lags the first by `d` samples.
fn stage() -> Stage {
    let delay = |(direction, microphone, tap): (usize, usize, usize)| f32::from(tap == direction * microphone);
    Stage::new(&[0.0, 90.0, 180.0, 270.0], Array3::from_shape_fn((4, 2, 4), delay), RATE as u32)
}

fn scene(angle: f32, speed: f32, snr: f32) -> Scene {
    let speech = white_noise(RATE, &mut Rng::with_seed(1));
    Scene { length: RATE, talkers: vec![Talker { speech, angle, speed }], snr, noise: None, reverb: None }
}

fn decibels(signal: &[f32], rest: &[f32]) -> f64 {
    10.0 * (energy(signal) / energy(rest)).log10()
}

fn difference(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The delay of the second microphone over these samples, if it is a pure one.
fn delay(channels: &[Vec<f32>], samples: std::ops::Range<usize>) -> Option<usize> {
    (0..4).find(|lag| samples.clone().all(|n| (channels[1][n] - channels[0][n - lag]).abs() < 1e-4))
}

#[test]
fn a_talker_is_played_through_the_nearest_direction() {
    for (angle, lag) in [(10.0, 0), (170.0, 2), (-80.0, 3)] {
        assert_eq!(delay(stage().render(&scene(angle, 0.0, 120.0), 0)[0].channels(), 4..RATE), Some(lag));
    }
}

#[test]
fn a_moving_talker_passes_each_direction_in_its_time() {
    let mixture = &stage().render(&scene(0.0, 270.0, 120.0), 0)[0];
    let delays = [4, RATE / 3, 2 * RATE / 3, RATE - 200].map(|start| delay(mixture.channels(), start..start + 200));
    assert_eq!(delays, [0, 1, 2, 3].map(Some));
}

#[test]
fn every_kind_of_noise_comes_at_the_stated_snr() {
    let noise = |angle| Some(Noise { samples: white_noise(3 * RATE, &mut Rng::with_seed(2)), angle });
    for noise in [None, noise(None), noise(Some(90.0))] {
        let signals = stage().render(&Scene { noise, ..scene(0.0, 0.0, 7.0) }, 0);
        let (mixture, clean) = (&signals[0].channels()[0], &signals[1].channels()[0]);
        let snr = decibels(clean, &difference(mixture, clean));
        assert!((snr - 7.0).abs() < 0.2, "{snr}");
    }
}

#[test]
fn reverberation_has_the_stated_ratio_and_decay() {
    let mut click = vec![0.0; RATE];
    click[0] = 1.0;
    let talkers = vec![Talker { speech: click, angle: 0.0, speed: 0.0 }];
    let reverb = Some(Reverb { rt60: 0.6, direct_to_reverb: 4.0 });
    let signals = stage().render(&Scene { talkers, reverb, ..scene(0.0, 0.0, 120.0) }, 0);
    let response = &signals[1].channels()[0];
    let ratio = decibels(&response[..1], &response[1..]);
    // A tenth of a second is a sixth of the reverberation time, and so 10 dB.
    let decay = decibels(&response[1600..3200], &response[3200..4800]);
    assert!((ratio - 4.0).abs() < 0.4 && (decay - 10.0).abs() < 0.7, "{ratio}, {decay}");
}

#[test]
fn the_talkers_sum_to_the_clean_signal_and_the_seed_decides_the_rest() {
    let mut two = scene(0.0, 0.0, 10.0);
    two.talkers.push(Talker { speech: white_noise(2 * RATE, &mut Rng::with_seed(3)), angle: 90.0, speed: 0.0 });
    let first_channels =
        |seed| stage().render(&two, seed).iter().map(|audio| audio.channels()[0].clone()).collect::<Vec<_>>();
    let signals = first_channels(5);
    assert!(decibels(&signals[1], &difference(&difference(&signals[1], &signals[2]), &signals[3])) > 100.0);
    assert!(signals == first_channels(5) && signals != first_channels(6));
}
