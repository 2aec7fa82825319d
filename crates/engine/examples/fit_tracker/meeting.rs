//! A meeting as the tracker's steps, which are computed once, and the scores of some settings on it.

use crate::Result;
use engine::{Input, Localizer, Models};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use track::{Hearing, People, STEP, Settings, Step, Talker};

/// Frames of 10 ms in a step, and on each side of a true boundary that are not scored.
const FRAMES: usize = 25;
const COLLAR: usize = 25;

pub struct Meeting {
    pub condition: String,
    localizer: Arc<Localizer>,
    steps: Vec<Step>,
    /// For each frame that is scored: its step, and the people who speak in it as bits.
    frames: Vec<(usize, u32)>,
    /// Seconds and degrees, every 0.1 s while someone speaks.
    angles: Vec<(f32, f32)>,
}

pub fn read_meeting(path: &Path, localizer: Arc<Localizer>, models: &Models) -> Result<Meeting> {
    let input = Input::from_bytes(std::fs::read(path)?);
    let input = if input.describe(&Default::default())?.channels > 1 {
        input.with_channels(engine::Wanted::All)
    } else {
        input
    };
    let (mut hearing, mut blocks): (Hearing, _) = (engine::hearing(&localizer, 16_000)?, input.blocks(models)?);
    let mut length = 0;
    while let Some(block) = blocks.read()? {
        length = hearing.push(block.channels(), false);
    }
    let steps: Vec<Step> = (0..length / 4000).map(|step| hearing.step(4000 * step..4000 * (step + 1))).collect();
    let mut speaking = vec![0u32; steps.len() * FRAMES];
    for line in std::fs::read_to_string(path.with_extension("rttm"))?.lines() {
        let fields: Vec<&str> = line.split(' ').collect();
        let (start, seconds, person) =
            (fields[3].parse::<f32>()?, fields[4].parse::<f32>()?, fields[7].parse::<u32>()?);
        let frames =
            speaking.iter_mut().skip((100.0 * start).round() as usize).take((100.0 * seconds).round() as usize);
        frames.for_each(|frame| *frame |= 1 << person);
    }
    let is_scored = |&frame: &usize| {
        speaking[frame.saturating_sub(COLLAR)..].iter().take(2 * COLLAR).all(|&bits| bits == speaking[frame])
    };
    let frames = (0..speaking.len()).filter(is_scored).map(|frame| (frame / FRAMES, speaking[frame])).collect();
    let row = |line: &str| Some((line.split(',').next()?.parse().ok()?, line.split(',').nth(2)?.trim().parse().ok()?));
    let angles = std::fs::read_to_string(path.with_extension("csv"))?.lines().filter_map(row).collect();
    let condition = path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy().into();
    Ok(Meeting { condition, localizer, steps, frames, angles })
}

/// The most frames that people and ids share under any pairing.
fn best_pairing(shared: &[BTreeMap<u32, usize>], taken: &[u32]) -> usize {
    let Some((first, rest)) = shared.split_first() else { return 0 };
    let free = first.iter().filter(|(id, _)| !taken.contains(id));
    free.map(|(&id, frames)| frames + best_pairing(rest, &[taken, &[id]].concat()))
        .fold(best_pairing(rest, taken), usize::max)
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
    let (mut shared, mut wrong, mut spoken) = (vec![BTreeMap::new(); 8], 0, 0);
    for &(step, bits) in &meeting.frames {
        let ids = || lines[step].iter().filter(|talker| talker.speaking).map(|talker| talker.id);
        (wrong, spoken) = (wrong + ids().count().max(bits.count_ones() as usize), spoken + bits.count_ones());
        for person in (0..8).filter(|person| bits >> person & 1 == 1) {
            ids().for_each(|id| *shared[person].entry(id).or_insert(0) += 1);
        }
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
    let everyone = meeting.frames.iter().fold(0, |all, frame| all | frame.1).count_ones();
    [
        100.0 * (wrong - best_pairing(&shared, &[])) as f32 / spoken as f32,
        100.0 * meeting.angles.iter().filter(is_found).count() as f32 / meeting.angles.len() as f32,
        100.0 * strays / reported,
        ids.len() as f32 - everyone as f32,
        100.0 * excess / reported,
        100.0 * squares / reported,
    ]
}
