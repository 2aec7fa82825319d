//! The noise's power in each bin, followed through speech (Gerkmann and Hendriks, "Unbiased MMSE-based noise power
//! estimation with low complexity and low tracking delay", 2012).

/// The SNR that a bin is assumed to have when it holds speech: 15 dB.
const SPEECH_SNR: f32 = 31.6;
const TRACKING_RATE: f32 = 0.05;
/// The first frames are simply averaged.
const STARTING_FRAMES: usize = 6;

#[derive(Clone)]
pub struct NoiseTracker {
    pub power: Vec<f32>,
    /// How long each bin has seemed to be speech, so that a rise in the noise is not taken for speech for ever.
    presence: Vec<f32>,
    frames: usize,
}

impl NoiseTracker {
    pub fn new(bins: usize) -> Self {
        Self { power: vec![0.0; bins], presence: vec![0.0; bins], frames: 0 }
    }

    pub fn update(&mut self, heard: &[f32]) {
        self.frames += 1;
        for ((noise, presence), &heard) in self.power.iter_mut().zip(&mut self.presence).zip(heard) {
            if self.frames <= STARTING_FRAMES {
                *noise += (heard - *noise) / self.frames as f32;
                continue;
            }
            let speech =
                1.0 / (1.0 + (1.0 + SPEECH_SNR) * kernels::exp(-heard / *noise * SPEECH_SNR / (1.0 + SPEECH_SNR)));
            *presence += 0.1 * (speech - *presence);
            let speech = if *presence > 0.99 { speech.min(0.99) } else { speech };
            *noise += TRACKING_RATE * (1.0 - speech) * (heard - *noise);
        }
    }
}
