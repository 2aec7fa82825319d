//! Where the talker is. Short spans say quickly when that changes. The place of a talker who stays is heard far better
//! from the whole of their stay, in which the listener can pick the best onsets.

use crate::runs::Runs;
use device::Grid;
use kernels::softmax;
use localize::{Answer, DOUBT_PRIOR, Search, Testimony, chance_of_no_fit};

/// The room's ripples mislead every window alike, so the mean of many is worth only this many.
const WINDOWS_WORTH: f32 = 1.2;
/// Under this probability that the talker is still the same, the mean of their windows is dropped.
const GONE: f32 = 0.05;
/// The share of the evidence on the calibration's fit that is left after a second.
const FIT_MEMORY: f32 = 0.5;
/// The probability of no fit at which the user is told. It is asked at every line, so it must be high.
const SURELY_UNFIT: f32 = 0.9;

pub(crate) struct Belief {
    pub runs: Runs,
    longest: f32,
    kept: f32,
    /// What the talker's stay says, and how many seconds that was.
    stay: Option<(Testimony, f32)>,
    /// The sum of the scores of the windows of a stay that is longer than one, and their number.
    windows: (Vec<f32>, usize),
    /// The judge's recent log odds, and the recent probability of a calibrated spot.
    doubt: f32,
    at_spot: f32,
}

impl Belief {
    /// The listener hears at most `longest` seconds at once.
    pub fn new(grid: &Grid, interval: f32, longest: f32) -> Self {
        let (runs, kept) = (Runs::new(grid, interval, longest), FIT_MEMORY.powf(interval));
        Self { runs, longest, kept, stay: None, windows: (Vec::new(), 0), doubt: DOUBT_PRIOR, at_spot: 0.0 }
    }

    /// Takes what the last `seconds` say, which are the talker's stay.
    pub fn settle(&mut self, mut testimony: Testimony, seconds: f32) {
        let (sums, count) = &mut self.windows;
        if self.runs.chance_of(self.longest) < GONE {
            *count = 0;
        }
        if seconds >= self.longest {
            *sums = testimony
                .scores
                .iter()
                .enumerate()
                .map(|(at, score)| score + if *count > 0 { sums[at] } else { 0.0 })
                .collect();
            *count += 1;
            testimony.scores = sums.iter().map(|sum| WINDOWS_WORTH * sum / *count as f32).collect();
        }
        self.doubt = self.kept * self.doubt + (1.0 - self.kept) * testimony.doubt;
        self.at_spot = testimony.at_spot.max(self.kept * self.at_spot);
        self.stay = Some((testimony, seconds));
    }

    fn no_fit(&self) -> f32 {
        chance_of_no_fit(self.doubt, self.at_spot)
    }

    pub fn is_unfit(&self) -> bool {
        self.no_fit() > SURELY_UNFIT
    }

    /// `None` until a talker has been heard.
    pub fn answer(&self, search: &Search) -> Option<Answer> {
        let (testimony, seconds) = self.stay.as_ref()?;
        let (mut chances, stayed) = (self.runs.newer_than(*seconds), self.runs.chance_of(*seconds));
        chances.iter_mut().zip(softmax(&testimony.scores)).for_each(|(chance, place)| *chance += stayed * place);
        Some(search.answer_from(&chances, testimony, self.no_fit()))
    }
}
