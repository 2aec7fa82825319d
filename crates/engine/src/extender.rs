//! Bandwidth extension.

use crate::checks::{check_block, check_rate};
use crate::models::Network;
use speech_models::extend;
use support::{Result, require};

/// Gives narrowband speech its high frequencies. The output is aligned with the input.
///
/// ```
/// # let models = engine::Models::new(|file| std::fs::read(format!("../../models/{file}")));
/// let narrow = dsp::resample(&models.voices()?[0], 16_000, 8000);
/// let mut extender = engine::Extender::new(&models.network("highs", "extend")?, "The call", 8000, 16_000, 4000.0)?;
/// assert!(extender.adds_highs());
/// assert_eq!(extender.push(&narrow, true)?.len(), 2 * narrow.len());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Extender(extend::Extender);

impl Extender {
    /// From one sample rate to another. `edge` is the frequency at which the input's band ends, as
    /// `speech_models::extend::EdgeFinder` finds it. Errors about the input start with `name`.
    pub fn new(network: &Network, name: &str, from: u32, to: u32, edge: f32) -> Result<Self> {
        let least = extend::LEAST_HERTZ;
        require(
            edge >= least,
            format!("{name} holds nothing over {edge} Hz, and highs are made from {least} Hz or more"),
        )?;
        Ok(Self(extend::Extender::new(network.model_for("extend")?, [check_rate(from)?, check_rate(to)?], edge)))
    }

    /// If not, the input lacks nothing, and only its rate is changed.
    pub fn adds_highs(&self) -> bool {
        self.0.adds_highs()
    }

    /// `last` ends the stream, after which the output lasts as long as the input.
    pub fn push(&mut self, samples: &[f32], last: bool) -> Result<Vec<f32>> {
        check_block(samples).map(|()| self.0.push(samples, last))
    }
}
