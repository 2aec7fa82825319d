//! The localizer's shipped networks. Each is read when it is first asked for, since few calls need them all.

use crate::RATE;
use crate::classifier::SoundClassifier;
use crate::direct_path::DirectPathMask;
use crate::estimator::frames::{Frames, bins_of};
use crate::estimator::{ResponseEstimator, speech_presence};
use crate::voice::VoiceEncoder;
use network::ModelFile;
use serde::de::DeserializeOwned;
use std::fmt::Display;
use std::sync::{Arc, OnceLock};
use support::{Error, Result};

/// Gives the bytes of a file of the package's `models` folder, by its name.
pub type ReadModel = Arc<dyn Fn(&str) -> std::io::Result<Vec<u8>> + Send + Sync>;
type Loaded<Network> = Result<Arc<Network>>;

/// A clone shares what has been read. Errors continue a sentence about whatever needed the network.
#[derive(Clone)]
pub struct Networks {
    read: ReadModel,
    exact: Arc<OnceLock<Loaded<ResponseEstimator>>>,
    room: Arc<OnceLock<Loaded<ResponseEstimator>>>,
    direct_path_mask: Arc<OnceLock<Loaded<DirectPathMask>>>,
    voice: Arc<OnceLock<Loaded<VoiceEncoder>>>,
    classifier: Arc<OnceLock<Loaded<SoundClassifier>>>,
}

impl Networks {
    pub fn new(read: ReadModel) -> Self {
        Self {
            read,
            exact: Arc::default(),
            room: Arc::default(),
            direct_path_mask: Arc::default(),
            voice: Arc::default(),
            classifier: Arc::default(),
        }
    }

    /// The error about a shipped file that is missing or broken.
    fn damaged(file: &str, cause: impl Display) -> Error {
        Error::Unusable(format!("cannot be used, since the shipped model {file} {cause}"))
    }

    /// Any file of the folder.
    pub fn read(&self, file: &str) -> Result<Vec<u8>> {
        (self.read)(file).map_err(|error| Self::damaged(file, format!("cannot be read ({error})")))
    }

    /// A JSON file of fitted numbers.
    pub fn settings<Settings: DeserializeOwned>(&self, file: &str) -> Result<Settings> {
        serde_json::from_slice(&self.read(file)?).map_err(|error| Self::damaged(file, format!("is damaged ({error})")))
    }

    /// A network of the folder, read anew.
    pub fn network<N>(&self, file: &str, build: fn(&ModelFile) -> network::Result<N>) -> Result<N> {
        let network = ModelFile::from_bytes(self.read(file)?).and_then(|weights| build(&weights));
        network.map_err(|cause| Self::damaged(file, cause))
    }

    fn load<N>(
        &self,
        file: &str,
        slot: &OnceLock<Loaded<N>>,
        build: fn(&ModelFile) -> network::Result<N>,
    ) -> Loaded<N> {
        slot.get_or_init(|| self.network(file, build).map(Arc::new)).clone()
    }

    /// The estimator for calibrations with no reverberation in them.
    pub fn exact(&self) -> Loaded<ResponseEstimator> {
        self.load("estimator-exact.npz", &self.exact, ResponseEstimator::new)
    }

    /// The estimator for responses that were cut out of a room's. It was trained on far more reverberation, so it also
    /// serves where no device is known.
    pub fn room(&self) -> Loaded<ResponseEstimator> {
        self.load("estimator-room.npz", &self.room, ResponseEstimator::new)
    }

    /// The probability that a few seconds of samples hold speech.
    pub fn speech_probability(&self, samples: &[f32], sample_rate: u32) -> f32 {
        let mut samples = dsp::HighPass::new(60.0, RATE, 1).filter(&dsp::resample(samples, sample_rate, RATE));
        dsp::normalize(&mut samples);
        let (frames, usable) = (Frames::over(2e-3, &samples), bins_of(dsp::Band::of_rate(sample_rate, RATE)));
        let estimator = self.room().ok().filter(|_| frames.count() > 0);
        estimator.map_or(0.0, |estimator| {
            speech_presence(&estimator.speech_probabilities(&frames, 0..frames.count(), &usable))
        })
    }

    /// A speaker embedding that has heard nothing yet.
    pub fn voice_encoder(&self) -> Result<VoiceEncoder> {
        self.load("voice.npz", &self.voice, VoiceEncoder::new).map(Arc::unwrap_or_clone)
    }

    /// One that has heard nothing yet.
    pub fn sound_classifier(&self) -> Result<SoundClassifier> {
        self.load("classifier.npz", &self.classifier, SoundClassifier::new).map(Arc::unwrap_or_clone)
    }

    /// For several microphones.
    pub fn direct_path_mask(&self) -> Loaded<DirectPathMask> {
        self.load("picker.npz", &self.direct_path_mask, DirectPathMask::new)
    }
}
