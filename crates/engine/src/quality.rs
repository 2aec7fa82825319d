//! Speech quality with no reference.

use crate::checks::{check_block, check_rate};
use crate::models::Network;
use measures::ActiveLevelMeter;
use speech_models::quality::{QualityEstimator, Segment};
use support::{Result, require};

/// What a block has told a [`QualityMeter`].
pub struct QualityUpdate {
    /// The segments of 3 s that it completed.
    pub segments: Vec<Segment>,
    /// At the end of the stream: the active speech level in dB (ITU-T P.56), and the share of the time that is active.
    pub active_level: Option<f64>,
    pub activity: Option<f64>,
}

/// Estimates STOI and SI-SDR for each 3 s of a stream, and a mean opinion score if it has a model of ratings.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// let (shipped, voice) = (models.network("quality", "quality")?, &models.voices()?[0]);
/// let si_sdr = |samples: &[f32]| -> engine::Result<f32> {
///     Ok(engine::QualityMeter::new(&shipped, None, 16_000, 3.0)?.push(samples, true)?.segments[0].si_sdr)
/// };
/// let mut noisy = voice.clone();
/// dsp::add_at_snr(&mut noisy, &dsp::white_noise(voice.len(), &mut fastrand::Rng::with_seed(0)), 0.0);
/// assert!(si_sdr(&noisy)? < si_sdr(voice)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct QualityMeter {
    estimator: QualityEstimator,
    level: ActiveLevelMeter,
}

impl QualityMeter {
    /// A `trained` model of STOI and SI-SDR replaces the `shipped` one. One of ratings works beside it, since the
    /// shipped one finds the speech. `stride` is the seconds from one segment to the next.
    pub fn new(shipped: &Network, trained: Option<&Network>, sample_rate: u32, stride: f64) -> Result<Self> {
        require((0.1..=1e6).contains(&stride), "stride must be 0.1 s or more")?;
        let (quality, rating) = match trained.map(|network| (network, network.scale)) {
            Some((network, Some(scale))) => (shipped, Some((network.model_for("quality")?, scale))),
            _ => (trained.unwrap_or(shipped), None),
        };
        require(quality.scale.is_none(), format!("{} does not estimate STOI", quality.name))?;
        let estimator = QualityEstimator::new(quality.model_for("quality")?, rating, check_rate(sample_rate)?, stride);
        Ok(Self { estimator, level: ActiveLevelMeter::new(sample_rate) })
    }

    /// With `last`, the samples that are left get a segment that ends with them.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Result<QualityUpdate> {
        check_block(samples)?;
        self.level.push(samples);
        let (active_level, activity) =
            last.then(|| self.level.measure()).flatten().map(|found| (found.level, found.activity)).unzip();
        Ok(QualityUpdate { segments: self.estimator.push(samples, last), active_level, activity })
    }
}
