//! A solver that only scores directions gets peaks, counting and confidence for nothing.

use device::Grid;
use dsp::{Band, Recording};
use localize::*;
use std::sync::Arc;
use support::{Progress, Result};

struct Fixed(Grid);

impl Solver for Fixed {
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
        Ok(Finding::Strengths(Answer { scores: vec![0.0, 5.0, 0.0, 1.0, 0.0, 4.0], ..Answer::default() }))
    }
}

fn solver() -> Arc<dyn Solver> {
    Arc::new(Fixed(Grid::new(&[0.0, 60.0, 120.0, 180.0, 240.0, 300.0])))
}

fn hiss() -> Vec<f32> {
    dsp::white_noise(16_000, &mut fastrand::Rng::with_seed(0))
}

#[test]
fn strengths_become_counted_sources() {
    let found = |samples: &[f32], count| {
        let answer =
            solver().localize(&Recording::new(samples, 16_000, 8000), count, Signal::Speech, &Progress::default());
        answer.unwrap().sources.iter().map(|source| (source.angle, source.confidence)).collect::<Vec<_>>()
    };
    assert_eq!(found(&hiss(), Count::Exactly(1)), [(60.0, 0.5)]);
    assert_eq!(found(&hiss(), Count::UpTo(3)), [(60.0, 1.0), (300.0, 0.8)]);
    assert_eq!(found(&[0.0; 16_000], Count::UpTo(3)), []);
}
