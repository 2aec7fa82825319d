//! Audio from a file's bytes or from samples, and the ways to read it.

use crate::checks::out_of_memory;
use crate::models::Models;
use dsp::{Audio, Fault, JointTidier, Recording, Tidier};
use formats::Source;
use formats::audio::{AudioReader, Choice, ChosenReader, Notes, Wanted};
use std::sync::Arc;
use support::{About, Progress, Result, guarded, require, unusable};

/// Seconds of a take in which its channels are compared at once.
const SURVEYED_SECONDS: usize = 20;

#[derive(Clone)]
enum Origin {
    /// Interleaved.
    Samples {
        samples: Arc<[f32]>,
        channels: usize,
    },
    File(Arc<dyn Fn() -> formats::Result<Source> + Send + Sync>),
    /// One for each channel.
    Parts(Vec<Input>),
}

/// A recording that has not been decoded yet. Of several channels it gives the first with speech, unless it is told which.
///
/// ```
/// use engine::{Input, Wanted};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let progress = engine::Progress::default();
///
/// let stereo = Input::from_samples([0.1, -0.5].repeat(8000), 2, 16_000).named("stereo.wav");
/// assert_eq!(stereo.describe(&progress)?.peak, 0.5);
/// let (audio, notes) = stereo.clone().with_channels(Wanted::One(1)).read(&models)?;
/// assert_eq!((audio.channels()[0][0], audio.frames(), notes.channels), (-0.5, 8000, 2));
/// let error = stereo.with_channels(Wanted::One(2)).read(&models).err().unwrap();
/// assert_eq!(error.to_string(), "stereo.wav has 2 channel(s), counted from 0, so there is no channel 2");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Input {
    pub(crate) name: String,
    origin: Origin,
    /// Of samples, or of a `.npy` file, which states none.
    sample_rate: u32,
    pub(crate) wanted: Wanted,
    progress: Progress,
}

/// What [`Input::describe`] finds.
pub struct AudioFacts {
    pub sample_rate: u32,
    pub channels: usize,
    pub frames: f64,
    /// Over all channels.
    pub rms: f64,
    pub peak: f32,
    pub cut_off: bool,
    pub holes: bool,
}

/// What [`Input::survey_channels`] finds.
pub struct ChannelSurvey {
    pub channels: usize,
    /// The channels that are dead or noisy in some part, or duplicates of another in the first.
    pub faults: Vec<Fault>,
}

/// What [`Input::delay`] finds.
pub struct Delay {
    /// By which the second channel lags the first.
    pub samples: f32,
    pub sample_rate: u32,
    /// Of the correlation: 1 for a pure delay.
    pub peak: f32,
}

impl Input {
    /// Of an audio file in any format that this build reads.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>) -> Self {
        let source = Source::of(bytes.into());
        Self::from_source(move || Ok(source.clone()))
    }

    /// Of a file that is opened only when it is read, and then decoded a block at a time.
    pub fn from_source(open: impl Fn() -> formats::Result<Source> + Send + Sync + 'static) -> Self {
        Self::new(Origin::File(Arc::new(open)), 16_000)
    }

    /// `samples` are interleaved.
    pub fn from_samples(samples: impl Into<Arc<[f32]>>, channels: usize, sample_rate: u32) -> Self {
        Self::new(Origin::Samples { samples: samples.into(), channels }, sample_rate)
    }

    /// Of one recording that is stored as a mono file for each channel.
    pub fn from_channels(channels: Vec<Self>) -> Self {
        Self::new(Origin::Parts(channels), 16_000)
    }

    fn new(origin: Origin, sample_rate: u32) -> Self {
        Self { name: "The recording".into(), origin, sample_rate, wanted: Wanted::Any, progress: Progress::default() }
    }

    /// Errors start with this name.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Says which channels to read.
    pub fn with_channels(self, wanted: Wanted) -> Self {
        Self { wanted, ..self }
    }

    /// For a `.npy` file, which is otherwise taken to be at 16 kHz.
    pub fn at_rate(self, sample_rate: u32) -> Self {
        Self { sample_rate, ..self }
    }

    /// The same, whose reading stops when that work is cancelled.
    pub fn watched(&self, progress: &Progress) -> Self {
        Self { progress: progress.clone(), ..self.clone() }
    }

    /// Turns an error, or a decoder's panic, into an error that names the input.
    fn decoding<T>(&self, work: impl FnOnce() -> formats::Result<T>) -> Result<T> {
        let outcome = guarded(&self.name, || work().about(&self.name));
        self.progress.check()?;
        outcome
    }

    fn all_channels(&self) -> formats::Result<AudioReader> {
        let progress = self.progress.clone();
        let reader = match &self.origin {
            Origin::Samples { samples, channels } => {
                AudioReader::of_samples(samples.clone(), *channels, self.sample_rate)
            }
            Origin::File(open) => AudioReader::open(&open()?, self.sample_rate),
            Origin::Parts(parts) => {
                let open = |part: &Self| match part.all_channels() {
                    Ok(reader) => Ok((part.name.clone(), reader)),
                    Err(error) => Err(formats::Error::Refused(format!("has the file {}, which {error}", part.name))),
                };
                AudioReader::side_by_side(parts.iter().map(open).collect::<formats::Result<_>>()?)
            }
        };
        Ok(reader?.until(move || progress.check().is_err()))
    }

    fn chosen(&self, models: &Models) -> Result<ChosenReader> {
        self.decoding(|| {
            let reader = self.all_channels()?;
            let choice = Choice::of(&reader, &self.wanted, Some(models.speech_test()), || self.all_channels())?;
            Ok(ChosenReader::new(reader, choice))
        })
    }

    /// For a recording of any length.
    pub fn blocks(&self, models: &Models) -> Result<Blocks> {
        Ok(Blocks { name: self.name.clone(), reader: self.chosen(models)? })
    }

    /// Reserves room for the frames that the header promises at `rate`.
    fn reserve(&self, reader: &ChosenReader, rate: u32, reserve: impl FnOnce(usize) -> bool) -> Result<()> {
        let frames = self.decoding(|| reader.expected(rate))?;
        require(reserve(frames), out_of_memory(4 * frames * reader.channels())).about(&self.name)
    }

    /// The chosen channels as they are, and what was noticed while reading them.
    pub fn read(&self, models: &Models) -> Result<(Audio, Notes)> {
        let mut reader = self.chosen(models)?;
        let mut audio = Audio::new(vec![Vec::new(); reader.channels()], reader.sample_rate());
        self.reserve(&reader, audio.sample_rate, |frames| audio.reserve(frames))?;
        self.decoding(|| {
            reader.read_whole(audio.sample_rate, |block| {
                audio.append(block);
                audio.frames()
            })
        })?;
        Ok((audio, reader.notes()))
    }

    /// As the solvers take it: at `rate`, and with no offset or digital silence.
    pub fn recording(&self, rate: u32, models: &Models) -> Result<(Recording, Notes)> {
        let mut reader = self.chosen(models)?;
        let (from, channels) = (reader.sample_rate(), reader.channels());
        let recording = if channels > 1 {
            let mut tidier = JointTidier::new(channels, from, rate);
            self.reserve(&reader, rate, |frames| tidier.reserve(frames))?;
            let length = self.decoding(|| {
                reader.read_whole(rate, |block| {
                    tidier.push(block.channels());
                    tidier.kept()
                })
            })?;
            Recording::jointly_tidied(tidier, length, from, rate)
        } else {
            let mut tidier = Tidier::new(from, rate);
            self.reserve(&reader, rate, |frames| tidier.reserve(frames))?;
            let length = self.decoding(|| {
                reader.read_whole(rate, |block| {
                    tidier.push(&block.channels()[0]);
                    tidier.kept()
                })
            })?;
            Recording::tidied(tidier, length, from, rate)
        };
        Ok((recording, reader.notes()))
    }

    /// The first channel of `recording`, which must hold at least `window` samples of sound.
    pub(crate) fn sound(&self, rate: u32, window: usize, models: &Models) -> Result<Vec<f32>> {
        let (recording, _) = self.recording(rate, models)?;
        recording.require_sound(window).about(&self.name)?;
        Ok(recording.audio.into_channel(0))
    }

    /// Reads all channels through, in bounded memory.
    pub fn describe(&self, progress: &Progress) -> Result<AudioFacts> {
        let (mut reader, mut count, mut energy, mut peak) = (self.decoding(|| self.all_channels())?, 0.0, 0.0, 0f32);
        loop {
            progress.check()?;
            let block = self.decoding(|| reader.read())?;
            for samples in block.channels() {
                (count, energy) = (count + samples.len() as f64, energy + dsp::energy(samples));
                peak = peak.max(dsp::peak(samples));
            }
            if block.frames() == 0 {
                let (AudioReader { sample_rate, channels, .. }, damage) = (&reader, reader.damage());
                return Ok(AudioFacts {
                    sample_rate: *sample_rate,
                    channels: *channels,
                    frames: count / *channels as f64,
                    rms: (energy / count.max(1.0)).sqrt(),
                    peak,
                    cut_off: damage.cut_off,
                    holes: damage.holes,
                });
            }
        }
    }

    /// Finds the chosen channels that are no microphones of their own, in any part of the recording.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// let half_dead: Vec<f32> = models.voices()?[0].iter().flat_map(|&sample| [sample, 0.0]).collect();
    /// let input = engine::Input::from_samples(half_dead, 2, 16_000).with_channels(engine::Wanted::All);
    /// assert_eq!(input.survey_channels(&models)?.faults, [engine::Fault { channel: 1, cause: engine::Cause::Dead }]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn survey_channels(&self, models: &Models) -> Result<ChannelSurvey> {
        let (mut blocks, mut faults) = (self.blocks(models)?, Vec::new());
        for part in 0.. {
            let audio = blocks.read_seconds(SURVEYED_SECONDS)?;
            if audio.frames() == 0 {
                break;
            }
            let mut found = dsp::faults(audio.channels());
            found.retain(|fault| part == 0 || !matches!(fault.cause, dsp::Cause::CopyOf(_)));
            dsp::note_faults(&mut faults, &found);
        }
        Ok(ChannelSurvey { channels: blocks.channels(), faults })
    }

    /// The delay between two chosen channels by GCC-PHAT, up to `longest` seconds either way.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// let pair: Vec<f32> = models.voices()?[0].windows(4).flat_map(|four| [four[3], four[0]]).collect();
    /// let input = engine::Input::from_samples(pair, 2, 16_000).with_channels(engine::Wanted::All);
    /// assert!((input.delay(0.01, &models)?.samples - 3.0).abs() < 0.1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn delay(&self, longest: f64, models: &Models) -> Result<Delay> {
        require((0.0..=1.0).contains(&longest), "maxDelay must be from 0 to 1 s")?;
        let (audio, _) = self.read(models)?;
        let [first, second] = audio.channels() else {
            return unusable(format!("{} must give two channels", self.name));
        };
        let is_still = |samples: &[f32]| samples.iter().all(|&sample| sample == samples[0]);
        require(!is_still(first) && !is_still(second), format!("{} is silent in one of the two channels", self.name))?;
        let (samples, peak) = dsp::gcc_phat(first, second, (longest * f64::from(audio.sample_rate)).ceil() as usize);
        Ok(Delay { samples, sample_rate: audio.sample_rate, peak })
    }
}

/// The chosen channels of an [`Input`], a block at a time.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// let (mut blocks, mut frames) = (talk.blocks(&models)?, 0);
/// while let Some(block) = blocks.read()? {
///     frames += block.frames() as u64;
/// }
/// assert_eq!((Some(frames), blocks.sample_rate(), blocks.channels()), (blocks.frames(), 16_000, 1));
/// assert!(!blocks.notes().cut_off);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Blocks {
    name: String,
    reader: ChosenReader,
}

impl Blocks {
    /// `None` at the end.
    pub fn read(&mut self) -> Result<Option<Audio>> {
        let block = guarded(&self.name, || self.reader.read().about(&self.name))?;
        Ok((block.frames() > 0).then_some(block))
    }

    /// The next seconds, or a little more.
    pub(crate) fn read_seconds(&mut self, seconds: usize) -> Result<Audio> {
        let mut audio = Audio::new(vec![Vec::new(); self.channels()], self.sample_rate());
        while audio.frames() < seconds * audio.sample_rate as usize
            && let Some(block) = self.read()?
        {
            audio.append(&block);
        }
        Ok(audio)
    }

    pub fn sample_rate(&self) -> u32 {
        self.reader.sample_rate()
    }

    /// The number of channels in each block.
    pub fn channels(&self) -> usize {
        self.reader.channels()
    }

    /// The length, if the header states it.
    pub fn frames(&self) -> Option<u64> {
        self.reader.frames()
    }

    /// Complete once everything is read.
    pub fn notes(&self) -> Notes {
        self.reader.notes()
    }
}
