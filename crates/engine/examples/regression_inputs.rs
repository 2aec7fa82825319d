//! What `scripts/training/fit_confidence.py` fits on, as one line of JSON for each WAV file.
//!
//! ```text
//! regression_inputs clips MODELS tf.npz a.wav…     the regressions' inputs, or null
//! regression_inputs streams MODELS tf.npz a.wav…   for each tracked line, its end and its angle
//! ```

use engine::{Calibration, Input, Localizer, LocalizerOptions, Models, Progress, Tracker, TrackerOptions};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn of_clip(input: &Input, localizer: &Localizer, models: &Models) -> Result<Value> {
    let (recording, _) = input.recording(speech::RATE, models)?;
    Ok(json!(localizer.solver::<localize::Search>()?.regression_inputs(&recording)?))
}

fn of_stream(input: &Input, localizer: &Localizer, models: &Models) -> Result<Value> {
    let (audio, _) = input.read(models)?;
    let mut tracker = Tracker::new(localizer, TrackerOptions { sample_rate: audio.sample_rate, ..Default::default() })?;
    let lines = tracker.push(&audio.into_interleaved(), true, &Progress::default())?.lines;
    Ok(lines.iter().filter_map(|line| Some(json!([line.end, line.talkers.first()?.source.angle]))).collect())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [mode, folder, calibration, files @ ..] = arguments.as_slice() else {
        return Err("usage: regression_inputs clips|streams MODELS TF.npz FILE.wav…".into());
    };
    let (folder, describe) = (PathBuf::from(folder), if mode == "streams" { of_stream } else { of_clip });
    let models = Models::new(move |file| std::fs::read(folder.join(file)));
    let localizer =
        Localizer::new(&Calibration::from_bytes(std::fs::read(calibration)?)?, &models, LocalizerOptions::default())?;
    let line = |file: &String| describe(&Input::from_bytes(std::fs::read(file)?).named(file), &localizer, &models);
    files.par_iter().map(line).collect::<Result<Vec<_>>>()?.iter().for_each(|line| println!("{line}"));
    Ok(())
}
