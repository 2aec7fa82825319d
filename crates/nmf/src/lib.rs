//! Non-negative matrix factorization under β-divergences. It knows no audio.
//!
//! Observations and atoms are rows: `V (observations × features) ≈ X (observations × atoms) · W (atoms × features)`.
//! [`learn`] finds the atoms, and [`Activations`] fits data with fixed ones. [`misfit`], [`Filtered`] and
//! [`solve_penalized`] fit groups of atoms, each through a filter of its own.
//!
//! The multiplicative updates are those of Févotte and Idier (2011), the online learning that of Lefèvre, Bach and
//! Févotte (2011), and the group penalty that of El Badawy and Dokmanić (2018).

mod clusters;
mod divergence;
mod factorize;
mod filtered;
mod hypotheses;
mod learning;
mod low_rank;
mod mixing;
mod momentum;
mod penalized;
mod sampling;

pub use clusters::Clusters;
pub use divergence::{Beta, TINY};
pub use factorize::{Activations, Atoms};
pub use filtered::{Bands, Filtered};
pub use hypotheses::{Observed, Updates, misfit};
pub use learning::{Learned, Learning, learn};
pub use low_rank::LowRank;
pub use mixing::{Dense, Mixing};
pub use penalized::{GuardCounts, Penalty, Solution, raise_to, solve_penalized};
