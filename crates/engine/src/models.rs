//! The networks and dictionaries that ship, and the networks that users train.

use crate::atoms::Dictionary;
use crate::frequencies::Hints;
use crate::stored::Stored;
use formats::audio::SpeechTest;
use formats::{Source, Value};
use network::ModelFile;
use rayon::prelude::*;
use speech::Networks;
use speech_models::quality::Scale;
use speech_models::{Model, Output};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use support::{About, Result, guarded, require, unusable};

/// The files of the package's `models` folder. Each is asked for when a job first needs it. A clone shares the
/// dictionaries and the localizer's networks that have been read.
///
/// ```
/// let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// assert_eq!(models.dictionary("search")?.atoms.ncols(), 32);
/// assert_eq!(models.network("denoiser", "denoise")?.delay_seconds(), Some(0.048));
/// assert_eq!(models.voices()?[0].len() / 16_000, 3);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Models {
    pub(crate) networks: Networks,
    dictionaries: Arc<Mutex<HashMap<String, Arc<Dictionary>>>>,
}

impl Models {
    /// `read` gives the bytes of a file by its name, such as `denoiser.npz`.
    pub fn new(read: impl Fn(&str) -> std::io::Result<Vec<u8>> + Send + Sync + 'static) -> Self {
        Self { networks: Networks::new(Arc::new(read)), dictionaries: Arc::default() }
    }

    fn source(&self, file: &str) -> Result<Source> {
        Ok(Source::of(self.networks.read(file).about("The package")?.into()))
    }

    /// `search` is the small one that localizes. `frames-512`, `frames-1024` and `frames-4096` hold whole frames, at that window.
    pub fn dictionary(&self, name: &str) -> Result<Arc<Dictionary>> {
        let mut known = self.dictionaries.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains_key(name) {
            let file = format!("{name}.npz");
            let stored = Stored::read(&self.source(&file)?).about(&file)?;
            let dictionary = Dictionary::from_stored(&stored, &Hints::default(), &mut Vec::new()).about(&file)?;
            known.insert(name.into(), Arc::new(dictionary));
        }
        Ok(known[name].clone())
    }

    /// `denoiser` has the task `denoise`, `separator` has `separate`, `highs` has `extend`, and `gate` and `quality` have their own names.
    pub fn network(&self, name: &str, task: &str) -> Result<Network> {
        let file = format!("{name}.npz");
        Network::read(&file, &self.source(&file)?, task)
    }

    /// Voices of about three seconds at 16 kHz, synthesised from sketches of spectrograms. The self-test speaks with them.
    pub fn voices(&self) -> Result<Vec<Vec<f32>>> {
        self.every_nth_voice(1)
    }

    pub(crate) fn every_nth_voice(&self, step: usize) -> Result<Vec<Vec<f32>>> {
        let stored = Stored::read(&self.source("voices.npz")?).about("voices.npz")?;
        let sketches = match stored.entry("decibels") {
            Some(Value::Array(array)) if matches!(array.shape[..], [_, (2..), 257]) => array,
            _ => return unusable("voices.npz holds no sketches of 257 bins and at least two frames"),
        };
        let voice = |(seed, levels): (usize, &[f64])| {
            let sketch = ndarray::ArrayView2::from_shape((sketches.shape[1], 257), levels).expect("whole frames");
            simulate::synthesize_voice(sketch.mapv(|level| level as f32).view(), seed as u64)
        };
        Ok(sketches.data.par_chunks_exact(sketches.shape[1] * 257).enumerate().step_by(step).map(voice).collect())
    }

    /// The voice activity detector, for a stream at this rate.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
    /// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
    /// let (audio, _) = talk.read(&models)?;
    /// let mut detector = models.speech_detector(audio.sample_rate)?;
    /// detector.push(&audio.channels()[0], true);
    /// assert_eq!(detector.activity().speech.len(), 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn speech_detector(&self, sample_rate: u32) -> Result<speech::SpeechDetector> {
        let estimator = self.networks.room().about("The speech detector")?;
        Ok(speech::SpeechDetector::new(estimator, crate::checks::check_rate(sample_rate)?))
    }

    /// The probability that some samples, at some rate, hold speech. It chooses among the channels of a file or a stream.
    ///
    /// ```
    /// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
    /// assert!(models.speech_test()(&models.voices()?[0], 16_000) > 0.9);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn speech_test(&self) -> SpeechTest {
        let networks = self.networks.clone();
        Arc::new(move |samples, sample_rate| networks.speech_probability(samples, sample_rate))
    }
}

/// A model of `train-network`. Its clones share the weights.
///
/// ```
/// let gate = engine::Network::from_bytes(std::fs::read("../../models/gate.npz")?, "gate")?;
/// assert!(gate.delay_seconds().is_some());
/// assert!(engine::Network::from_bytes(std::fs::read("../../models/gate.npz")?, "denoise").is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Network {
    pub(crate) name: String,
    model: Model,
    /// The middle and the spread of the ratings that it predicts, if it does.
    pub(crate) scale: Option<Scale>,
}

impl Network {
    /// `task` is `denoise`, `gate`, `separate`, `quality` or `extend`. A model of another task is refused.
    pub fn from_bytes(bytes: impl Into<Arc<[u8]>>, task: &str) -> Result<Self> {
        Self::read("The model", &Source::of(bytes.into()), task)
    }

    /// The same from any source. Errors start with `name`.
    pub fn read(name: &str, source: &Source, task: &str) -> Result<Self> {
        guarded(name, || {
            let file = ModelFile::read(source).about(name)?;
            let model = Model::read(&file, task).about(name)?;
            let scale = (model.design.output == Output::Rating).then(|| file.described("scale")).transpose();
            Ok(Self { name: name.into(), model, scale: scale.about(name)? })
        })
    }

    /// The most by which its output lags a stream. `None` if it needs the whole recording.
    pub fn delay_seconds(&self) -> Option<f32> {
        self.model.delay_seconds()
    }

    pub(crate) fn model_for(&self, task: &str) -> Result<Model> {
        require(self.model.design.output.task() == task, format!("{} is no {task} network", self.name))?;
        Ok(self.model.clone())
    }
}
