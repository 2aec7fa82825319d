//! What a solver is prepared from.

use crate::penalized::PenalizedSettings;
use device::Device;
use dsp::{Band, Spectra};
use speech::Networks;

/// All that any solver is prepared from.
pub struct Setup {
    pub device: Device,
    pub dictionary: Spectra,
    pub band: Band,
    /// A weight for each frequency.
    pub weights: Option<Spectra>,
    pub networks: Networks,
    pub penalized: Option<PenalizedSettings>,
}
