//! Who spoke when, and from where.

use crate::checks::{channels_of, check_rate, check_sources};
use crate::localizer::Localizer;
use crate::models::Models;
use diarize::{Diarization, Listener};
use support::{About, Progress, Result};

/// How a [`Diarizer`] works. The default counts the people in a recording at 16 kHz.
#[derive(Clone)]
pub struct DiarizerOptions {
    /// Errors about the recording start with it.
    pub name: String,
    pub sample_rate: u32,
    /// The number of people in all, if it is known.
    pub people: Option<usize>,
    /// The recording's length, if it is known, so that one past the limit is refused at once.
    pub seconds: Option<f64>,
}

impl Default for DiarizerOptions {
    fn default() -> Self {
        Self { name: "The recording".into(), sample_rate: 16_000, people: None, seconds: None }
    }
}

/// Takes a whole recording, block by block, and then tells who spoke when. It keeps about 10 MB of each hour.
///
/// ```
/// use engine::{Diarizer, PeopleSeparator};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?).read(&models)?.0.into_interleaved();
/// # let progress = engine::Progress::default();
///
/// let mut diarizer = Diarizer::new(Some(&localizer), &models, Default::default())?;
/// diarizer.push(&talk, &progress)?;
/// let found = diarizer.finish(&progress)?;
/// assert_eq!((found.speakers.len(), found.speakers[0].source.unwrap().angle), (1, 180.0));
/// let tracks = PeopleSeparator::new(&localizer, "The talk", &found, true, 16_000)?.push(&talk, true, &progress)?;
/// assert_eq!(tracks, [talk]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Diarizer {
    listener: Listener,
    options: DiarizerOptions,
}

impl Diarizer {
    /// The recording must have one channel for each of the calibration's microphones. With no calibration it has one
    /// channel, and people are told apart by their voices alone.
    pub fn new(localizer: Option<&Localizer>, models: &Models, options: DiarizerOptions) -> Result<Self> {
        options.people.map_or(Ok(()), check_sources)?;
        options.seconds.map_or(Ok(()), diarize::check_length).about(&options.name)?;
        let solver = localizer.map(|localizer| localizer.solver.clone());
        let listener =
            Listener::new(solver, &models.networks, check_rate(options.sample_rate)?).about(&options.name)?;
        Ok(Self { listener, options })
    }

    pub fn push(&mut self, samples: &[f32], progress: &Progress) -> Result<()> {
        self.listener
            .push(&channels_of(samples, self.listener.microphones())?, false, progress)
            .about(&self.options.name)
    }

    /// Ends the recording.
    pub fn finish(&mut self, progress: &Progress) -> Result<Diarization> {
        self.listener.push(&vec![Vec::new(); self.listener.microphones()], true, progress)?;
        self.listener.diarize(self.options.people, progress).about(&self.options.name)
    }

    /// For `examples/fit_diarizer`.
    #[doc(hidden)]
    pub fn evidence(&self) -> &diarize::stages::Evidence {
        self.listener.evidence()
    }
}
