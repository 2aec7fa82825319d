//! Fits one set of `models/tracking.json` on meetings, by an evolution strategy with a diagonal covariance, and prints it.
//!
//! ```text
//! cargo run --release --example fit_tracker -- models SET GENERATIONS FOLDER…
//! ```
//!
//! Each folder is one condition of `scripts/measure/make_meetings.py`, with a `tf.npz` beside it. Make them with
//! `--split train`, from the speakers that the embedding was not trained on. The loss is the mean diarization error in per cent, with small
//! costs for speech that is not found, for false sources, for ids too many and for wrong confidences.

mod meeting;

use engine::{Calibration, Localizer, Models};
use meeting::{Meeting, read_meeting, score};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;
type Numbers = BTreeMap<String, f32>;

const POPULATION: usize = 16;

fn mean_scores<'a>(meetings: impl Iterator<Item = &'a Meeting>, numbers: &Numbers) -> [f32; 6] {
    let settings = serde_json::to_value(numbers).and_then(serde_json::from_value).expect("the settings' own names");
    let each: Vec<[f32; 6]> =
        meetings.collect::<Vec<_>>().par_iter().map(|meeting| score(meeting, &settings)).collect();
    std::array::from_fn(|figure| each.iter().map(|scores| scores[figure]).sum::<f32>() / each.len() as f32)
}

fn fit(meetings: &[Meeting], kind: &str, mut numbers: Numbers, generations: usize) -> Numbers {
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
                .map(|((name, value), by)| (name.clone(), bounded(kind, name, value * (by * sensitivity(name)).exp())))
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

/// The meetings have one array, which is small and hardly ever wrong. A free fit would call any peak of a posterior sure,
/// and would neither report nor hold the talkers of a wide array in a reverberant room, whose evidence is far weaker.
fn bounded(kind: &str, name: &str, value: f32) -> f32 {
    match (kind, name) {
        ("array", "realOdds") => value.max(0.05),
        ("array", "clarityPower") => value.min(0.5),
        (_, "confidencePower") => value.min(1.2),
        (_, "confidenceOdds") => value.min(2.0),
        (_, "leastConfidence") => value.min(0.25),
        (_, "leastHeld") => value.min(0.6),
        (_, "keptInOverlap") => value.min(0.98),
        _ => value,
    }
}

/// Odds and rates may move by orders of magnitude, and thresholds by little.
fn sensitivity(name: &str) -> f32 {
    match name {
        "realOdds" | "furtherOdds" | "floor" | "stranger" | "moved" | "swapped" | "walking" | "setsOff" | "stops" => {
            1.5
        }
        "voiceThreshold" | "speaking" | "alsoSpeaking" | "strangerSpeaking" | "keptInSpeech" | "keptInOverlap"
        | "leastHeld" => 0.35,
        _ => 0.8,
    }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [models, kind, generations, folders @ ..] = &arguments[..] else {
        return Err("usage: fit_tracker MODELS SET GENERATIONS FOLDER…".into());
    };
    let folder = PathBuf::from(models);
    let mut stored: BTreeMap<String, Numbers> = serde_json::from_slice(&std::fs::read(folder.join("tracking.json"))?)?;
    let (models, mut paths) = (Models::new(move |file| std::fs::read(folder.join(file))), Vec::new());
    for folder in folders.iter().map(Path::new) {
        let calibration = Calibration::from_bytes(std::fs::read(folder.with_file_name("tf.npz"))?)?;
        let localizer = std::sync::Arc::new(Localizer::new(&calibration, &models, Default::default())?);
        for file in std::fs::read_dir(folder)?.flatten() {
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
    let numbers = fit(&meetings, kind, stored.remove(kind).ok_or("no such set")?, generations.parse()?);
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
