//! Who is who. A talker is known by their place, not by their voice.

use crate::grid::distance;
use crate::recording::Source;

/// Degrees that a talker may have moved since the last line, and for each second of a pause, up to a limit.
const REACH: f32 = 18.0;
const REACH_A_SECOND: f32 = 20.0;
const LONGEST_WALK: f64 = 1.5;
/// A talker silent for longer than this is taken to have stayed in place.
const SETTLED: f64 = 2.5;
const REMEMBERED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Talker {
    pub id: u32,
    pub source: Source,
}

#[derive(Default)]
pub(super) struct Roster {
    /// Each talker as last heard, and when; the latest last.
    known: Vec<(Talker, f64)>,
    issued: u32,
}

impl Roster {
    pub fn identify(&mut self, sources: &[Source], now: f64) -> Vec<Talker> {
        let talkers: Vec<Talker> =
            sources.iter().map(|&source| Talker { id: self.claim(source.angle, now), source }).collect();
        self.known.extend(talkers.iter().map(|&talker| (talker, now)));
        self.known.drain(..self.known.len().saturating_sub(REMEMBERED));
        talkers
    }

    fn claim(&mut self, angle: f32, now: f64) -> u32 {
        // Distance as a share of the reach. Someone just heard is preferred to someone who once stood here.
        let cost = |(talker, then): &(Talker, f64)| {
            let (walked, stale) =
                if now - then < SETTLED { ((now - then).min(LONGEST_WALK) as f32, 0.0) } else { (0.0, 1.0) };
            let share = distance(talker.source.angle, angle) / (REACH + REACH_A_SECOND * walked);
            (share <= 1.0).then_some(share + stale + 0.3 * walked)
        };
        let candidates = self.known.iter().enumerate().filter_map(|(index, known)| Some((index, cost(known)?)));
        match candidates.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, _)) => self.known.remove(index).0.id,
            None => {
                self.issued += 1;
                self.issued
            }
        }
    }
}
