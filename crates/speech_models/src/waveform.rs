//! A network on windows of samples at 16 kHz, which fade into each other.

use crate::RATE;
use dsp::{Resampler, Window};
use network::Stack;

pub const WINDOW: usize = 4096;
const HOP: usize = WINDOW / 2;
pub(crate) const WINDOWS_A_SECOND: f64 = RATE as f64 / HOP as f64;

/// The network takes a window divided by this, and its output is scaled back.
pub fn unit_scale(samples: &[f32]) -> f32 {
    (dsp::energy(samples) / samples.len() as f64).sqrt() as f32 + 1e-20
}

pub struct Waveform {
    stack: Stack,
    down: Resampler,
    up: Resampler,
    pending: Vec<f32>,
    /// The second half of the last window's change; none before the first.
    tail: Option<Vec<f32>>,
    /// The input, and what is to be added to it. So a band above the network's stays as it is.
    waiting: [Vec<f32>; 2],
}

impl Waveform {
    pub(crate) fn new(stack: Stack, sample_rate: u32) -> Self {
        let (down, up) = (Resampler::sharp(sample_rate, RATE), Resampler::sharp(RATE, sample_rate));
        Self { stack, down, up, pending: vec![0.0; HOP], tail: None, waiting: Default::default() }
    }

    pub(crate) fn push(&mut self, samples: &[f32], last: bool) -> Vec<f32> {
        self.down.push(samples, last, &mut self.pending);
        self.pending.resize(self.pending.len() + if last { 2 * WINDOW } else { 0 }, 0.0);
        let (fade, mut change, mut used) = (Window::Hann.samples(WINDOW), Vec::new(), 0);
        while let Some(window) = self.pending.get(used..used + WINDOW) {
            let scale = unit_scale(window);
            let mut output = self.stack.clone().run(&window.iter().map(|sample| sample / scale).collect::<Vec<_>>());
            output.iter_mut().zip(&fade).for_each(|(sample, fade)| *sample *= scale * fade);
            let tail = self.tail.replace(output.split_off(HOP));
            change.extend(tail.iter().flatten().zip(output).map(|(old, new)| old + new));
            used += HOP;
        }
        self.pending.drain(..used);
        let [input, added] = &mut self.waiting;
        input.extend_from_slice(samples);
        self.up.push(&change, last, added);
        let ready = input.len().min(added.len());
        input.drain(..ready).zip(added.drain(..ready)).map(|(sample, change)| sample + change).collect()
    }
}
