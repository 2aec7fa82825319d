//! Integrated loudness (ITU-R BS.1770).

use ebur128::{EbuR128, Mode};

/// The standard gives its filters at this rate alone.
const STANDARD_RATE: u32 = 48_000;

pub struct LoudnessMeter {
    meter: Option<EbuR128>,
    excess: f64,
    channels: usize,
    /// Samples between the starts of two blocks, and since the last start.
    step: usize,
    spare: usize,
}

/// ebur128 leaves the numerator of its 38 Hz high-pass at (1, -2, 1), so the pass band's gain, in dB, grows as the rate falls.
fn pass_band_gain(rate: u32) -> f64 {
    let k = (std::f64::consts::PI * 38.135 / f64::from(rate)).tan();
    20.0 * (1.0 + k / 0.5003 + k * k).log10()
}

impl LoudnessMeter {
    /// Of interleaved channels, which all count alike.
    pub fn new(rate: u32, channels: usize) -> Self {
        let alike =
            |mut meter: EbuR128| meter.set_channel_map(&vec![ebur128::Channel::Center; channels]).ok().map(|()| meter);
        Self {
            meter: EbuR128::new(channels as u32, rate, Mode::I).ok().and_then(alike),
            channels,
            step: (rate as usize + 5) / 10,
            spare: 0,
            excess: pass_band_gain(rate) - pass_band_gain(STANDARD_RATE),
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.spare = (self.spare + samples.len() / self.channels) % self.step;
        self.meter.take_if(|meter| meter.add_frames_f32(samples).is_err());
    }

    /// `None` for less than 0.4 s, or for nothing above the standard's gate of -70 LUFS.
    pub fn lufs(&mut self) -> Option<f64> {
        // pyloudnorm, which challenges score with, counts a last block that lacks less than half a step.
        if 2 * self.spare > self.step {
            self.push(&vec![0.0; (self.step - self.spare) * self.channels]);
        }
        Some(self.meter.as_ref()?.loudness_global().ok().filter(|lufs| lufs.is_finite())? - self.excess)
    }
}
