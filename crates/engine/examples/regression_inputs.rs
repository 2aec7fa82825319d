//! What `scripts/training/fit_confidence.py` fits on, as one line of JSON for each WAV file: the
//! regressions' inputs, or null.
//!
//! ```text
//! regression_inputs MODELS tf.npz a.wav…
//! ```

use engine::{Calibration, Input, Localizer, LocalizerOptions, Models};
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn of_clip(input: &Input, localizer: &Localizer, models: &Models) -> Result<Value> {
    let (recording, _) = input.recording(speech::RATE, models)?;
    Ok(json!(localizer.solver::<localize::Search>()?.regression_inputs(&recording)?))
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, calibration, files @ ..] = arguments.as_slice() else {
        return Err("usage: regression_inputs MODELS TF.npz FILE.wav…".into());
    };
    let folder = PathBuf::from(folder);
    let models = Models::new(move |file| std::fs::read(folder.join(file)));
    let localizer =
        Localizer::new(&Calibration::from_bytes(std::fs::read(calibration)?)?, &models, LocalizerOptions::default())?;
    let line = |file: &String| of_clip(&Input::from_bytes(std::fs::read(file)?).named(file), &localizer, &models);
    files.par_iter().map(line).collect::<Result<Vec<_>>>()?.iter().for_each(|line| println!("{line}"));
    Ok(())
}
