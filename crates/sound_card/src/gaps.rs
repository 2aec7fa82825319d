//! Finds sound that was lost, by the clock. Not every system reports an overrun, and none says how long it was.

/// Seconds by which a block may be late for no reason, and for which a backlog is given time to arrive.
const JITTER: f64 = 0.08;
const SETTLING: f64 = 0.3;
/// The share by which a sound card's clock may be slower than the computer's.
const DRIFT: f64 = 2e-3;

#[derive(Default)]
pub(crate) struct Gaps {
    /// Seconds of sound so far, lost ones included.
    heard: f64,
    /// When a block that is on time says that the sound began.
    origin: Option<f64>,
    /// Since when blocks have been late, and the least by which one was.
    late: Option<(f64, f64)>,
}

impl Gaps {
    /// For a block of so many `seconds`. `None` while blocks are late, and must be held back; otherwise the seconds that
    /// are missing before those that were held and this one.
    pub fn arrived(&mut self, time: f64, seconds: f64) -> Option<f64> {
        self.heard += seconds;
        let origin = self.origin.get_or_insert(time - self.heard);
        let lateness = time - self.heard - *origin;
        if lateness < JITTER {
            *origin += lateness.min(DRIFT * seconds);
            self.late = None;
            return Some(0.0);
        }
        let (since, least) = self.late.get_or_insert((time, lateness));
        if (lateness - *least).abs() > JITTER {
            // The backlog is still coming, or more has been lost.
            (*since, *least) = (time, lateness);
        }
        *least = least.min(lateness);
        let lost = (time - *since >= SETTLING).then_some(*least)?;
        (self.heard, self.late) = (self.heard + lost, None);
        Some(lost)
    }
}

#[cfg(test)]
mod tests {
    use super::Gaps;

    /// Of blocks of 10 ms that arrive at these times.
    fn lost(times: impl Iterator<Item = f64>) -> f64 {
        let mut gaps = Gaps::default();
        times.filter_map(|time| gaps.arrived(time, 0.01)).sum()
    }

    #[test]
    fn jitter_drift_and_a_backlog_lose_nothing() {
        let times = || (0..100_000).map(|block| 0.01 * f64::from(block));
        assert_eq!(lost(times().map(|time| (time * 20.0).ceil() / 20.0)), 0.0);
        assert_eq!(lost(times().map(|time| 1.001 * time)), 0.0);
        assert_eq!(lost(times().map(|time| 0.999 * time)), 0.0);
        assert_eq!(lost(times().map(|time| if (5.0..8.0).contains(&time) { 8.0 + time / 1e3 } else { time })), 0.0);
    }

    #[test]
    fn a_gap_is_measured_also_behind_a_backlog() {
        let times = || (0..2000).map(|block| 0.01 * f64::from(block)).filter(|time| !(6.0..8.0).contains(time));
        assert!((lost(times()) - 2.0).abs() < 0.02);
        assert!((lost(times().map(|time| if (5.0..6.0).contains(&time) { 8.0 } else { time })) - 2.0).abs() < 0.02);
    }
}
