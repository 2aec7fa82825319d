//! The impulse responses that a step's three sweeps give.

use super::plan::{Plan, STEP_SECONDS, SWEEP_SECONDS, SWEEPS};
use super::sweep::Sweep;
use dsp::{Complex32, signal, spectrum};
use std::f32::consts::TAU;
use std::ops::Range;

/// Seconds of a response before its peak, and in all. The next sweep's response follows soon after.
const LEAD_SECONDS: f64 = 0.04;
const RESPONSE_SECONDS: f64 = 0.53;
const FADE_SECONDS: f64 = 0.01;
/// The band, in hertz, in which responses are compared. Below it a room rumbles, and a small loudspeaker is mute.
const COMPARED: [f64; 2] = [300.0, 7500.0];
/// Seconds by which one sweep's response may lag another's: a drift of 1000 ppm, or a turn.
const REACH_SECONDS: f64 = 0.002;
/// Kirkeby's regularisation, as a share of a sweep's mean power.
const FLOOR: f32 = 1e-3;
/// Bins under this share of the mean power hold only what the others leak.
const EMPTY: f32 = 1e-4;

/// A sharp edge would spread a hum over all frequencies.
fn faded(taps: &[f32], fade: usize) -> Vec<f32> {
    let weight = |tap: usize| (0.25 * TAU * (tap.min(taps.len() - tap) as f32 / fade as f32).min(1.0)).sin().powi(2);
    taps.iter().enumerate().map(|(tap, value)| value * weight(tap)).collect()
}

#[derive(Clone, Copy)]
pub(crate) struct Take<'a> {
    pub samples: &'a [f32],
    pub rate: u32,
}

impl Take<'_> {
    fn length(&self, seconds: f64) -> usize {
        (seconds * f64::from(self.rate)) as usize
    }
}

/// One sweep's frequency response.
#[derive(Clone)]
pub(crate) struct Response {
    bins: Vec<Complex32>,
    rate: u32,
    /// Which of its step's sweeps gave it.
    pub position: usize,
}

impl Response {
    /// The responses of the step that starts at `seconds`, or `None` if the take does not hold all of its sweeps.
    pub fn all_at(take: Take, seconds: f64, plan: &Plan, step: usize, drift: f64) -> Option<[Self; SWEEPS]> {
        let (start, lead, length) = (take.length(seconds), take.length(LEAD_SECONDS), take.length(RESPONSE_SECONDS));
        take.samples.get(start + take.length(SWEEPS as f64 * SWEEP_SECONDS + LEAD_SECONDS))?;
        let early = start.min(lead);
        let held =
            &take.samples[start - early..take.samples.len().min(start + take.length(STEP_SECONDS - LEAD_SECONDS))];
        let offset = dsp::mean(held);
        let mut heard = vec![0.0; lead - early];
        heard.extend(held.iter().map(|sample| sample - offset));
        let size = take.length(STEP_SECONDS + SWEEP_SECONDS).next_power_of_two();
        let (heard, sweeps) = (spectrum(&heard, size), Sweep::all_of(plan, step));
        Some(std::array::from_fn(|position| {
            let played = sweeps[position].spectrum(position, take.rate, drift, size);
            let floor = FLOOR * played[size * 2000 / take.rate.max(8000) as usize].norm_sqr();
            let taps = signal(heard.iter().zip(played).map(|(y, x)| y * x.conj() / (x.norm_sqr() + floor)), size);
            Self {
                bins: spectrum(&faded(&taps[..length], take.length(FADE_SECONDS)), length.next_power_of_two()),
                rate: take.rate,
                position,
            }
        }))
    }

    fn size(&self) -> usize {
        2 * (self.bins.len() - 1)
    }

    fn compared(&self) -> Range<usize> {
        let [low, high] = COMPARED.map(|hertz| (hertz / f64::from(self.rate)).min(0.47) * self.size() as f64);
        low as usize..high as usize
    }

    pub fn energy(&self) -> f32 {
        self.bins[self.compared()].iter().map(Complex32::norm_sqr).sum()
    }

    /// The cross spectrum's phases alone, so that a hum counts for no more than any other bin.
    fn phases(&self, other: &Self) -> Vec<Complex32> {
        let mut phases = vec![Complex32::ZERO; self.bins.len()];
        let floor = EMPTY * self.energy().sqrt() * other.energy().sqrt() / self.compared().len() as f32;
        for bin in self.compared() {
            let cross = self.bins[bin] * other.bins[bin].conj();
            phases[bin] = cross / (cross.norm() + floor + f32::MIN_POSITIVE);
        }
        phases
    }

    /// Samples by which it lags `other`.
    pub fn lag(&self, other: &Self) -> f32 {
        dsp::lag(&self.phases(other), (REACH_SECONDS * f64::from(self.rate)) as usize).0
    }

    /// Moved to the time of `other`.
    pub fn aligned(&self, other: &Self) -> Self {
        self.advanced(self.lag(other))
    }

    fn advanced(&self, samples: f32) -> Self {
        let turn = TAU * samples / self.size() as f32;
        let bins = self.bins.iter().enumerate().map(|(bin, value)| value * Complex32::cis(turn * bin as f32)).collect();
        Self { bins, ..*self }
    }

    /// From 0 for unrelated responses to 1 for equal ones.
    pub fn coherence(&self, other: &Self) -> f32 {
        self.aligned(other).phases(other).iter().map(|phase| phase.re).sum::<f32>() / self.compared().len() as f32
    }

    /// The energy of the difference, after a change of gain such as an automatic control makes.
    pub fn difference(&self, other: &Self) -> f32 {
        let (moved, energies) = (self.aligned(other), [self.energy(), other.energy()]);
        let shared: f64 = self.compared().map(|bin| f64::from((moved.bins[bin] * other.bins[bin].conj()).re)).sum();
        let correlation = shared / (f64::from(energies[0]) * f64::from(energies[1])).sqrt().max(1e-30);
        (energies[0] + energies[1]) * (1.0 - correlation).max(0.0) as f32
    }

    /// The mean impulse response of those sweeps of a step that `guides` has too. Each is shifted as its guide needs,
    /// so that microphones stay in step.
    pub fn mean_taps(step: &[Self; SWEEPS], guides: &[&Self]) -> Vec<f32> {
        let (first, count) = (guides[0], guides.len() as f32);
        let aligned: Vec<Self> = guides.iter().map(|guide| step[guide.position].advanced(guide.lag(first))).collect();
        let mean = (0..first.bins.len())
            .map(|bin| aligned.iter().map(|response| response.bins[bin]).sum::<Complex32>() / count);
        let mut taps = signal(mean, first.size());
        taps.truncate((RESPONSE_SECONDS * f64::from(first.rate)) as usize);
        taps
    }
}
