//! Fits one set of `models/tracking.json` on meetings, by an evolution strategy with a diagonal covariance, and prints it.
//!
//! ```text
//! cargo run --release --example fit_tracker -- models SET GENERATIONS FOLDER…
//! ```
//!
//! Each folder is one condition of `scripts/measure/make_meetings.py`, with a `tf.npz` beside it. Make them with
//! `--split train`, from the speakers that the embedding was not trained on. The loss is the mean diarization error in per cent, with small
//! costs for speech that is not found, for false sources, for ids too many and for wrong confidences.

#[path = "../fitting/mod.rs"]
mod fitting;
mod meeting;

use fitting::{Numbers, Result};
use meeting::{Meeting, read_meeting, score};
use rayon::prelude::*;
use std::collections::BTreeMap;

fn mean_scores<'a>(meetings: impl Iterator<Item = &'a Meeting>, numbers: &Numbers) -> [f32; 6] {
    let settings = serde_json::to_value(numbers).and_then(serde_json::from_value).expect("the settings' own names");
    let each: Vec<[f32; 6]> =
        meetings.collect::<Vec<_>>().par_iter().map(|meeting| score(meeting, &settings)).collect();
    std::array::from_fn(|figure| each.iter().map(|scores| scores[figure]).sum::<f32>() / each.len() as f32)
}

fn fit(meetings: &[Meeting], kind: &str, numbers: Numbers, generations: usize) -> Numbers {
    let changed = |name: &str, value: f32, by: f32| bounded(kind, name, value * (by * sensitivity(name)).exp());
    fitting::evolve(meetings, numbers, generations, changed, |some, numbers| {
        let [error, found, strays, extra, excess, brier] = mean_scores(some.iter().copied(), numbers);
        0.8 * found - error - 1.5 * strays - 0.7 * extra.abs() - 0.2 * excess.abs() - 0.3 * brier
    })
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
    let mut stored: BTreeMap<String, Numbers> =
        serde_json::from_slice(&std::fs::read(format!("{models}/tracking.json"))?)?;
    let models = fitting::models_in(models);
    let meetings: Vec<Meeting> = fitting::recordings(folders, &models)?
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
    println!("{}", fitting::rounded(numbers)?);
    Ok(())
}
