//! Where a long recording holds speech, by the listener's ear for it.

use crate::listener::Listener;
use crate::listener::frames::{self, HOP, WINDOW, frequency};
use crate::spectra::Band;
use crate::{RATE, tune};
use dsp::Resampler;
use std::sync::Arc;

/// Frames judged at once, and frames on each side that only give context.
const BLOCK: usize = 128;
const MARGIN: usize = 48;
const FRAME_SECONDS: f64 = HOP as f64 / RATE as f64;

#[derive(Clone, Copy)]
struct Run {
    speech: bool,
    start: usize,
    end: usize,
    energy: f64,
    /// The sum of the frames' probabilities of speech, where they are high.
    certainty: f32,
}

pub struct Activity {
    /// Start and end in seconds, with short pauses bridged.
    pub speech: Vec<(f64, f64)>,
    /// Every pause, however short: the places to cut.
    pub pauses: Vec<(f64, f64)>,
    /// Speech within the spans over the noise between them, in dB. `None` if either is missing.
    pub snr: Option<f64>,
}

pub struct SpeechDetector {
    listener: Arc<Listener>,
    band: Band,
    resampler: Resampler,
    /// Samples from `context` frames before the next frame to judge.
    pending: Vec<f32>,
    context: usize,
    runs: Vec<Run>,
}

impl SpeechDetector {
    pub fn new(listener: Arc<Listener>, sample_rate: u32) -> Self {
        Self { listener, band: Band::of_rate(sample_rate, RATE), resampler: Resampler::sharp(sample_rate, RATE), pending: Vec::new(), context: 0, runs: Vec::new() }
    }

    pub fn push(&mut self, samples: &[f32], last: bool) {
        self.resampler.push(samples, last, &mut self.pending);
        loop {
            let ready = (self.pending.len().saturating_sub(WINDOW - HOP) / HOP).saturating_sub(self.context);
            let count = if last && ready < BLOCK + MARGIN { ready } else { BLOCK };
            if count == 0 || (!last && ready < BLOCK + MARGIN) {
                return;
            }
            self.judge(count, self.context + ready.min(count + MARGIN));
            let spent = (self.context + count).saturating_sub(MARGIN);
            self.pending.drain(..spent * HOP);
            self.context += count;
            self.context -= spent;
        }
    }

    fn judge(&mut self, count: usize, heard: usize) {
        let mut samples = self.pending[..(heard - 1) * HOP + WINDOW].to_vec();
        let offset = nmf::kernel::sum(&samples) / samples.len() as f32;
        samples.iter_mut().for_each(|sample| *sample -= offset);
        let level = f64::from(dsp::normalize(&mut samples));
        // Digital silence is raised to 50 dB under the sound, where the listener expects a background.
        let frames = frames::frames(&samples) + 2e-3;
        let talking = self.listener.attend(frames.view(), &std::array::from_fn(|bin| f32::from(self.band.holds(frequency(bin))))).talking;
        for frame in self.context..self.context + count {
            let (speech, start) = (talking[frame] > tune("VT", 0.5), self.runs.last().map_or(0, |run| run.end));
            let energy = level * level * dsp::energy(&samples[frame * HOP + HOP / 2..][..HOP]);
            let run = Run { speech, start, end: start + 1, energy, certainty: f32::from(talking[frame] > tune("VC", 0.85)) };
            push_run(&mut self.runs, run);
        }
    }

    /// Call after the last `push`.
    pub fn activity(&self) -> Activity {
        let total = self.runs.last().map_or(0, |run| run.end);
        let inside = |run: &Run| run.start > 0 && run.end < total;
        let seconds = |run: &Run| (run.end - run.start) as f64 * FRAME_SECONDS;
        let (speech, noise) = (power(&self.runs, true).unwrap_or(0.0), power(&self.runs, false).unwrap_or(0.0));
        // What is far under the speech and hardly over the noise is one of the noise's own bursts.
        let faintest = (f64::from(tune("FS", 0.2)) * speech).min(f64::from(tune("FN", 5.0)) * noise);
        let audible = relabelled(&self.runs, |run| run.speech && power(&[*run], true) > Some(faintest));
        let bridged = relabelled(&audible, |run| run.speech || (inside(run) && seconds(run) < tune("GAP", 0.7).into()));
        let runs = relabelled(&bridged, |run| run.speech && run.certainty >= tune("VN", 8.0));
        let span = |run: &Run, margin: f64| (((run.start as f64 + 0.5) * FRAME_SECONDS - margin).max(0.0), ((run.end as f64 + 0.5) * FRAME_SECONDS + margin).min((total + 1) as f64 * FRAME_SECONDS));
        let noise = power(&runs, false).or(power(&self.runs, false));
        Activity {
            speech: runs.iter().filter(|run| run.speech).map(|run| span(run, tune("PAD", 0.2).into())).collect(),
            pauses: self.runs.iter().filter(|run| !run.speech).map(|run| span(run, 0.0)).collect(),
            snr: power(&runs, true).zip(noise).map(|(both, noise)| (10.0 * ((both - noise).max(1e-3 * both) / noise).log10()).min(100.0)),
        }
    }
}

/// The mean energy of a frame, in the runs of one kind.
fn power(runs: &[Run], speech: bool) -> Option<f64> {
    let (energy, frames) = runs.iter().filter(|run| run.speech == speech).fold((0.0, 0), |(energy, frames), run| (energy + run.energy, frames + run.end - run.start));
    (frames > 0).then(|| energy / frames as f64)
}

fn push_run(runs: &mut Vec<Run>, run: Run) {
    match runs.last_mut() {
        Some(last) if last.speech == run.speech => *last = Run { end: run.end, energy: last.energy + run.energy, certainty: last.certainty + run.certainty, ..*last },
        _ => runs.push(run),
    }
}

fn relabelled(runs: &[Run], is_speech: impl Fn(&Run) -> bool) -> Vec<Run> {
    let mut merged = Vec::new();
    runs.iter().for_each(|run| push_run(&mut merged, Run { speech: is_speech(run), ..*run }));
    merged
}
