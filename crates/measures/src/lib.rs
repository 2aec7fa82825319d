//! Measures of a signal's quality against a reference, and of its loudness.
//!
//! [`snr`], [`si_sdr`] and the others take a reference and an estimate of the same length. The meters take a stream in
//! chunks.
//!
//! The sources are Le Roux et al. (2019) for SI-SDR, Taal et al. (2011) for STOI, Jensen and Taal (2016) for ESTOI,
//! ITU-R BS.1770 for loudness, and ITU-T P.56 for the active speech level.

mod active_level;
mod loudness;
mod ratios;
mod stoi;

pub use active_level::{ActiveLevel, ActiveLevelMeter};
pub use loudness::LoudnessMeter;
pub use ratios::{lag, log_spectral_distance, segmental_snr, si_sdr, snr};
pub use stoi::{Intelligibility, WORKING_BYTES, intelligibility};
