//! What `fit_tracker` and `fit_diarizer` share.

mod evolution;
mod truth;

pub use evolution::{Numbers, evolve, rounded};
pub use truth::Truth;

use engine::{Blocks, Calibration, Input, Localizer, Models};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

pub fn models_in(folder: &str) -> Models {
    let folder = PathBuf::from(folder);
    Models::new(move |file| std::fs::read(folder.join(file)))
}

/// The recordings in folders of meetings, each with the `tf.npz` beside its folder.
pub fn recordings(folders: &[String], models: &Models) -> Result<Vec<(PathBuf, Arc<Localizer>)>> {
    let mut paths = Vec::new();
    for folder in folders.iter().map(Path::new) {
        let calibration = Calibration::from_bytes(std::fs::read(folder.with_file_name("tf.npz"))?)?;
        let localizer = Arc::new(Localizer::new(&calibration, models, Default::default())?);
        for file in std::fs::read_dir(folder)?.flatten() {
            if file.path().extension().is_some_and(|extension| extension == "rttm") {
                paths.push((file.path().with_extension("wav"), localizer.clone()));
            }
        }
    }
    paths.sort_by(|a, b| a.0.cmp(&b.0));
    Ok(paths)
}

/// Every channel of a recording.
pub fn blocks(path: &Path, models: &Models) -> Result<Blocks> {
    let input = Input::from_bytes(std::fs::read(path)?);
    let is_array = input.describe(&Default::default())?.channels > 1;
    Ok(if is_array { input.with_channels(engine::Wanted::All) } else { input }.blocks(models)?)
}

/// The name of a recording's folder.
pub fn condition(path: &Path) -> String {
    path.parent().and_then(Path::file_name).unwrap_or_default().to_string_lossy().into()
}
