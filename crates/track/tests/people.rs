//! The people behind made-up detections, whose directions and voices are known.

use device::{Grid, distance};
use localize::{Detection, Detections};
use track::{People, STEP, Step, Talker};

struct Meeting {
    grid: Grid,
    people: People,
    steps: usize,
}

impl Meeting {
    fn new() -> Self {
        let stored: serde_json::Value =
            serde_json::from_slice(&std::fs::read("../../models/tracking.json").unwrap()).unwrap();
        let grid = Grid::new(&(0..72).map(|direction| 5.0 * direction as f32).collect::<Vec<_>>());
        Self { people: People::new(&grid, serde_json::from_value(stored["array"].clone()).unwrap()), grid, steps: 0 }
    }

    /// `talkers` gives the voices and angles at a time in the meeting. Two voices have a cosine of 0. Returns the lines.
    fn hear(&mut self, seconds: f32, talkers: impl Fn(f32) -> Vec<(usize, f32)>) -> Vec<Vec<Talker>> {
        let mut line = |_| {
            self.steps += 1;
            let (talkers, mut voice) = (talkers(self.steps as f32 * STEP), [0.0; 64]);
            let detection = |&(person, angle): &(usize, f32)| {
                voice[person] = 1.0;
                let log = |point: &device::Point| -0.5 * (distance(point.angle, angle) / 3.0).powi(2).min(40.0);
                let log_likelihoods = self.grid.points.iter().map(log).collect();
                Detection { log_likelihoods, clarity: 3.5, elevation: None, reliability: 1.0, speech: None }
            };
            let detections =
                Detections { talkers: talkers.iter().map(detection).collect(), speech: 0.99, ..Default::default() };
            self.people.step(&Step { seconds: STEP, muted: false, detections, voice }, &self.grid, 4)
        };
        (0..(seconds / STEP) as usize).map(&mut line).collect()
    }

    /// The id at the end of a turn of 3 s, after which nobody speaks for 2 s.
    fn turn(&mut self, person: usize, angle: impl Fn(f32) -> f32) -> u32 {
        let id = self.hear(3.0, |now| vec![(person, angle(now))]).last().unwrap()[0].id;
        self.hear(2.0, |_| Vec::new());
        id
    }
}

#[test]
fn a_talker_is_reported_at_once_and_held_through_a_pause() {
    let mut meeting = Meeting::new();
    let lines = meeting.hear(2.0, |_| vec![(0, 359.0)]);
    assert!(
        lines.iter().all(|line| line.len() == 1 && line[0].speaking && distance(line[0].source.angle, 359.0) < 2.0)
    );
    let pause = meeting.hear(2.0, |_| Vec::new());
    assert!(!pause[2][0].speaking && pause[2][0].id == 1 && pause[5..].iter().all(Vec::is_empty));
}

#[test]
fn people_who_swap_seats_keep_their_ids_and_a_stranger_gets_the_next() {
    let mut meeting = Meeting::new();
    let turns = [(0, 40.0), (1, 200.0), (0, 40.0), (1, 200.0), (0, 200.0), (1, 40.0), (2, 120.0), (0, 200.0)];
    assert_eq!(turns.map(|(person, angle)| meeting.turn(person, |_| angle)), [1, 2, 1, 2, 1, 2, 3, 1]);
}

#[test]
fn someone_who_walks_past_a_seat_keeps_their_id_and_leaves_the_other_theirs() {
    let mut meeting = Meeting::new();
    let ids: Vec<u32> =
        (0..8).map(|turn| meeting.turn(turn % 2, |now| if turn % 2 == 0 { 12.0 * now } else { 150.0 })).collect();
    assert_eq!(ids, [1, 2, 1, 2, 1, 2, 1, 2]);
}

#[test]
fn two_who_cross_keep_their_ids() {
    let mut meeting = Meeting::new();
    let angles = |now: f32| [120.0 + 15.0 * now, 240.0 - 15.0 * now];
    // An array cannot resolve two talkers within 20°, so they are then heard in turn.
    let lines = meeting.hear(8.0, |now| match angles(now) {
        [a, b] if distance(a, b) < 20.0 => vec![[(0, a), (1, b)][(now / STEP) as usize % 2]],
        [a, b] => vec![(0, a), (1, b)],
    });
    let ids = |step: usize| {
        let near =
            |angle: f32| lines[step].iter().find(|talker| distance(talker.source.angle, angle) < 5.0).unwrap().id;
        angles((step + 1) as f32 * STEP).map(near)
    };
    assert!(ids(7) == ids(31) && ids(7)[0] != ids(7)[1]);
}

#[test]
fn a_stray_line_uses_up_no_id() {
    let mut meeting = Meeting::new();
    meeting.turn(0, |_| 40.0);
    meeting.hear(STEP, |_| vec![(5, 300.0)]);
    meeting.hear(2.0, |_| Vec::new());
    assert_eq!(meeting.turn(1, |_| 150.0), 2);
}
