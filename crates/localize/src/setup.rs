//! What a solver is prepared from.

use crate::penalized::PenalizedSettings;
use device::Device;
use dsp::{Band, Spectra};
use speech::Listeners;

/// All that any solver is prepared from.
pub struct Setup {
    pub device: Device,
    pub dictionary: Spectra,
    pub band: Band,
    /// One row over frequency.
    pub weights: Option<Spectra>,
    pub listeners: Listeners,
    pub penalized: Option<PenalizedSettings>,
}
