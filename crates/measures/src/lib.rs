//! How good or how loud a signal is.

mod active_level;
mod loudness;
mod ratios;
mod stoi;

pub use active_level::{ActiveLevel, ActiveLevelMeter};
pub use loudness::LoudnessMeter;
pub use ratios::{lag, log_spectral_distance, segmental_snr, si_sdr, snr};
pub use stoi::{Intelligibility, WORKING_BYTES, intelligibility};
