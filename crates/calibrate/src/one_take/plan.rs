//! Which angle is measured when.

/// The number of sweeps in a step. Two that agree show that the third was disturbed.
pub(crate) const SWEEPS: usize = 3;
/// Sweeps follow with no gap, so each frequency rests for this long, which a room's reverberation must fit into.
pub(crate) const SWEEP_SECONDS: f64 = 0.6;
const TAIL_SECONDS: f64 = 0.5;

/// Seconds for the header, and for the user to step back from the player.
const INTRO_SECONDS: f64 = 5.0;
const OUTRO_SECONDS: f64 = 1.5;
pub(crate) const STEP_SECONDS: f64 = SWEEPS as f64 * SWEEP_SECONDS + TAIL_SECONDS;
const MOST_STEPS: f64 = 360.0;
/// A take at 48 kHz can be read whole up to 23 minutes.
const LONGEST_MINUTES: f64 = 20.0;

/// In hundredths of a degree and of a second, as the header holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub(crate) first: i32,
    pub(crate) step: u16,
    pub(crate) count: u16,
    pub(crate) turn: u16,
}

impl Plan {
    /// From `first` up to `last` degrees, but never round to the first again. The error is a whole sentence.
    pub fn new(first: f64, last: f64, step: f64, turn_seconds: f64) -> Result<Self, String> {
        let usable = first.abs() <= 360.0 && last >= first && (1.0..=180.0).contains(&step);
        if !usable || !(1.0..=60.0).contains(&turn_seconds) {
            return Err("The arc, the step or the time to turn is out of range".into());
        }
        let [first, last, step, turn] = [first, last, step, turn_seconds].map(|value| (100.0 * value).round());
        // A last step that would come nearer to the first than half a step is left out.
        let count = (((last - first) / step).floor() + 1.0).min((36_000.0 / step).round()).min(MOST_STEPS);
        let plan = Self { first: first as i32, step: step as u16, count: count as u16, turn: turn as u16 };
        if count < 2.0 {
            return Err("The arc is shorter than one step, and a calibration needs two angles or more".into());
        }
        if plan.seconds() > 60.0 * LONGEST_MINUTES {
            return Err(format!(
                "The signal would last {:.0} minutes, and the limit is {LONGEST_MINUTES}; take a larger step, or less time to turn",
                (plan.seconds() / 60.0).ceil()
            ));
        }
        Ok(plan)
    }

    pub fn steps(&self) -> usize {
        self.count.into()
    }

    pub fn angle(&self, step: usize) -> f64 {
        (f64::from(self.first) + step as f64 * f64::from(self.step)) / 100.0
    }

    pub fn turn_seconds(&self) -> f64 {
        f64::from(self.turn) / 100.0
    }

    /// The device stands still from `start` to `end`.
    pub fn start(&self, step: usize) -> f64 {
        INTRO_SECONDS + step as f64 * (STEP_SECONDS + self.turn_seconds())
    }

    pub fn end(&self, step: usize) -> f64 {
        self.start(step) + STEP_SECONDS
    }

    pub fn seconds(&self) -> f64 {
        self.end(self.steps() - 1) + OUTRO_SECONDS
    }

    /// The quarter of the round that a step lies in, from 0, and how far into it, from 0 to 1. A short round is one piece.
    pub(crate) fn quarter(&self, step: usize) -> (usize, f64) {
        let parts = if self.steps() < 8 { 1 } else { 4 };
        let opening = |part: usize| part * self.steps() / parts;
        let part = (0..parts).rfind(|&part| opening(part) <= step).unwrap_or(0);
        (part, (step - opening(part)) as f64 / (opening(part + 1) - opening(part)) as f64)
    }

    /// How many chimes send the user to this step: 2, 3 and 4 open the later quarters.
    pub fn chimes(&self, step: usize) -> usize {
        match self.quarter(step) {
            (part, 0.0) => part + 1,
            _ => 1,
        }
    }

    /// A hash of the plan, for the header's checksum and the shape of each sweep.
    pub(crate) fn digest(&self) -> u64 {
        [self.first as u64, self.step.into(), self.count.into(), self.turn.into()].into_iter().fold(0, mixed)
    }
}

/// SplitMix64 (Steele, Lea and Flood, 2014). A library's generator might change with its version.
pub(crate) fn mixed(state: u64, value: u64) -> u64 {
    let mut bits = (state ^ value).wrapping_add(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}
