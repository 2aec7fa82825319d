//! The active speech level (ITU-T P.56, method B).

use std::collections::VecDeque;

const SMOOTHING_SECONDS: f64 = 0.03;
const HANGOVER_SECONDS: f64 = 0.2;
const MARGIN_DB: f64 = 15.9;
/// The standard allows any ladder of thresholds with steps of 6 dB or less. This one has 16 steps to the octave over
/// all that a float holds, which are the float's own leading bits, so that no level lies off it.
const DROPPED_BITS: u32 = 19;

pub struct ActiveLevel {
    /// In dB, against a square wave at full scale.
    pub level: f64,
    /// The share of the time that is active.
    pub activity: f64,
}

pub struct ActiveLevelMeter {
    kept: f64,
    hangover: u64,
    envelope: [f64; 2],
    /// The envelope's falling steps within the hangover, each with the time at which it was last reached.
    peaks: VecDeque<(usize, u64)>,
    /// For each step, the samples at which it was the highest within the hangover.
    counts: Vec<u64>,
    energy: f64,
    samples: u64,
}

impl ActiveLevelMeter {
    pub fn new(rate: u32) -> Self {
        Self {
            kept: (-1.0 / (SMOOTHING_SECONDS * f64::from(rate))).exp(),
            hangover: (HANGOVER_SECONDS * f64::from(rate)).round() as u64,
            envelope: [0.0; 2],
            peaks: VecDeque::new(),
            counts: vec![0; 1 << (31 - DROPPED_BITS)],
            energy: 0.0,
            samples: 0,
        }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.energy += dsp::energy(samples);
        for sample in samples {
            // The offset keeps the envelope clear of the slow subnormal numbers.
            self.envelope[0] = self.kept * self.envelope[0] + (1.0 - self.kept) * (f64::from(sample.abs()) + 1e-30);
            self.envelope[1] = self.kept * self.envelope[1] + (1.0 - self.kept) * self.envelope[0];
            let step = ((self.envelope[1] as f32).to_bits() >> DROPPED_BITS) as usize;
            while self.peaks.back().is_some_and(|&(peak, _)| peak <= step) {
                self.peaks.pop_back();
            }
            self.peaks.push_back((step, self.samples));
            if self.peaks[0].1 + self.hangover < self.samples {
                self.peaks.pop_front();
            }
            self.counts[self.peaks[0].0] += 1;
            self.samples += 1;
        }
    }

    /// `None` for silence, and for clicks too short to lift the envelope to within the margin.
    pub fn measure(&self) -> Option<ActiveLevel> {
        let (mut active, mut below) = (self.samples, None);
        for (step, count) in self.counts.iter().enumerate() {
            let level = 10.0 * (self.energy / active as f64).log10();
            let excess = level - 20.0 * f64::from(f32::from_bits((step as u32) << DROPPED_BITS)).log10() - MARGIN_DB;
            if active == 0 || self.energy == 0.0 {
                break;
            } else if excess <= 0.0 {
                let level = below.map_or(level, |(last, more)| last + (level - last) * more / (more - excess));
                return Some(ActiveLevel {
                    level,
                    activity: self.energy / self.samples as f64 / 10f64.powf(level / 10.0),
                });
            }
            (active, below) = (active - count, excess.is_finite().then_some((level, excess)));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Smoothed twice, a step rises as 1 - (1 + x) e⁻ˣ of x time constants. The threshold is 15.9 dB under the level,
    /// which the envelope passes at x = 0.69 on its way up, and at x = 3.34 on its way down.
    #[test]
    fn a_burst_is_active_for_its_length_its_decay_and_the_hangover() {
        let seconds: f64 = 2.0 + (3.34 - 0.69) * 0.03 + 0.2;
        for (rate, size) in [(8000, 0.5), (44_100, 3e-7), (16_000, 2e5)] {
            let mut meter = ActiveLevelMeter::new(rate);
            let burst = |at: u32| if (rate..3 * rate).contains(&at) { [size, -size][at as usize % 2] } else { 0.0 };
            (0..5 * rate).map(burst).collect::<Vec<f32>>().chunks(777).for_each(|block| meter.push(block));
            let ActiveLevel { level, activity } = meter.measure().unwrap();
            assert!((level - 10.0 * (f64::from(size).powi(2) * 2.0 / seconds).log10()).abs() < 0.02, "{level}");
            assert!((activity - seconds / 5.0).abs() < 0.002, "{activity}");
        }
        assert!(ActiveLevelMeter::new(8000).measure().is_none());
    }
}
