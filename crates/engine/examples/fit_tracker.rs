//! Fits one set of `models/tracking.json` on meetings, by an evolution strategy with a diagonal covariance, and prints it.
//!
//! ```text
//! cargo run --release --example fit_tracker -- models array|oneMicrophone GENERATIONS HOME…
//! ```
//!
//! Each home is a folder of `scripts/measure/make_meetings.py`, with its `tf.npz`. Make them with `--split train`, from
//! the speakers that the embedding was not trained on. The loss is the mean diarization error in per cent, with small
//! costs for speech that is not found, for false sources, for ids too many and for wrong confidences.

use engine::{Calibration, Input, Localizer, Models};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};
use track::{Hearing, People, STEP, Settings, Step, Talker};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;
type Numbers = BTreeMap<String, f32>;

const POPULATION: usize = 16;
/// Frames of 10 ms in a step, and on each side of a true boundary that are not scored.
const FRAMES: usize = 25;
const COLLAR: usize = 25;

struct Meeting {
    condition: String,
    localizer: std::sync::Arc<Localizer>,
    steps: Vec<Step>,
    /// For each frame that is scored: its step, and the people who speak in it as bits.
    frames: Vec<(usize, u32)>,
    /// Seconds and degrees, every 0.1 s while someone speaks.
    angles: Vec<(f32, f32)>,
}

fn read_meeting(path: &Path, localizer: std::sync::Arc<Localizer>, models: &Models) -> Result<Meeting> {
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
fn score(meeting: &Meeting, settings: &Settings) -> [f32; 6] {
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

fn mean_scores<'a>(meetings: impl Iterator<Item = &'a Meeting>, numbers: &Numbers) -> [f32; 6] {
    let settings = serde_json::to_value(numbers).and_then(serde_json::from_value).expect("the settings' own names");
    let each: Vec<[f32; 6]> =
        meetings.collect::<Vec<_>>().par_iter().map(|meeting| score(meeting, &settings)).collect();
    std::array::from_fn(|figure| each.iter().map(|scores| scores[figure]).sum::<f32>() / each.len() as f32)
}

fn fit(meetings: &[Meeting], mut numbers: Numbers, generations: usize) -> Numbers {
    let rng = &mut fastrand::Rng::with_seed(0);
    for generation in 0..generations {
        // Each generation sees another half of the meetings, and mirrored changes, which halves the gradient's noise.
        let half: Vec<&Meeting> = meetings.iter().filter(|_| rng.bool()).collect();
        let spread = 0.4 - 0.25 * generation as f32 / generations as f32;
        let draws: Vec<Vec<f32>> = (0..POPULATION / 2).map(|_| dsp::white_noise(numbers.len(), rng)).collect();
        let changes: Vec<Vec<f32>> = draws
            .iter()
            .flat_map(|draw| [spread, -spread].map(|by| draw.iter().map(|value| by * value).collect()))
            .collect();
        let changed = |change: &[f32]| -> Numbers {
            numbers
                .iter()
                .zip(change)
                .map(|((name, value), by)| (name.clone(), value * (by * sensitivity(name)).exp()))
                .collect()
        };
        let gain = |change: &Vec<f32>| {
            let [error, found, strays, extra, excess, brier] = mean_scores(half.iter().copied(), &changed(change));
            0.8 * found - error - 1.5 * strays - 0.7 * extra.abs() - 0.2 * excess.abs() - 0.3 * brier
        };
        let order = kernels::ranked(&changes.iter().map(gain).collect::<Vec<_>>());
        let weights: Vec<f32> =
            (1..=POPULATION / 2).map(|rank| ((POPULATION as f32 + 1.0) / 2.0 / rank as f32).ln()).collect();
        let mean =
            |at: usize| order.iter().zip(&weights).map(|(&member, weight)| weight * changes[member][at]).sum::<f32>();
        numbers = changed(&(0..numbers.len()).map(|at| mean(at) / weights.iter().sum::<f32>()).collect::<Vec<_>>());
    }
    numbers
}

/// Odds and rates may move by orders of magnitude, and thresholds by little.
fn sensitivity(name: &str) -> f32 {
    match name {
        "realOdds" | "furtherOdds" | "floor" | "stranger" | "moved" | "swapped" | "walking" | "setsOff" | "stops" => {
            1.5
        }
        "voiceThreshold" | "speaking" | "alsoSpeaking" | "strangerSpeaking" | "keptInSpeech" => 0.35,
        _ => 0.8,
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, kind, generations, homes @ ..] = &arguments[..] else {
        return Err("usage: fit_tracker MODELS array|oneMicrophone GENERATIONS HOME…".into());
    };
    let folder = PathBuf::from(folder);
    let mut stored: BTreeMap<String, Numbers> = serde_json::from_slice(&std::fs::read(folder.join("tracking.json"))?)?;
    let (models, mut paths) = (Models::new(move |file| std::fs::read(folder.join(file))), Vec::new());
    for home in homes.iter().map(Path::new) {
        let calibration = Calibration::from_bytes(std::fs::read(home.join("tf.npz"))?)?;
        let localizer = std::sync::Arc::new(Localizer::new(&calibration, &models, Default::default())?);
        for file in std::fs::read_dir(home)?.flatten().flat_map(|entry| entry.path().read_dir()).flatten().flatten() {
            if file.path().extension().is_some_and(|extension| extension == "rttm") {
                paths.push((file.path().with_extension("wav"), localizer.clone()));
            }
        }
    }
    paths.sort_by(|a, b| a.0.cmp(&b.0));
    let meetings: Vec<Meeting> = paths
        .into_par_iter()
        .map(|(path, localizer)| read_meeting(&path, localizer, &models))
        .collect::<Result<_>>()?;
    let numbers = fit(&meetings, stored.remove(kind).ok_or("no such set")?, generations.parse()?);
    let conditions: std::collections::BTreeSet<&String> = meetings.iter().map(|meeting| &meeting.condition).collect();
    eprintln!(
        "error, found, false, ids too many, overconfidence, Brier score: {:.1?}",
        mean_scores(meetings.iter(), &numbers)
    );
    for condition in conditions {
        eprintln!(
            "{condition:10} {:.1?}",
            mean_scores(meetings.iter().filter(|meeting| &meeting.condition == condition), &numbers)
        );
    }
    let rounded = |(name, value): (String, f32)| Ok((name, format!("{value:.2e}").parse()?));
    println!("{}", serde_json::to_string(&numbers.into_iter().map(rounded).collect::<Result<Numbers>>()?)?);
    Ok(())
}
