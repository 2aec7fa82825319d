//! The shipped networks: one listener trained twice, and the picker. Each is read when it is first asked for, since
//! few calls need them all.

use crate::direct_path::DirectPathMask;
use crate::frames::{Frames, bins_of};
use crate::{RATE, ResponseEstimator, speech_presence};
use network::ModelFile;
use std::sync::{Arc, OnceLock};

type Loaded<Network> = support::Result<Arc<Network>>;

struct Stored<Network>(String, OnceLock<Loaded<Network>>);

fn damaged(cause: String) -> support::Error {
    support::Error::Unusable(format!("cannot be used, since the package is damaged: {cause}"))
}

impl<Network> Stored<Network> {
    fn at(path: String) -> Arc<Self> {
        Arc::new(Self(path, OnceLock::new()))
    }

    fn load(&self, build: fn(&ModelFile) -> network::Result<Network>) -> Loaded<Network> {
        let Self(path, loaded) = self;
        let read = || ModelFile::read(path).and_then(|file| build(&file));
        loaded.get_or_init(|| read().map(Arc::new).map_err(|cause| damaged(format!("{path} {cause}")))).clone()
    }
}

#[derive(Clone)]
pub struct Networks {
    exact: Arc<Stored<ResponseEstimator>>,
    room: Arc<Stored<ResponseEstimator>>,
    direct_path_mask: Arc<Stored<DirectPathMask>>,
}

impl Networks {
    /// Those in a folder of models.
    pub fn in_folder(folder: &str) -> Self {
        let path = |name: &str| format!("{folder}/{name}.npz");
        Self {
            exact: Stored::at(path("listener-exact")),
            room: Stored::at(path("listener-room")),
            direct_path_mask: Stored::at(path("picker")),
        }
    }

    /// For calibrations with no echo in them.
    pub fn exact(&self) -> Loaded<ResponseEstimator> {
        self.exact.load(ResponseEstimator::new)
    }

    /// For responses that were cut out of a room's. It has heard far more echo, so it also serves where no device is known.
    pub fn room(&self) -> Loaded<ResponseEstimator> {
        self.room.load(ResponseEstimator::new)
    }

    /// The chance that a few seconds of samples hold speech.
    pub fn speech_probability(&self, samples: &[f32], sample_rate: u32) -> f32 {
        let mut samples = dsp::HighPass::new(60.0, RATE, 1).filter(&dsp::resample(samples, sample_rate, RATE));
        dsp::normalize(&mut samples);
        let (frames, usable) = (Frames::over(2e-3, &samples), bins_of(dsp::Band::of_rate(sample_rate, RATE)));
        let estimator = self.room().ok().filter(|_| frames.count() > 0);
        estimator.map_or(0.0, |estimator| {
            speech_presence(&estimator.speech_probabilities(&frames, 0..frames.count(), &usable))
        })
    }

    /// For several microphones.
    pub fn direct_path_mask(&self) -> Loaded<DirectPathMask> {
        self.direct_path_mask.load(DirectPathMask::new)
    }
}
