//! Speech dictionaries.

mod analysis;
mod reconstruct;
mod training;

pub use analysis::Analysis;
pub use reconstruct::{Rebuild, Reconstruction, reconstruct};
