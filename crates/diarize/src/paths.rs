//! Where each person is at any time, from all of their segments.

use crate::clustering::Label;
use crate::evidence::Evidence;
use crate::segments::{Segment, arrival_of, peaks};
use device::{Grid, distance};
use localize::Source;
use track::{AZIMUTHS, Circle};

/// A seat is found from a segment and so many of the same stay to either side. More would not follow a slow drift.
const POOLED: usize = 24;
/// A walk shows only after some segments, so a segment takes the verdict of one that is this many later.
const AHEAD: usize = 3;
/// Degrees a second under which a walk is taken for sitting.
const SLOWEST: f32 = 2.0;
/// Seconds for which a walker is taken to go on after a segment.
const FARTHEST: f32 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    pub angle: f32,
    pub elevation: Option<f32>,
    /// In degrees a second. 0 for one who sits.
    pub velocity: f32,
}

impl Position {
    /// At the nearest angle that the calibration covers, as its labels would write it.
    pub(crate) fn on(self, grid: &Grid) -> Self {
        let nearest = grid.points[grid.nearest_point(self.angle)].angle;
        Self { angle: grid.label(if distance(nearest, self.angle) <= 1.0 { self.angle } else { nearest }), ..self }
    }
}

/// A person's position in the middle of each of their segments, by its time. Empty where there are no directions.
#[derive(Clone, Default)]
pub(crate) struct Path(Vec<(f64, Position)>);

fn elevation(evidence: &Evidence, segments: &[(&Segment, Label)]) -> Option<f32> {
    let of_segment = |(segment, _): &(&Segment, Label)| {
        let (id, moments) = (segment.id, &evidence.moments[segment.steps.clone()]);
        moments.iter().filter_map(move |moment| moment.arrivals[arrival_of(moment, id)?].elevation)
    };
    let mut all: Vec<f32> = segments.iter().flat_map(of_segment).collect();
    all.sort_by(f32::total_cmp);
    all.get(all.len() / 2).copied()
}

impl Path {
    /// From one person's segments, in order.
    pub(crate) fn new(evidence: &Evidence, mut own: Vec<(&Segment, Label)>) -> Self {
        let mut points = Vec::new();
        own.sort_by_key(|(_, label)| label.stay);
        for stay in own.chunk_by(|a, b| a.1.stay == b.1.stay) {
            let walk = |index: usize| {
                let later = stay[(index + AHEAD).min(stay.len() - 1)];
                let (angle, velocity) = later.1.motion.walk().filter(|(_, velocity)| velocity.abs() > SLOWEST)?;
                let back = || angle - velocity * (later.0.middle() - stay[index].0.middle()) as f32;
                Some((stay[index].1.motion.walk().map_or_else(back, |(angle, _)| angle), velocity))
            };
            let (walks, elevation) = ((0..stay.len()).map(walk).collect::<Vec<_>>(), elevation(evidence, stay));
            let mut first = 0;
            for run in walks.chunk_by(|a, b| a.is_some() == b.is_some()) {
                let segments = &stay[first..first + run.len()];
                let found = if run[0].is_some() { run.to_vec() } else { seats(evidence, segments) };
                for ((segment, _), found) in segments.iter().zip(found) {
                    points.extend(
                        found.map(|(angle, velocity)| (segment.middle(), Position { angle, elevation, velocity })),
                    );
                }
                first += run.len();
            }
        }
        if points.is_empty() {
            // The tracker may have held them through all their segments, with no detection.
            let held = |(segment, _): &(&Segment, Label)| {
                let talker =
                    evidence.moments[segment.steps.start].tracked.iter().find(|talker| talker.id == segment.id)?;
                Some((segment.middle(), Position { angle: talker.angle, ..Position::default() }))
            };
            points.extend(own.iter().filter_map(held));
        }
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self(points)
    }

    /// Of one who never moves.
    pub fn seat(Source { angle, elevation, .. }: Source) -> Self {
        Self(vec![(0.0, Position { angle, elevation, velocity: 0.0 })])
    }

    pub fn at(&self, seconds: f64) -> Option<Position> {
        let after = self.0.partition_point(|point| point.0 < seconds);
        let around = self.0.iter().skip(after.saturating_sub(1)).take(2);
        let &(then, position) = around.min_by(|a, b| (a.0 - seconds).abs().total_cmp(&(b.0 - seconds).abs()))?;
        let moved = position.velocity * ((seconds - then) as f32).clamp(-FARTHEST, FARTHEST);
        Some(Position { angle: (position.angle + moved).rem_euclid(360.0), ..position })
    }
}

/// For each segment of someone who sits: the angle, and a velocity of 0. The room biases all segments alike, so the
/// mean of their log-likelihoods counts, and not the sum.
fn seats(evidence: &Evidence, segments: &[(&Segment, Label)]) -> Vec<Option<(f32, f32)>> {
    let (mut window, mut sums) = (std::collections::VecDeque::<Option<Circle>>::new(), [0f64; AZIMUTHS]);
    let mut coming = segments.iter().map(|(segment, _)| segment.logs(evidence));
    let seat = |index: usize| {
        let mut add = |logs: &Option<Circle>, sign: f64| {
            sums.iter_mut().zip(logs.iter().flatten()).for_each(|(sum, &log)| *sum += sign * f64::from(log));
        };
        for logs in coming.by_ref().take(if index == 0 { POOLED + 1 } else { 1 }) {
            add(&logs, 1.0);
            window.push_back(logs);
        }
        if index > POOLED {
            add(&window.pop_front().flatten(), -1.0);
        }
        let count = window.iter().flatten().count();
        (count > 0).then(|| (peaks(&sums.map(|sum| sum as f32 / count as f32), 1)[0].angle, 0.0))
    };
    (0..segments.len()).map(seat).collect()
}
