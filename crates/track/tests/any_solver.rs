//! A solver that only scores directions is tracked too.

use device::Grid;
use dsp::{Band, Recording};
use localize::{Answer, Count, Finding, Signal, Solver};
use std::sync::Arc;
use support::{Progress, Result};
use track::Tracker;

/// A solver that finds two sources in any sound.
struct Pair(Grid);

impl Solver for Pair {
    fn sample_rate(&self) -> u32 {
        8000
    }

    fn window(&self) -> usize {
        256
    }

    fn band(&self) -> Band {
        Band { low: 0.0, high: 4000.0 }
    }

    fn grid(&self) -> &Grid {
        &self.0
    }

    fn solve(&self, recording: &Recording, _: Count, _: Signal, _: &Progress) -> Result<Finding> {
        assert_eq!(recording.audio.sample_rate, 8000);
        Ok(Finding::Strengths(Answer { scores: vec![5.0, 0.0, 4.0], ..Answer::default() }))
    }
}

#[test]
fn it_is_tracked_until_the_sound_stops() {
    let hiss = dsp::white_noise(16_000, &mut fastrand::Rng::with_seed(0));
    let mut tracker = Tracker::new(
        Arc::new(Pair(Grid::new(&[0.0, 120.0, 240.0]))),
        &speech::Networks::new(Arc::new(|file| std::fs::read(format!("../../models/{file}")))),
        16_000,
        0.5,
        Count::UpTo(2),
        Signal::Speech,
    )
    .unwrap();
    let lines = tracker.push(&[[hiss, vec![0.0; 16_000]].concat()], true, &Progress::default()).unwrap();
    assert_eq!(lines.iter().map(|line| line.talkers.len()).collect::<Vec<_>>(), [2, 2, 0, 0]);
}
