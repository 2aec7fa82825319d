//! Notices raw samples that are read with the wrong width or number of channels. The statistics of interleaved samples
//! repeat with each frame, so their period is the true frame's length.

use super::Layout;

/// The first so many samples with sound are looked at, and again at twice and four times as many.
const FIRST: usize = 1 << 14;
const LAST: usize = 4 * FIRST;
const LONGEST_PERIOD: usize = 32;
/// The standard deviation of the log powers between the places of a frame, from which they differ and under which they
/// are the same.
const DIFFERENT: f64 = 0.25;
const SAME: f64 = 0.02;

#[derive(Default)]
pub(super) struct RawCheck {
    samples: Vec<f32>,
    due: usize,
    /// The bytes that a frame seems to have, if those are not the stated ones.
    pub frame_bytes: Option<usize>,
}

impl RawCheck {
    pub fn add(&mut self, samples: &[f32], layout: Layout) {
        let is_before_sound = self.samples.is_empty() && samples.iter().all(|&sample| sample == samples[0]);
        if self.due > LAST || self.frame_bytes.is_some() || is_before_sound {
            return;
        }
        self.samples.extend_from_slice(samples);
        self.due = self.due.max(FIRST);
        if self.samples.len() >= self.due {
            let period = (layout.channels <= LONGEST_PERIOD).then(|| self.period(layout.channels)).flatten();
            let wider = (layout.encoding.width() == 2 && self.has_random_low_halves()).then_some(2 * layout.channels);
            let period = wider.or(period.filter(|&period| period != layout.channels));
            (self.frame_bytes, self.due) = (period.map(|period| period * layout.encoding.width()), 2 * self.due);
        }
    }

    /// The mean power of the differences over a lag, or of the samples for none, at one place of each period.
    fn power(&self, lag: usize, period: usize, place: usize) -> f64 {
        let before = |at: usize| if lag > 0 { self.samples[at - lag] } else { 0.0 };
        let places = (lag.next_multiple_of(period) + place..self.samples.len()).step_by(period);
        places.clone().map(|at| f64::from(self.samples[at] - before(at)).powi(2)).sum::<f64>()
            / places.len().max(1) as f64
    }

    /// The low halves of 32-bit samples are spread evenly over the whole range, as no sound is.
    fn has_random_low_halves(&self) -> bool {
        let is_even = |place: usize| {
            let mut counts = [0; 8];
            for sample in self.samples.iter().skip(place).step_by(2) {
                counts[((4.0 * (sample + 1.0)) as usize).min(7)] += 16;
            }
            counts.iter().all(|&count: &usize| count.abs_diff(self.samples.len()) < self.samples.len() / 4)
        };
        is_even(0) && !is_even(1)
    }

    /// How much the places of a period differ, in their power or in that of the steps to them.
    fn spread(&self, period: usize) -> f64 {
        let of_lag = |lag: usize| {
            let floor = 1e-3 * self.power(lag, 1, 0) + 1e-30;
            let logs: Vec<f64> = (0..period).map(|place| (self.power(lag, period, place) + floor).ln()).collect();
            let mean = logs.iter().sum::<f64>() / period as f64;
            (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / period as f64).sqrt()
        };
        of_lag(0).max(of_lag(1))
    }

    /// `None` where the samples do not tell.
    fn period(&self, stated: usize) -> Option<usize> {
        let (power, spreads) = (self.power(0, 1, 0), (1..=LONGEST_PERIOD).map(|period| self.spread(period)));
        let spreads: Vec<f64> = spreads.collect();
        let most = spreads.iter().copied().fold(0.0, f64::max);
        if most > DIFFERENT {
            // Chance adds to the variance in proportion to the number of places. Of two primes, one shows it alone.
            let chance =
                [29, 31].map(|prime| spreads[prime - 1].powi(2) / prime as f64).into_iter().fold(1.0, f64::min);
            let variances: Vec<f64> =
                spreads.iter().zip(0..).map(|(spread, more)| spread.powi(2) - 2.0 * chance * f64::from(more)).collect();
            let largest = variances.iter().copied().fold(0.0, f64::max);
            let period = 1 + variances.iter().position(|&variance| variance > 0.9 * largest)?;
            if period.is_multiple_of(stated) && variances[stated - 1] > 0.6 * largest {
                return None;
            }
            // A tone whose period is a whole number of samples repeats itself exactly, and a click stands alone.
            let is_tone = self.power(60 * period, 1, 0) < 0.2 * power;
            let is_chance = spreads
                .iter()
                .zip(1..)
                .any(|(&spread, other)| dsp::greatest_common_divisor(other, period as u32) == 1 && spread > 0.5 * most);
            return (!is_tone && !is_chance).then_some(period);
        }
        // One channel is smooth from each sample to the next, and alike at every place of the stated frame.
        let is_smooth = self.power(1, 1, 0) < 0.7 * self.power(2, 1, 0);
        (is_smooth && spreads[stated - 1] < SAME).then_some(1)
    }
}
