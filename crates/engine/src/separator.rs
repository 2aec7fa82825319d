//! One signal for each talker.

use crate::calibration::Direction;
use crate::checks::{channels_of, check_rate, check_sources, singles};
use crate::localizer::Localizer;
use crate::magnitudes::spectra_of;
use localize::{Placement, Source};
use separate::Splitter;
use support::{About, Progress, Result};

pub(crate) fn splitter(localizer: &Localizer, name: &str, placement: Placement, sample_rate: u32) -> Result<Splitter> {
    let Localizer { solver, device, models, .. } = localizer;
    let dictionary = models.dictionary(&format!("frames-{}", Splitter::window(placement)))?;
    let atoms = spectra_of(&dictionary.freqs, &dictionary.atoms)?;
    Splitter::new(&**solver, device.clone(), &atoms, placement, check_rate(sample_rate)?).about(name)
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
        check_sources(talkers.len())?;
        let source = |talker: &Direction| {
            let both = singles(&[talker.angle, talker.elevation.unwrap_or(0.0)]).about("The list of talkers")?;
            Ok(Source::at(both[0], talker.elevation.and(Some(both[1]))))
        };
        let talkers = talkers.iter().map(source).collect::<Result<Vec<_>>>()?;
        separate::Separator::new(splitter(localizer, name, placement, sample_rate)?, &talkers).about(name).map(Self)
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
