//! Directions of arrival over time.

use crate::checks::{channels_of, check_rate, check_sources};
use crate::localizer::Localizer;
use dsp::{Band, Fault};
use localize::{Count, Signal};
use support::{About, Progress, Result, require};
use track::Line;

/// How a [`Tracker`] works. The default follows one talker at 16 kHz, with four lines a second.
#[derive(Clone)]
pub struct TrackerOptions {
    /// Errors about the stream's rate start with it.
    pub name: String,
    pub sample_rate: u32,
    /// Seconds between lines.
    pub interval: f64,
    /// The most sources in a line. `Exactly` two or more says that so many speak at once, and one microphone then
    /// accepts a second talker on less evidence.
    pub sources: Count,
    pub signal: Signal,
}

impl Default for TrackerOptions {
    fn default() -> Self {
        Self {
            name: "The stream".into(),
            sample_rate: 16_000,
            interval: 0.25,
            sources: Count::UpTo(1),
            signal: Signal::Speech,
        }
    }
}

/// The lines that a block has completed, and what a [`Tracker`] knows of the stream after them.
pub struct Tracked {
    pub lines: Vec<Line>,
    /// The band in use, if the stream holds much less than the calibration.
    pub narrowed: Option<Band>,
    /// The speech so far seems to fit no calibrated direction.
    pub unfit: bool,
    /// Speech is followed, and so far there have only been other sounds.
    pub other_sound: bool,
    /// The channels that have been left out so far.
    pub faults: Vec<Fault>,
}

/// Follows talkers in a stream. Its lines do not depend on how the stream is cut into blocks.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// # let progress = engine::Progress::default();
/// let mut tracker = engine::Tracker::new(&localizer, engine::TrackerOptions::default())?;
/// let (mut blocks, mut lines) = (talk.blocks(&models)?, Vec::new());
/// while let Some(block) = blocks.read()? {
///     lines.extend(tracker.push(&block.into_interleaved(), false, &progress)?.lines);
/// }
/// lines.extend(tracker.push(&[], true, &progress)?.lines);
/// let talker = &lines.last().unwrap().talkers[0];
/// assert_eq!((talker.id, talker.source.angle), (1, 180.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Tracker(track::Tracker);

impl Tracker {
    /// The stream must have one channel for each of the calibration's microphones, and no others.
    pub fn new(localizer: &Localizer, options: TrackerOptions) -> Result<Self> {
        let TrackerOptions { name, sample_rate, interval, sources, signal } = options;
        require((0.02..=10.0).contains(&interval), "interval must be from 0.02 to 10 s")?;
        let (Count::Exactly(most) | Count::UpTo(most)) = sources;
        check_sources(most)?;
        track::Tracker::new(
            localizer.solver.clone(),
            &localizer.models.networks,
            check_rate(sample_rate)?,
            interval,
            sources,
            signal,
        )
        .about(&name)
        .map(Self)
    }

    /// `last` ends the stream, and with it a last short line.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Tracked> {
        let lines = self.0.push(&channels_of(samples, self.0.microphones())?, last, progress).about("The stream")?;
        Ok(Tracked {
            lines,
            narrowed: self.0.narrowed(),
            unfit: self.0.unfit(),
            other_sound: self.0.hears_only_other_sounds(),
            faults: self.0.faults().to_vec(),
        })
    }
}

/// For `examples/fit_tracker`.
#[doc(hidden)]
pub fn hearing(localizer: &Localizer, sample_rate: u32) -> Result<track::Hearing> {
    track::Hearing::new(
        localizer.solver.clone(),
        sample_rate,
        Signal::Speech,
        localizer.models.networks.voice_encoder()?,
    )
}

#[doc(hidden)]
pub fn grid(localizer: &Localizer) -> &device::Grid {
    localizer.solver.grid()
}
