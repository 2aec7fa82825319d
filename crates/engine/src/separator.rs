//! One signal for each talker.

use crate::calibration::Direction;
use crate::checks::{channels_of, check_block, check_rate, check_sources, singles};
use crate::localizer::Localizer;
use crate::magnitudes::spectra_of;
use crate::models::Network;
use localize::{Placement, Source};
use separate::Splitter;
use support::{About, Progress, Result};

/// With no `network`, one microphone gets the one that ships.
pub(crate) fn splitter(
    localizer: &Localizer,
    network: Option<&Network>,
    name: &str,
    placement: Placement,
    sample_rate: u32,
) -> Result<Splitter> {
    let Localizer { solver, device, models, splitters, .. } = localizer;
    let splitter = splitters.get((placement, check_rate(sample_rate)?), || {
        let dictionary = models.dictionary(&format!("frames-{}", Splitter::window(placement)))?;
        let atoms = spectra_of(&dictionary.freqs, &dictionary.atoms)?;
        Splitter::new(&**solver, device.clone(), &atoms, placement, sample_rate).about(name)
    })?;
    if solver.microphones() > 1 {
        return Ok(splitter);
    }
    let network = network.cloned().map_or_else(|| models.network("separator", "separate"), Ok)?;
    Ok(splitter.with_network(network.model_for("separate")?))
}

/// Separates talkers at fixed directions. The outputs are aligned with the first microphone, and sum to it.
///
/// ```
/// use engine::{Direction, Placement, Separator};
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// # let read = |file: &str| std::fs::read(format!("../../__test__/fixtures/version-1/{file}"));
/// # let localizer = engine::Localizer::new(&engine::Calibration::from_bytes(read("tf.npz")?)?, &models, Default::default())?;
/// # let talk = engine::Input::from_bytes(read("talker-at-180.wav")?);
/// # let progress = engine::Progress::default();
///
/// let talkers = [180.0, 0.0].map(|angle| Direction { angle, elevation: None });
/// let mut separator = Separator::new(&localizer, "The talk", &talkers, Placement::Anywhere, 16_000)?;
/// let outputs = separator.push(&talk.read(&models)?.0.into_interleaved(), true, &progress)?;
/// assert!(dsp::energy(&outputs[0]) > dsp::energy(&outputs[1])); // Only the talker at 180° speaks.
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Separator(separate::Separator);

impl Separator {
    /// `placement` is that of the localizer's answer. Errors about the stream start with `name`.
    pub fn new(
        localizer: &Localizer,
        name: &str,
        talkers: &[Direction],
        placement: Placement,
        sample_rate: u32,
    ) -> Result<Self> {
        Self::with_network(localizer, None, name, talkers, placement, sample_rate)
    }

    /// The same, with a model of the task `separate` in place of the one that ships.
    pub fn with_network(
        localizer: &Localizer,
        network: Option<&Network>,
        name: &str,
        talkers: &[Direction],
        placement: Placement,
        sample_rate: u32,
    ) -> Result<Self> {
        check_sources(talkers.len())?;
        let source = |talker: &Direction| {
            let both = singles(&[talker.angle, talker.elevation.unwrap_or(0.0)]).about("The list of talkers")?;
            Ok(Source::at(both[0], talker.elevation.and(Some(both[1]))))
        };
        let talkers = talkers.iter().map(source).collect::<Result<Vec<_>>>()?;
        separate::Separator::new(splitter(localizer, network, name, placement, sample_rate)?, &talkers)
            .about(name)
            .map(Self)
    }

    /// More of each talker's signal. `last` ends the stream, after which each is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        self.0.push(&channels_of(samples, self.0.microphones())?, last, progress)
    }

    /// The microphones that have been left out so far.
    pub fn faults(&self) -> &[dsp::Fault] {
        self.0.faults()
    }
}

/// Separates two talkers in one channel by their voices, with no calibration. The outputs sum to the input.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// let voice = &models.voices()?[0];
/// let mut separator = engine::BlindSeparator::new(&models.network("separator", "separate")?, 16_000)?;
/// let outputs = separator.push(voice, true, &engine::Progress::default())?;
/// assert!((outputs[0][9000] + outputs[1][9000] - voice[9000]).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BlindSeparator(separate::Blind);

impl BlindSeparator {
    /// `network` is a model of the task `separate`.
    pub fn new(network: &Network, sample_rate: u32) -> Result<Self> {
        Ok(Self(separate::Blind::new(network.model_for("separate")?, check_rate(sample_rate)?)))
    }

    /// More of each talker's signal. `last` ends the stream, after which each is as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool, progress: &Progress) -> Result<Vec<Vec<f32>>> {
        check_block(samples)?;
        self.0.push(samples, last, progress)
    }
}
