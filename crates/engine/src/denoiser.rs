//! Speech with less noise, from one channel or from several.

use crate::checks::{channels_of, check_block, check_rate};
use crate::input::Input;
use crate::localizer::Localizer;
use crate::magnitudes::Magnitudes;
use crate::models::{Models, Network};
use dsp::Fault;
use enhance::{ArrayEnhancer, Beam, DryMix, Enhancer, Method, SpeechModel, Target};
use speech_models::Gate;
use support::{About, Error, Progress, Result, require};

/// The methods of a [`Denoiser`]. Its output is the mean of those that are set.
#[derive(Clone)]
pub struct DenoiserOptions {
    /// A model of the task `denoise`.
    pub network: Option<Network>,
    pub rnnoise: bool,
    /// Speech atoms, for NMF.
    pub dictionary: Option<Magnitudes>,
    /// A sample of the noise alone, for NMF.
    pub noise: Option<Input>,
    /// A model of the task `gate`, which lets what needs no cleaning pass as it is.
    pub gate: Option<Network>,
    /// The most by which noise is turned down, in dB.
    pub limit: f32,
}

impl DenoiserOptions {
    /// The shipped denoiser and its gate, with no limit.
    pub fn shipped(models: &Models) -> Result<Self> {
        let (network, gate) = (models.network("denoiser", "denoise")?, models.network("gate", "gate")?);
        Ok(Self {
            network: Some(network),
            rnnoise: false,
            dictionary: None,
            noise: None,
            gate: Some(gate),
            limit: f32::INFINITY,
        })
    }
}

/// The stage that gives some of the input back to a cleaned signal, for signals that another tool has cleaned.
///
/// ```
/// let mut mix = engine::dry_mix(16_000, 20.0, None)?;
/// assert_eq!(mix.push(&[1.0], &[0.0], true), [0.1]); // Nothing is turned down by more than 20 dB.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn dry_mix(sample_rate: u32, limit: f32, gate: Option<&Network>) -> Result<DryMix> {
    require(limit >= 0.0, "The limit must be 0 dB or more")?;
    let (sample_rate, gate) = (check_rate(sample_rate)?, gate.map(|network| network.model_for("gate")).transpose()?);
    Ok(DryMix::new(gate.map(|model| Gate::new(model, sample_rate)), limit, sample_rate))
}

/// Cleans one channel. The output is aligned with the input, however that is cut into blocks.
///
/// ```
/// use engine::{Denoiser, DenoiserOptions};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
///
/// let hiss = dsp::white_noise(32_000, &mut fastrand::Rng::with_seed(0));
/// let mut denoiser = Denoiser::new(16_000, DenoiserOptions::shipped(&models)?, &models)?;
/// let cleaned = [denoiser.push(&hiss[..100], false)?, denoiser.push(&hiss[100..], true)?].concat();
/// assert!(cleaned.len() == hiss.len() && dsp::energy(&cleaned) < 0.1 * dsp::energy(&hiss));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Denoiser {
    enhancer: Enhancer,
    dry_mix: DryMix,
}

impl Denoiser {
    /// `models` choose the channel of `options.noise`.
    pub fn new(sample_rate: u32, options: DenoiserOptions, models: &Models) -> Result<Self> {
        let dry_mix = dry_mix(sample_rate, options.limit, options.gate.as_ref())?;
        let mut methods = Vec::from_iter(options.rnnoise.then_some(Method::Rnnoise));
        methods.extend(options.network.map(|network| network.model_for("denoise")).transpose()?.map(Method::Network));
        if let Some(dictionary) = options.dictionary {
            let (atoms, window) =
                (dictionary.spectra().about("The dictionary")?, enhance::transform(sample_rate).size());
            let noise = options.noise.map(|noise| noise.sound(sample_rate, window, models)).transpose()?;
            let model = SpeechModel::new(&atoms, sample_rate, noise.unwrap_or_default())
                .ok_or(Error::Unusable("The dictionary must start at 200 Hz or lower to clean speech".into()))?;
            methods.push(Method::Nmf(model));
        }
        require(!methods.is_empty(), "A denoiser needs a network, RNNoise or a dictionary")?;
        Ok(Self { enhancer: Enhancer::new(methods, sample_rate), dry_mix })
    }

    /// More of the cleaned signal. `last` ends the stream, after which the output is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Result<Vec<f32>> {
        check_block(samples)?;
        Ok(self.dry_mix.push(samples, &self.enhancer.push(samples, last), last))
    }

    /// The share of the input's energy so far that was removed although it has a pitch. A song loses much.
    pub fn pitched_loss(&self) -> f32 {
        self.dry_mix.pitched_loss()
    }
}

/// How an [`ArrayDenoiser`] works.
#[derive(Clone)]
pub struct BeamOptions {
    pub microphones: usize,
    pub sample_rate: u32,
    pub beam: Beam,
    /// The most by which noise is turned down, in dB.
    pub limit: f32,
    /// For a recording: cleaner still, and up to 12 s late.
    pub second_pass: bool,
    /// The azimuth to steer to, which needs a localizer. Without it, the beam follows the speech.
    pub angle: Option<f32>,
}

/// Beamforms several channels into one, and cleans that. The output is aligned with the first microphone.
///
/// ```
/// use engine::{ArrayDenoiser, Beam, BeamOptions};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let progress = engine::Progress::default();
///
/// let hiss = dsp::white_noise(2 * 16_000, &mut fastrand::Rng::with_seed(0));
/// let options = BeamOptions { microphones: 2, sample_rate: 16_000, beam: Beam::Mvdr, limit: 60.0, second_pass: false, angle: None };
/// let mut denoiser = ArrayDenoiser::new(options, &models.network("denoiser", "denoise")?, None, None)?;
/// let cleaned = denoiser.push(&hiss, true, &progress)?;
/// assert!(cleaned.len() == 16_000 && dsp::energy(&cleaned) < 0.05 * dsp::energy(&hiss) && denoiser.faults().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct ArrayDenoiser {
    enhancer: ArrayEnhancer,
    microphones: usize,
}

impl ArrayDenoiser {
    /// `network` and `gate` are as in [`DenoiserOptions`]. `localizer` has the array's calibration.
    pub fn new(
        options: BeamOptions,
        network: &Network,
        gate: Option<&Network>,
        localizer: Option<&Localizer>,
    ) -> Result<Self> {
        let BeamOptions { microphones, sample_rate, beam, limit, second_pass, angle } = options;
        let most = device::MOST_MICROPHONES;
        require((2..=most).contains(&microphones), format!("A beam takes 2 to {most} channels, not {microphones}"))?;
        let responses = localizer.zip(angle).and_then(|(localizer, angle)| localizer.device.target_and_rivals(angle));
        require(angle.is_none() || responses.is_some(), "An angle needs the calibration of an array")?;
        let target = responses.map(|responses| Target::new(&responses));
        require(
            target.as_ref().is_none_or(|target| target.microphones() == microphones),
            "The calibration is of other microphones",
        )?;
        let (model, dry_mix) = (network.model_for("denoise")?, dry_mix(sample_rate, limit, gate)?);
        let enhancer = ArrayEnhancer::new(microphones, sample_rate, model.clone(), beam, target, dry_mix)
            .ok_or(Error::Unusable(format!("{} works on the waveform, so it cannot drive a beam", network.name)))?;
        Ok(Self { enhancer: if second_pass { enhancer.with_second_pass(model) } else { enhancer }, microphones })
    }

    /// More of the cleaned signal. `last` ends the stream, after which the output lasts as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<f32>> {
        Ok(self.enhancer.push(&channels_of(samples, self.microphones)?, last, progress)?)
    }

    /// Whether the channels so far seem to be no array, but to have a talker each, as a call's do.
    pub fn are_unrelated(&self) -> bool {
        self.enhancer.are_unrelated()
    }

    /// As [`Denoiser::pitched_loss`].
    pub fn pitched_loss(&self) -> f32 {
        self.enhancer.pitched_loss()
    }

    /// The microphones that have been left out so far.
    pub fn faults(&self) -> &[Fault] {
        self.enhancer.faults()
    }
}
