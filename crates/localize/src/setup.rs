//! What a solver is prepared from.

use crate::ignoring::Sector;
use crate::penalized::PenalizedSettings;
use device::Device;
use dsp::{Band, Recording, Spectra};
use speech::Networks;

/// All that any solver is prepared from.
pub struct Setup {
    pub device: Device,
    pub dictionary: Spectra,
    pub band: Band,
    /// A weight for each frequency.
    pub weights: Option<Spectra>,
    /// The device's own noise, with nothing else. It is no source.
    pub noise: Option<Recording>,
    pub ignored: Vec<Sector>,
    pub networks: Networks,
    pub penalized: Option<PenalizedSettings>,
}
