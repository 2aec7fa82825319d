//! Ids for sources that are localized afresh for each line. A source is recognized by its direction alone.

use crate::people::Talker;
use device::turn;
use localize::Source;

/// The gate: degrees by which a talker may be off their predicted course, and more for each second of a pause.
const REACH: f32 = 18.0;
const REACH_A_SECOND: f32 = 10.0;
/// Seconds for which the gate grows. More keeps the id of a walker who pauses, and gives it to more strangers.
const LONGEST_GROWTH: f32 = 1.5;
/// Seconds over which the speed is averaged.
const SPEED_MEMORY: f32 = 1.0;
/// A talker who has been silent for more than this many seconds is assumed not to have moved.
const SETTLED: f32 = 4.0;
/// The number of talkers who can get their id back. It bounds the work on an endless stream.
const REMEMBERED: usize = 32;

/// A talker as last heard.
struct Known {
    id: u32,
    source: Source,
    heard_at: f64,
    /// Degrees a second.
    speed: f32,
}

#[derive(Default)]
pub(crate) struct Afresh {
    /// In the order in which they were last heard.
    known: Vec<Known>,
    issued: u32,
}

impl Afresh {
    /// `heard_at` is in seconds.
    pub fn identify(&mut self, sources: &[Source], heard_at: f64) -> Vec<Talker> {
        let found: Vec<Known> = sources.iter().map(|&source| self.claim(source, heard_at)).collect();
        let talkers = found
            .iter()
            .map(|&Known { id, source, .. }| Talker { id, source, speaking: true, probabilities: Vec::new() })
            .collect();
        self.known.extend(found);
        self.known.drain(..self.known.len().saturating_sub(REMEMBERED));
        talkers
    }

    fn claim(&mut self, source: Source, heard_at: f64) -> Known {
        let costs = self.known.iter().map(|known| known.cost(source.angle, heard_at));
        let candidates = costs.enumerate().filter_map(|(index, cost)| Some((index, cost?)));
        let Some((index, _)) = candidates.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            self.issued += 1;
            return Known { id: self.issued, source, heard_at, speed: 0.0 };
        };
        let before = self.known.remove(index);
        let pause = (heard_at - before.heard_at) as f32;
        let surprise = turn(before.source.angle, source.angle) - before.speed * pause;
        let speed = before.speed + surprise / pause.max(SPEED_MEMORY);
        Known { id: before.id, source, heard_at, speed }
    }
}

impl Known {
    /// The distance from the arc that they may have walked, as a share of the gate. Someone just heard is preferred to
    /// someone who once stood here.
    fn cost(&self, angle: f32, now: f64) -> Option<f32> {
        let pause = (now - self.heard_at) as f32;
        let (walked, stale) = if pause < SETTLED { (pause, 0.0) } else { (0.0, 1.0) };
        let (moved, ahead) = (turn(self.source.angle, angle), self.speed * walked);
        let off_course = (moved - moved.clamp(ahead.min(0.0), ahead.max(0.0))).abs();
        let share = off_course / (REACH + REACH_A_SECOND * walked.min(LONGEST_GROWTH));
        (share <= 1.0).then_some(share + stale + 0.1 * walked)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ids(heard_at: impl IntoIterator<Item = (f64, f32)>) -> Vec<u32> {
        let mut afresh = Afresh::default();
        let mut ids: Vec<u32> =
            heard_at.into_iter().map(|(time, angle)| afresh.identify(&[Source::at(angle, None)], time)[0].id).collect();
        ids.dedup();
        ids
    }

    fn walk(speed: f32) -> impl Iterator<Item = (f64, f32)> {
        (0..8).map(move |line| (0.25 * f64::from(line), (340.0 + speed * 0.25 * line as f32) % 360.0))
    }

    #[test]
    fn a_walker_who_pauses_keeps_the_id_whether_they_walk_on_or_stop() {
        assert_eq!(ids(walk(20.0).chain([(4.75, 75.0)])), [1]);
        assert_eq!(ids(walk(20.0).chain([(4.75, 15.0)])), [1]);
    }

    #[test]
    fn a_talker_who_stands_is_not_their_neighbour_and_is_known_again() {
        assert_eq!(ids(walk(0.0).chain([(4.75, 20.0), (60.0, 342.0)])), [1, 2, 1]);
    }
}
