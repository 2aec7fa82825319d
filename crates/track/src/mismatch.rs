//! Whether a stream's speech fits the calibration.

use localize::{Detections, MISMATCH_PRIOR, mismatch_probability};

/// The share of the evidence that is left after a second of speech.
const MEMORY: f32 = 0.5;
/// The probability at which the user is warned. It is tested at every line, so it must be high.
const SURE: f32 = 0.9;

/// Running means of the log odds of a mismatch, and of the probability of a calibrated spot.
pub(crate) struct Mismatch {
    log_odds: f32,
    at_spot: f32,
    /// Seconds of speech since the solver last told.
    waited: f32,
}

impl Mismatch {
    pub const UNKNOWN: Self = Self { log_odds: MISMATCH_PRIOR, at_spot: 0.0, waited: 0.0 };

    pub fn update(&mut self, detections: &Detections, seconds: f32) {
        self.waited += seconds;
        if let Some(log_odds) = detections.mismatch_log_odds {
            let kept = MEMORY.powf(std::mem::take(&mut self.waited).min(1.0));
            self.log_odds = kept * self.log_odds + (1.0 - kept) * log_odds;
            self.at_spot = detections.at_spot.max(kept * self.at_spot);
        }
    }

    pub fn probability(&self) -> f32 {
        mismatch_probability(self.log_odds, self.at_spot)
    }

    pub fn is_sure(&self) -> bool {
        self.probability() > SURE
    }
}
