//! Prints the direction of the talker in each WAV file.
//!
//! ```text
//! cargo run --release --example localize -- models tf.npz talk.wav
//! ```

use engine::{Calibration, Count, Input, Localizer, LocalizerOptions, Models, Progress, Signal, Wanted};
use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;

fn read(path: &str) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| format!("{path} cannot be read ({error})"))
}

fn run(arguments: &[String]) -> Result<(), Box<dyn Error>> {
    let [folder, calibration, clips @ ..] = arguments else {
        return Err("usage: localize MODELS TF.npz CLIP.wav…".into());
    };
    let folder = PathBuf::from(folder);
    let models = Models::new(move |file| std::fs::read(folder.join(file)));
    let calibration = Calibration::from_bytes(read(calibration)?)?;
    let localizer = Localizer::new(&calibration, &models, LocalizerOptions::default())?;
    let channels = if calibration.array.is_some() { Wanted::All } else { Wanted::Any };
    for clip in clips {
        let input = Input::from_bytes(read(clip)?).named(clip).with_channels(channels.clone());
        let (answer, _) = localizer.localize(&input, Count::Exactly(1), Signal::Speech, &Progress::default())?;
        println!("{clip}: {:.1}° (confidence {:.2})", answer.sources[0].angle, answer.sources[0].confidence);
    }
    Ok(())
}

fn main() -> ExitCode {
    match run(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
