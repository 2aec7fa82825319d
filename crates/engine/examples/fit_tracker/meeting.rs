//! A meeting as the tracker's steps, which are computed once, and the scores of some settings on it.

use crate::fitting::{self, Result, Truth};
use engine::{Localizer, Models};
use std::path::Path;
use std::sync::Arc;
use track::{Hearing, People, STEP, Settings, Step, Talker};

pub struct Meeting {
    pub condition: String,
    localizer: Arc<Localizer>,
    steps: Vec<Step>,
    truth: Truth,
    /// Seconds and degrees, every 0.1 s while someone speaks.
    angles: Vec<(f32, f32)>,
}

pub fn read_meeting(path: &Path, localizer: Arc<Localizer>, models: &Models) -> Result<Meeting> {
    let (mut hearing, mut blocks): (Hearing, _) =
        (engine::hearing(&localizer, 16_000)?, fitting::blocks(path, models)?);
    let mut length = 0;
    while let Some(block) = blocks.read()? {
        length = hearing.push(block.channels(), false);
    }
    let steps: Vec<Step> = (0..length / 4000).map(|step| hearing.step(4000 * step..4000 * (step + 1))).collect();
    let truth = Truth::read(path, steps.len(), STEP)?;
    let row = |line: &str| Some((line.split(',').next()?.parse().ok()?, line.split(',').nth(2)?.trim().parse().ok()?));
    let angles = std::fs::read_to_string(path.with_extension("csv"))?.lines().filter_map(row).collect();
    Ok(Meeting { condition: fitting::condition(path), localizer, steps, truth, angles })
}

/// The diarization error, found and false in per cent, as `scripts/measure/score_meetings.py` has them; the ids too
/// many; the mean confidence less the share of talkers within 10°, and its Brier score, both in points.
pub fn score(meeting: &Meeting, settings: &Settings) -> [f32; 6] {
    let grid = engine::grid(&meeting.localizer);
    let mut people = People::new(grid, settings.clone());
    let lines: Vec<Vec<Talker>> = meeting.steps.iter().map(|step| people.step(step, grid, 4)).collect();
    if meeting.angles.is_empty() {
        // Noise alone has no diarization error, so the share of its lines with a source stands for that.
        return [
            100.0 * lines.iter().filter(|line| !line.is_empty()).count() as f32 / lines.len() as f32,
            100.0,
            0.0,
            0.0,
            0.0,
            0.0,
        ];
    }
    let is_near = |talker: &Talker, angle: f32, degrees: f32| device::distance(talker.source.angle, angle) <= degrees;
    let is_found = |&&(seconds, angle): &&(f32, f32)| {
        lines.get((seconds / STEP) as usize).is_some_and(|line| line.iter().any(|talker| is_near(talker, angle, 15.0)))
    };
    let (mut strays, mut excess, mut squares, mut ids) = (0.0, 0.0, 0.0, Vec::new());
    for (step, line) in lines.iter().enumerate() {
        let around: Vec<_> =
            meeting.angles.iter().filter(|row| (-1.0..1.0 + STEP).contains(&(row.0 - step as f32 * STEP))).collect();
        for talker in line {
            let is_within = |degrees: f32| f32::from(around.iter().any(|row| is_near(talker, row.1, degrees)));
            (strays, excess) = (strays + 1.0 - is_within(15.0), excess + talker.source.confidence - is_within(10.0));
            squares += (talker.source.confidence - is_within(10.0)).powi(2);
            ids.push(talker.id);
        }
    }
    let reported = ids.len().max(1) as f32;
    ids.sort_unstable();
    ids.dedup();
    [
        meeting.truth.error(|step| lines[step].iter().filter(|talker| talker.speaking).map(|talker| talker.id)),
        100.0 * meeting.angles.iter().filter(is_found).count() as f32 / meeting.angles.len() as f32,
        100.0 * strays / reported,
        ids.len() as f32 - meeting.truth.people as f32,
        100.0 * excess / reported,
        100.0 * squares / reported,
    ]
}
