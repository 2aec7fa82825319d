//! Integrated loudness of one channel (ITU-R BS.1770).

use ebur128::{EbuR128, Mode};

pub struct LoudnessMeter(Option<EbuR128>);

impl LoudnessMeter {
    pub fn new(rate: u32) -> Self {
        Self(EbuR128::new(1, rate, Mode::I).ok())
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.0.take_if(|meter| meter.add_frames_f32(samples).is_err());
    }

    /// `None` for less than 0.4 s, or for nothing above the standard's gate of -70 LUFS.
    pub fn lufs(&self) -> Option<f64> {
        self.0.as_ref()?.loudness_global().ok().filter(|lufs| lufs.is_finite())
    }
}
