//! From a stream to the tracker's steps. They do not depend on how the stream was cut into chunks.

use crate::people::Step;
use dsp::{Band, Recording, Resampler};
use localize::{Detections, Detector, Signal, Solver};
use speech::RATE;
use speech::voice::VoiceEncoder;
use std::ops::Range;
use std::sync::Arc;
use support::Result;

/// Seconds between two tests of an array's calibration against the stream.
const CHECKED_EVERY: f64 = 1.0;

/// Seconds of digital silence after which the sound before it is no context.
const FORGOTTEN: f64 = 1.0;
/// A detector takes its gain from its first sound, so one that is this much louder (80 dB) needs a new detector.
const LOUDER: f32 = 1e4;

/// The number of samples at 16 kHz.
pub(crate) fn samples_in(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

/// The largest difference from the first sample of a channel, which is 0 for digital silence.
fn swing(block: &[&[f32]]) -> f32 {
    let of_channel = |samples: &&[f32]| {
        let first = samples.first().copied().unwrap_or(0.0);
        kernels::wide!(samples.iter().fold(0, |most, sample| (sample - first).abs().to_bits().max(most)))
    };
    f32::from_bits(block.iter().map(of_channel).max().unwrap_or(0))
}

type NewDetector = Box<dyn Fn() -> Option<Box<dyn Detector>> + Send>;

/// The latest samples of a stream, at 16 kHz.
pub struct Hearing {
    new_detector: NewDetector,
    /// Each microphone's resampler and latest samples, which follow `dropped` earlier ones.
    channels: Vec<(Resampler, Vec<f32>)>,
    dropped: usize,
    encoder: VoiceEncoder,
    detector: Option<Box<dyn Detector>>,
    /// Samples of digital silence since the last sound.
    muted: usize,
    /// The level of the first sound that the detector heard.
    first_swing: f32,
    /// The sample from which the calibration is to be tested again.
    next_check: usize,
    reference: usize,
}

impl Hearing {
    pub fn new(solver: Arc<dyn Solver>, sample_rate: u32, signal: Signal, encoder: VoiceEncoder) -> Result<Self> {
        let (band, microphones) = (solver.band_at(sample_rate)?, solver.microphones());
        Ok(Self::with_detector(
            Box::new(move || solver.clone().detector(band, signal)),
            microphones,
            sample_rate,
            encoder,
        ))
    }

    pub fn with_detector(
        new_detector: NewDetector,
        microphones: usize,
        sample_rate: u32,
        encoder: VoiceEncoder,
    ) -> Self {
        Self {
            channels: (0..microphones).map(|_| (Resampler::live(sample_rate, RATE), Vec::new())).collect(),
            detector: new_detector(),
            new_detector,
            dropped: 0,
            encoder,
            muted: 0,
            first_swing: 0.0,
            next_check: 0,
            reference: 0,
        }
    }

    pub fn has_detector(&self) -> bool {
        self.detector.is_some()
    }

    /// Returns the number of samples that have arrived in all.
    pub fn push(&mut self, block: &[Vec<f32>], last: bool) -> usize {
        for ((resampler, recent), samples) in self.channels.iter_mut().zip(block) {
            resampler.push(samples, last, recent);
        }
        self.dropped + self.channels[0].1.len()
    }

    pub fn forget_before(&mut self, sample: usize) {
        let spent = sample.saturating_sub(self.dropped).min(self.channels[0].1.len());
        self.channels.iter_mut().for_each(|(_, recent)| drop(recent.drain(..spent)));
        self.dropped += spent;
    }

    /// These samples of each microphone.
    pub fn samples(&self, range: Range<usize>) -> Vec<&[f32]> {
        self.channels.iter().map(|(_, recent)| &recent[range.start - self.dropped..range.end - self.dropped]).collect()
    }

    /// The first microphone that worked in the last step.
    pub fn reference(&self) -> usize {
        self.reference
    }

    /// The `seconds` that end with the `new` samples. `None` if those are digital silence, or too few.
    pub(crate) fn window(&self, new: Range<usize>, seconds: f64, solver: &dyn Solver, band: Band) -> Option<Recording> {
        let latest = |length: usize| self.samples(new.end.saturating_sub(length.max(new.len()))..new.end);
        if swing(&latest(0)) == 0.0 {
            return None;
        }
        let mut window = Recording::of(&latest(samples_in(seconds)), RATE, solver.sample_rate());
        window.band = band;
        window.require_sound(solver.window()).is_ok().then_some(window)
    }

    /// The step of the `new` samples, which must follow those of the last one.
    pub fn step(&mut self, new: Range<usize>) -> Step {
        let check = new.end >= self.next_check;
        let span = new.start - self.dropped..new.end - self.dropped;
        let block: Vec<&[f32]> = self.channels.iter().map(|(_, recent)| &recent[span.clone()]).collect();
        let swing = swing(&block);
        let muted = swing == 0.0;
        if !muted && (self.muted > samples_in(FORGOTTEN) || swing > LOUDER * self.first_swing) {
            (self.detector, self.first_swing) = ((self.new_detector)(), swing);
        }
        self.muted = if muted { self.muted + new.len() } else { 0 };
        let detector = self.detector.as_mut().filter(|_| !muted);
        let detections = detector.map_or_else(Detections::default, |detector| detector.detect(&block, check));
        if check && detections.mismatch_log_odds.is_some() {
            self.next_check = new.end + samples_in(CHECKED_EVERY);
        }
        self.reference = dsp::sound_channels(self.channels.len(), &detections.faults).first().copied().unwrap_or(0);
        let voice = self.encoder.push(block[self.reference]);
        Step { seconds: new.len() as f32 / RATE as f32, muted, detections, voice }
    }
}
