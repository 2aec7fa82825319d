//! The answer: people by their ids, and their turns in seconds.

use crate::evidence::{Evidence, FRAME, FRAMES};
use crate::paths::Position;
use crate::people::Person;
use device::{Grid, TOLERANCE, distance};
use dsp::{Band, Fault};
use localize::{Placement, Source};
use std::ops::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Speaker {
    /// From 1 on, for the one who speaks most.
    pub id: u32,
    /// Where they speak most. `None` with no calibration.
    pub source: Option<Source>,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Turn {
    pub id: u32,
    /// Seconds.
    pub start: f64,
    pub end: f64,
    /// Where the speaker is in the middle of the turn, and their degrees a second. `None` with no calibration.
    pub position: Option<Position>,
}

/// What is wrong with a recording, as far as the tracker can tell.
#[derive(Clone, Debug, Default)]
pub struct Warnings {
    /// The band in use, if the recording holds much less than the calibration.
    pub narrowed: Option<Band>,
    /// Most of the speech seems to fit no calibrated direction.
    pub unfit: bool,
    /// There seem to be more people than can be told apart.
    pub crowded: bool,
    /// The channels that were left out at some time.
    pub faults: Vec<Fault>,
}

#[derive(Clone, Debug, Default)]
pub struct Diarization {
    pub seconds: f64,
    pub speakers: Vec<Speaker>,
    /// In the order of their starts. Those of different people may overlap.
    pub turns: Vec<Turn>,
    pub placement: Placement,
    pub warnings: Warnings,
}

fn seconds(frame: usize) -> f64 {
    frame as f64 * f64::from(FRAME)
}

/// The position of the turn that has the most speech within the tolerance of it.
fn usual_position(turns: &[Turn]) -> Option<Position> {
    let mut spoken = [0.0; 360];
    for (turn, position) in turns.iter().filter_map(|turn| Some((turn, turn.position?))) {
        spoken[position.angle.rem_euclid(360.0) as usize % 360] += turn.end - turn.start;
    }
    let near = |position: &Position| -> f64 {
        (0..360)
            .map(|degree| spoken[degree] * f64::from(TOLERANCE - distance(degree as f32, position.angle)).max(0.0))
            .sum()
    };
    turns
        .iter()
        .filter_map(|turn| turn.position)
        .map(|position| (near(&position), position))
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|best| best.1)
}

/// The tracker's mean confidence in an angle over these turns, in the steps in which it reports one talker. It is 0 where
/// it has them elsewhere.
fn confidence(evidence: &Evidence, turns: impl Iterator<Item = Range<usize>>, angle: f32) -> f32 {
    let moments = turns.flat_map(|frames| &evidence.moments[frames.start / FRAMES..frames.end.div_ceil(FRAMES)]);
    let (mut sum, mut count) = (0.0, 0f32);
    for moment in moments {
        let near = moment.tracked.iter().find(|talker| distance(talker.angle, angle) <= TOLERANCE);
        sum += near.map_or(0.0, |talker| talker.confidence);
        count += f32::from(near.is_some() || moment.tracked.len() == 1);
    }
    sum / count.max(1.0)
}

impl Diarization {
    pub(crate) fn new(evidence: &Evidence, grid: Option<&Grid>, mut people: Vec<Person>) -> Self {
        // The last step reaches past the end.
        people.iter_mut().for_each(|person| person.turns.retain(|turn| seconds(turn.start) < evidence.seconds));
        people.retain(|person| !person.turns.is_empty());
        people.sort_by_key(|person| std::cmp::Reverse(person.frames()));
        let mut found = Self { seconds: evidence.seconds, ..Self::default() };
        for (id, person) in (1..).zip(&people) {
            let turn = |frames: &Range<usize>| {
                let (start, end) = (seconds(frames.start), seconds(frames.end).min(evidence.seconds));
                let position = person.path.at((start + end) / 2.0).zip(grid);
                Turn { id, start, end, position: position.map(|(position, grid)| position.on(grid)) }
            };
            let turns: Vec<Turn> = person.turns.iter().map(turn).collect();
            let source = |Position { angle, elevation, .. }: Position| {
                let is_there = |turn: &Turn| turn.position.is_some_and(|at| distance(at.angle, angle) <= TOLERANCE);
                let there = person.turns.iter().zip(&turns).filter(|(_, turn)| is_there(turn));
                Source {
                    speech: None,
                    angle,
                    elevation,
                    confidence: confidence(evidence, there.map(|(frames, _)| frames.clone()), angle),
                }
            };
            let seconds = turns.iter().map(|turn| turn.end - turn.start).sum();
            found.speakers.push(Speaker { id, source: usual_position(&turns).map(source), seconds });
            found.turns.extend(turns);
        }
        found.turns.sort_by(|a, b| a.start.total_cmp(&b.start));
        found
    }
}
