//! How good or how loud a signal is.

mod loudness;
mod ratios;
mod stoi;

pub use loudness::LoudnessMeter;
pub use ratios::{lag, log_spectral_distance, segmental_snr, si_sdr, snr};
pub use stoi::{Intelligibility, WORKING_BYTES, intelligibility};
