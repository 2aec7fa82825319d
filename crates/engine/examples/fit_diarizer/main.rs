//! What `scripts/training/train_diarizer.py` needs from the diarizer's own code.
//!
//! ```text
//! cargo run --release --example fit_diarizer -- models SET GENERATIONS FOLDER…
//! cargo run --release --example fit_diarizer -- models SET features FOLDER…
//! ```
//!
//! The first fits one set of `models/diarization.json`, and prints it. Its loss is the clustering's diarization error in
//! per cent, with a cost for a wrong number of people. The second writes the resegmentation's inputs beside each meeting,
//! as `NAME.SET.npz`. Each folder holds meetings of `scripts/measure/make_varied_meetings.py`, with a `tf.npz` beside it.
//! The first pass is kept beside each meeting too, as `NAME.json`.

#[path = "../fitting/mod.rs"]
mod fitting;

use diarize::stages::{Evidence, FEATURES, Features, Segment, Settings, cluster, clusters, segments};
use engine::{Count, Diarizer, Localizer, Models, Progress};
use fitting::{Numbers, Result, Truth};
use formats::{Array, Value};
use rayon::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use track::STEP;

/// Points of error that too few people cost, and too many. The resegmentation can drop a person, but not add one.
const MISCOUNT: [f32; 2] = [8.0, 2.0];
const COUNT: Count = Count::UpTo(diarize::stages::MOST_CLUSTERS);

struct Meeting {
    path: PathBuf,
    evidence: Evidence,
    segments: Vec<Segment>,
    truth: Truth,
}

fn read_meeting(path: PathBuf, localizer: &Localizer, models: &Models, set: &str) -> Result<Meeting> {
    let kept = path.with_extension("json");
    if !kept.exists() {
        let (mut diarizer, mut blocks) =
            (Diarizer::new(Some(localizer), models, Default::default())?, fitting::blocks(&path, models)?);
        while let Some(block) = blocks.read()? {
            diarizer.push(&block.into_interleaved(), &Progress::default())?;
        }
        diarizer.finish(&Progress::default())?;
        std::fs::write(&kept, serde_json::to_vec(diarizer.evidence())?)?;
    }
    let evidence: Evidence = serde_json::from_slice(&std::fs::read(kept)?)?;
    let evidence = if set == "voicesAlone" { evidence.without_directions() } else { evidence };
    Ok(Meeting { segments: segments(&evidence), truth: Truth::read(&path, evidence.steps(), STEP)?, evidence, path })
}

fn settings(numbers: &Numbers) -> Settings {
    serde_json::to_value(numbers).and_then(serde_json::from_value).expect("the settings' own names")
}

/// The error, and the share of meetings with too few people and with too many.
fn mean_scores(meetings: &[&Meeting], numbers: &Numbers) -> [f32; 3] {
    let settings = settings(numbers);
    let score = |meeting: &&Meeting| {
        let mut speaking = vec![0u32; meeting.evidence.steps()];
        for (segment, label) in meeting.segments.iter().zip(cluster(&meeting.segments, COUNT, &settings)) {
            speaking[segment.steps.clone()]
                .iter_mut()
                .for_each(|bits| *bits |= label.map_or(0, |label| 1 << label.person));
        }
        let people = speaking.iter().fold(0, |all, bits| all | bits).count_ones() as usize;
        let speaking = &speaking;
        let error =
            meeting.truth.error(|step| (0..people as u32).filter(move |person| speaking[step] >> person & 1 == 1));
        [error, f32::from(people < meeting.truth.people), f32::from(people > meeting.truth.people)]
    };
    let each: Vec<[f32; 3]> = meetings.par_iter().map(score).collect();
    std::array::from_fn(|figure| each.iter().map(|scores| scores[figure]).sum::<f32>() / each.len() as f32)
}

/// Odds and rates may move by orders of magnitude, and thresholds by little.
fn changed(set: &str, name: &str, value: f32, by: f32) -> f32 {
    let sensitivity = match name {
        "stranger" | "moved" | "swapped" | "nobody" | "peakOdds" | "outlier" | "drift" | "setsOff" | "stops" => 2.0,
        "voiceThreshold" | "mergeLeast" => 0.3,
        "mergeCosine" => 0.15,
        _ => 0.8,
    };
    (value * (by * sensitivity).exp()).max(least(set, name))
}

/// The meetings' voices are seldom alike, and a free fit would merge two people of like voices who sit apart. Two who
/// always overlap even have the same embedding.
fn least(set: &str, name: &str) -> f32 {
    match (set, name) {
        ("array", "mergeMoved" | "mergeApart") => 0.2,
        ("oneMicrophone", "mergeApart") => 0.1,
        ("array", "mergeAtOnce") => 0.7,
        _ => 0.0,
    }
}

fn write_features(meeting: &Meeting, set: &str, settings: &Settings) -> Result<()> {
    let Meeting { evidence, segments, path, .. } = meeting;
    let (clusters, steps) = (clusters(evidence, segments, &cluster(segments, COUNT, settings)), evidence.steps());
    let array = |name: &str, rows: Vec<f32>, width: usize| {
        let data = rows.into_iter().map(f64::from).collect();
        (name.to_string(), Value::Array(Array { shape: vec![clusters.len(), steps, width], data, single: true }))
    };
    let features = array("features", Features::new(evidence, &clusters).of(0..steps).concat(), FEATURES);
    let speaking = array("speaking", clusters.iter().flat_map(|cluster| cluster.speaking()).copied().collect(), 1);
    Ok(std::fs::write(path.with_extension(format!("{set}.npz")), formats::write_npz(&[features, speaking])?)?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, set, task, folders @ ..] = &arguments[..] else {
        return Err("usage: fit_diarizer MODELS SET GENERATIONS|features FOLDER…".into());
    };
    let mut stored: BTreeMap<String, Numbers> =
        serde_json::from_slice(&std::fs::read(format!("{folder}/diarization.json"))?)?;
    let (numbers, models) = (stored.remove(set).ok_or("no such set")?, fitting::models_in(folder));
    let recordings = fitting::recordings(folders, &models)?.into_par_iter();
    let meetings: Vec<Meeting> =
        recordings.map(|(path, localizer)| read_meeting(path, &localizer, &models, set)).collect::<Result<_>>()?;
    if task == "features" {
        return meetings.par_iter().try_for_each(|meeting| write_features(meeting, set, &settings(&numbers)));
    }
    let changed = |name: &str, value: f32, by: f32| changed(set, name, value, by);
    let numbers = fitting::evolve(&meetings, numbers, task.parse()?, changed, |some, numbers| {
        let [error, too_few, too_many] = mean_scores(some, numbers);
        -error - MISCOUNT[0] * too_few - MISCOUNT[1] * too_many
    });
    eprintln!("error, too few people, too many:");
    for condition in meetings.iter().map(|meeting| fitting::condition(&meeting.path)).collect::<BTreeSet<_>>() {
        let some: Vec<&Meeting> =
            meetings.iter().filter(|meeting| fitting::condition(&meeting.path) == condition).collect();
        eprintln!("{condition:10} {:.2?}", mean_scores(&some, &numbers));
    }
    println!("{}", fitting::rounded(numbers)?);
    Ok(())
}
