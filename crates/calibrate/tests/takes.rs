//! Takes made from the played signal by plain sums of delays, whose responses are known in closed form.

use calibrate::one_take::{Fault, PLAYED_RATE, Plan, Steps, find_steps, piece, read_header};
use dsp::Complex32;
use std::f32::consts::TAU;
use support::Progress;

const RATE: u32 = 16_000;

fn plan() -> Plan {
    Plan::new(-30.0, 180.0, 30.0, 1.0).unwrap()
}

fn played(plan: &Plan) -> Vec<f32> {
    dsp::resample(&(0..=plan.steps()).flat_map(|index| piece(plan, index)).collect::<Vec<_>>(), PLAYED_RATE, RATE)
}

fn at(seconds: f64) -> usize {
    (seconds * f64::from(RATE)) as usize
}

/// At each step, a reflection of half the level comes so many samples late.
fn reflection_delay(step: usize) -> usize {
    5 + 3 * step
}

/// The device is turned to each step `late(step)` seconds after its start, and is then heard at `gain(step)`.
fn take(late: impl Fn(usize) -> f64, gain: impl Fn(usize) -> f32) -> Vec<f32> {
    let (plan, sound) = (plan(), played(&plan()));
    let hiss = dsp::white_noise(sound.len(), &mut fastrand::Rng::with_seed(1));
    let turns: Vec<usize> = (0..plan.steps()).map(|step| at(plan.start(step) + late(step))).collect();
    let heard = |index: usize| {
        let step = turns.iter().rposition(|&turn| turn <= index).unwrap_or(0);
        gain(step) * (sound[index] + 0.5 * sound[index.saturating_sub(reflection_delay(step))]) + 3e-4 * hiss[index]
    };
    (0..sound.len()).map(heard).collect()
}

fn sound_take() -> Vec<f32> {
    take(|_| -0.5, |_| 1.0)
}

fn heard(take: Vec<f32>) -> Steps {
    find_steps(dsp::Audio::mono(take, RATE), &plan(), &Progress::default()).unwrap()
}

/// Each step with a fault, and whether it was kept. Every kept response must be the true one.
fn faults(heard: &Steps) -> Vec<(usize, Fault, bool)> {
    assert_eq!(heard.steps.len(), 8);
    for (step, taps) in
        heard.steps.iter().enumerate().filter_map(|(step, found)| Some((step, &found.response.as_ref()?.channels()[0])))
    {
        let found = dsp::spectrum(taps, RATE as usize);
        let truth = |hertz: usize| {
            (1.0 + 0.5 * Complex32::cis(-TAU * (hertz * reflection_delay(step)) as f32 / RATE as f32)).norm()
        };
        let ratios: Vec<f32> = (400..7000).step_by(50).map(|hertz| found[hertz].norm() / truth(hertz)).collect();
        let mean = ratios.iter().sum::<f32>() / ratios.len() as f32;
        let spread =
            (ratios.iter().map(|ratio| (ratio / mean - 1.0).powi(2)).sum::<f32>() / ratios.len() as f32).sqrt();
        assert!(spread < 0.03, "step {step} is off by {spread}");
    }
    let fault =
        |(step, found): (usize, &calibrate::one_take::Step)| Some((step, found.fault?, found.response.is_some()));
    heard.steps.iter().enumerate().filter_map(fault).collect()
}

#[test]
fn the_sound_alone_tells_its_plan() {
    for plan in [plan(), Plan::new(0.0, 360.0, 10.0, 2.5).unwrap(), Plan::new(-11.25, 50.0, 11.25, 7.3).unwrap()] {
        let intro = [vec![0.0; 12_345], dsp::resample(&piece(&plan, 0), PLAYED_RATE, 22_050)].concat();
        assert_eq!(read_header(&intro, 22_050), Ok(Some(plan)));
    }
    assert_eq!(read_header(&dsp::white_noise(200_000, &mut fastrand::Rng::with_seed(2)), RATE), Ok(None));
    assert_eq!(read_header(&[], RATE), Ok(None));
}

#[test]
fn a_circle_does_not_come_back_to_its_first_angle() {
    let angles = |first, last, step| {
        let plan = Plan::new(first, last, step, 2.0).unwrap();
        (plan.steps(), plan.angle(plan.steps() - 1))
    };
    assert_eq!(angles(0.0, 360.0, 10.0), (36, 350.0));
    assert_eq!(angles(-180.0, 180.0, 22.5), (16, 157.5));
    assert_eq!(angles(-90.0, 90.0, 45.0), (5, 90.0));
    assert_eq!(angles(0.0, 360.0, 7.0), (51, 350.0));
}

#[test]
fn responses_and_drift_are_measured_in_a_take_that_starts_early() {
    for ppm in [-100.0, 0.0, 400.0] {
        let found = heard([vec![0.0; 54_321], dsp::stretched(&sound_take(), ppm * 1e-6)].concat());
        assert_eq!(faults(&found), []);
        assert!((f64::from(found.drift) - ppm).abs() < 3.0, "{} for {ppm}", found.drift);
        assert!(!found.still);
    }
}

#[test]
fn a_step_in_deep_shadow_is_found() {
    assert_eq!(faults(&heard(take(|_| -0.5, |step| if step % 7 < 2 { 0.03 } else { 1.0 }))), []);
}

#[test]
fn a_cough_costs_one_sweep_and_a_long_one_the_step() {
    let mut take = sound_take();
    let cough = dsp::white_noise(at(1.8), &mut fastrand::Rng::with_seed(3));
    for (step, from, seconds) in [(1, 0.2, 0.2), (5, 0.0, 1.8)] {
        let spoiled = take[at(plan().start(step) + from)..].iter_mut();
        spoiled.zip(&cough[..at(seconds)]).for_each(|(sample, cough)| *sample += 0.3 * cough);
    }
    assert_eq!(faults(&heard(take)), [(1, Fault::Disturbed, true), (5, Fault::Disturbed, false)]);
}

#[test]
fn no_response_is_kept_under_a_wrong_angle() {
    let with_turn = |seconds: f64| faults(&heard(take(|step| if step == 3 { seconds } else { -0.5 }, |_| 1.0)));
    assert_eq!(with_turn(0.58), [(3, Fault::Late, true)]);
    assert_eq!(with_turn(0.9), [(3, Fault::Late, false)]);
    assert_eq!(with_turn(1.5), [(3, Fault::Late, false)]);
    assert_eq!(with_turn(2.5), [(3, Fault::Unturned, false)]);
    // Turned on after the first sweep of the step before.
    assert_eq!(with_turn(-2.7), [(2, Fault::Disturbed, false)]);
}

#[test]
fn a_take_may_be_cut_or_paused_and_a_step_played_again() {
    let (plan, whole) = (plan(), sound_take());
    let cut = whole[at(plan.start(0) + 1.0)..at(plan.start(6) + 1.0)].to_vec();
    assert_eq!(faults(&heard(cut)), [0, 6, 7].map(|step| (step, Fault::Missing, false)));

    let missed = take(|step| if step == 3 { 2.5 } else { -0.5 }, |_| 1.0);
    let (before, after) = missed.split_at(at(plan.end(4) + 0.5));
    let again = &whole[at(plan.start(3) - 0.4)..at(plan.end(3))];
    assert_eq!(faults(&heard([before, &[0.0; 70_001], after, again].concat())), []);
}

#[test]
fn another_plan_a_hum_and_silence_hold_no_step() {
    let hum = (0..at(30.0)).map(|index| (TAU * 1000.0 * (index % 16) as f32 / RATE as f32).sin()).collect();
    for other in [played(&Plan::new(-30.0, 210.0, 30.0, 1.0).unwrap()), hum, vec![0.0; at(30.0)], Vec::new()] {
        assert!(heard(other).steps.is_empty());
    }
}

#[test]
fn a_device_that_was_never_turned_is_noticed() {
    let found = heard(played(&plan()));
    assert!(found.still && found.steps.iter().all(|step| step.fault.is_none()));
    assert!(heard(take(|step| if step == 0 { 0.0 } else { 1e3 }, |_| 1.0)).still);
}
