//! Offsets and thumps, which would pass for the level of the recording.

use dsp::Complex32;

/// Bins that no voice reaches: up to 63 Hz. And those above them, up to 500 Hz, that they are held to.
const UNDER_VOICES: usize = 3;
const LOW_VOICES: usize = 17;

/// Turns the lowest bins down to the loudest of those just above. Unlike a filter, that leaves a voice's phase alone.
/// It comes last, since a rumble that came and went with the voice would pass for a part of it.
pub(crate) fn tame(spectrum: &mut [Complex32]) {
    let (rumble, voice) = spectrum.split_at_mut(UNDER_VOICES.min(spectrum.len()));
    let ceiling = voice.iter().take(LOW_VOICES - UNDER_VOICES).map(Complex32::norm_sqr).fold(0.0, f32::max);
    for value in rumble.iter_mut().filter(|value| value.norm_sqr() > ceiling) {
        *value *= ceiling / value.norm_sqr();
    }
}

/// Where the tracked noise is mostly a rumble, nothing under 47 Hz is kept.
pub(crate) fn remove_steady(spectrum: &mut [Complex32], noise: &[f32]) {
    let (rumble, rest) = noise.split_at(UNDER_VOICES.min(noise.len()));
    if kernels::sum(rumble) > 3.0 * kernels::sum(rest) {
        spectrum[..2].fill(Complex32::ZERO);
    }
}

/// Follows the offset so slowly that a voice's phase turns by a hundredth of a radian.
pub(crate) struct Offset {
    value: f64,
    heard: u32,
    memory: u32,
}

impl Offset {
    pub fn new(sample_rate: u32) -> Self {
        Self { value: 0.0, heard: 0, memory: sample_rate / 4 }
    }

    pub fn removed(&mut self, samples: &[f32]) -> Vec<f32> {
        let step = |&sample: &f32| {
            self.heard = self.memory.min(self.heard + 1);
            self.value += (f64::from(sample) - self.value) * f64::from(self.heard).recip();
            // Digital silence stays silent.
            if sample == 0.0 && self.value.abs() < 1e-3 { 0.0 } else { (f64::from(sample) - self.value) as f32 }
        };
        samples.iter().map(step).collect()
    }
}
