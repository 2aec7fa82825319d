//! Voice activity detection for long recordings, from the response estimator's speech probabilities.

use crate::RATE;
use crate::estimator::ResponseEstimator;
use crate::estimator::frames::{Frames, HOP, WINDOW, bins_of};
use dsp::{Band, HighPass, Resampler};
use std::sync::Arc;

/// The number of frames that are classified at once, and of frames on each side that only give context.
const BLOCK: usize = 128;
const MARGIN: usize = 48;
const FRAME_SECONDS: f64 = HOP as f64 / RATE as f64;
/// What lies under this is taken for rumble, and counts neither as speech nor as noise.
const LOWEST_HERTZ: f64 = 130.0;
/// Probabilities at which a frame is speech, and surely so. A span needs `SURE_FRAMES` of the latter.
const LIKELY: f32 = 0.4;
const SURE: f32 = 0.85;
const SURE_FRAMES: usize = 10;
/// Seconds: the longest pause within a span, and the faint start and end that a span is given.
const BRIDGED: f64 = 0.9;
const PADDING: f64 = 0.15;
/// What is under this share of the speech's power, and under this many times the noise's, is one of the noise's own bursts.
const BURST_TO_SPEECH: f64 = 0.2;
const BURST_TO_NOISE: f64 = 5.0;

#[derive(Clone, Copy)]
struct Run {
    speech: bool,
    start: usize,
    end: usize,
    energy: f64,
    sure_frames: usize,
}

pub struct Activity {
    /// Start and end in seconds, with short pauses bridged.
    pub speech: Vec<(f64, f64)>,
    /// Every pause, however short: where the recording can be cut.
    pub pauses: Vec<(f64, f64)>,
    /// Speech within the spans over the noise between them, in dB. `None` if either is missing.
    pub snr: Option<f64>,
}

pub struct SpeechDetector {
    estimator: Arc<ResponseEstimator>,
    band: Band,
    resampler: Resampler,
    rumble: HighPass,
    /// Samples from `context` frames before the next frame to classify.
    pending: Vec<f32>,
    context: usize,
    runs: Vec<Run>,
}

impl SpeechDetector {
    pub fn new(estimator: Arc<ResponseEstimator>, sample_rate: u32) -> Self {
        Self {
            estimator,
            band: Band::of_rate(sample_rate, RATE),
            resampler: Resampler::sharp(sample_rate, RATE),
            rumble: HighPass::new(LOWEST_HERTZ, RATE, 3),
            pending: Vec::new(),
            context: 0,
            runs: Vec::new(),
        }
    }

    pub fn push(&mut self, samples: &[f32], last: bool) {
        let mut resampled = Vec::new();
        self.resampler.push(samples, last, &mut resampled);
        self.pending.extend(self.rumble.filter(&resampled));
        loop {
            let ready = (self.pending.len().saturating_sub(WINDOW - HOP) / HOP).saturating_sub(self.context);
            let count = if last && ready < BLOCK + MARGIN { ready } else { BLOCK };
            if count == 0 || (!last && ready < BLOCK + MARGIN) {
                return;
            }
            self.classify(count, self.context + ready.min(count + MARGIN));
            let spent = (self.context + count).saturating_sub(MARGIN);
            self.pending.drain(..spent * HOP);
            self.context += count;
            self.context -= spent;
        }
    }

    fn classify(&mut self, count: usize, with_context: usize) {
        let mut samples = self.pending[..(with_context - 1) * HOP + WINDOW].to_vec();
        let level = f64::from(dsp::normalize(&mut samples));
        // Digital silence is raised to 50 dB under the sound, where the estimator expects a background.
        let frames = Frames::over(2e-3, &samples);
        let speech_probabilities = self.estimator.speech_probabilities(&frames, 0..frames.count(), &bins_of(self.band));
        for frame in self.context..self.context + count {
            let (speech, start) = (speech_probabilities[frame] > LIKELY, self.runs.last().map_or(0, |run| run.end));
            let energy = level * level * dsp::energy(&samples[frame * HOP + HOP / 2..][..HOP]);
            let run = Run {
                speech,
                start,
                end: start + 1,
                energy,
                sure_frames: usize::from(speech_probabilities[frame] > SURE),
            };
            push_run(&mut self.runs, run);
        }
    }

    /// Call after the last `push`.
    pub fn activity(&self) -> Activity {
        let total = self.runs.last().map_or(0, |run| run.end);
        let inside = |run: &Run| run.start > 0 && run.end < total;
        let seconds = |run: &Run| (run.end - run.start) as f64 * FRAME_SECONDS;
        let (speech, noise) = (power(&self.runs, true).unwrap_or(0.0), power(&self.runs, false).unwrap_or(0.0));
        let faintest = (BURST_TO_SPEECH * speech).min(BURST_TO_NOISE * noise);
        let audible = relabelled(&self.runs, |run| run.speech && power(&[*run], true) > Some(faintest));
        let bridged = relabelled(&audible, |run| run.speech || (inside(run) && seconds(run) < BRIDGED));
        let runs = relabelled(&bridged, |run| run.speech && run.sure_frames >= SURE_FRAMES);
        let span = |run: &Run, margin: f64| {
            (
                ((run.start as f64 + 0.5) * FRAME_SECONDS - margin).max(0.0),
                ((run.end as f64 + 0.5) * FRAME_SECONDS + margin).min((total + 1) as f64 * FRAME_SECONDS),
            )
        };
        let noise = power(&runs, false).or(power(&self.runs, false));
        Activity {
            speech: runs.iter().filter(|run| run.speech).map(|run| span(run, PADDING)).collect(),
            pauses: self.runs.iter().filter(|run| !run.speech).map(|run| span(run, 0.0)).collect(),
            snr: power(&runs, true)
                .zip(noise)
                .map(|(both, noise)| (10.0 * ((both - noise).max(1e-3 * both) / noise).log10()).min(100.0)),
        }
    }
}

/// The mean energy of a frame, in the runs of one kind.
fn power(runs: &[Run], speech: bool) -> Option<f64> {
    let (energy, frames) = runs
        .iter()
        .filter(|run| run.speech == speech)
        .fold((0.0, 0), |(energy, frames), run| (energy + run.energy, frames + run.end - run.start));
    (frames > 0).then(|| energy / frames as f64)
}

fn push_run(runs: &mut Vec<Run>, run: Run) {
    match runs.last_mut() {
        Some(last) if last.speech == run.speech => {
            *last = Run {
                end: run.end,
                energy: last.energy + run.energy,
                sure_frames: last.sure_frames + run.sure_frames,
                ..*last
            }
        }
        _ => runs.push(run),
    }
}

fn relabelled(runs: &[Run], is_speech: impl Fn(&Run) -> bool) -> Vec<Run> {
    let mut merged = Vec::new();
    runs.iter().for_each(|run| push_run(&mut merged, Run { speech: is_speech(run), ..*run }));
    merged
}
