//! Non-negative matrix factorization under β-divergences. Knows no audio.
//!
//! Observations and atoms are rows: `V (observations × features) ≈ X (observations × atoms) · W (atoms × features)`.

mod clusters;
mod divergence;
mod factorize;
mod filtered;
mod hypotheses;
mod learning;
mod momentum;
mod penalized;
mod sampling;

pub use clusters::Clusters;
pub use divergence::{Beta, TINY};
pub use factorize::{Activations, Atoms};
pub use filtered::{Bands, Filtered};
pub use hypotheses::{Observed, Updates, misfit};
pub use learning::{Learned, Learning, learn};
pub use penalized::{GuardCounts, Penalty, Solution, raise_to, solve_penalized};
