//! Non-negative matrix factorization under β-divergences. Knows no audio.
//!
//! Observations and atoms are rows: `V (observations × features) ≈ X (observations × atoms) · W (atoms × features)`.

mod clusters;
mod divergence;
mod factorize;
mod hypotheses;
mod learning;
mod penalized;
mod progress;
mod sampling;

pub use clusters::Clusters;
pub use divergence::{Beta, TINY};
pub use factorize::{Activations, Atoms};
pub use hypotheses::{Observed, misfit};
pub use learning::{Learned, Learning, learn};
pub use penalized::{GuardCounts, Penalty, Solution, raise_to, solve_penalized};
pub use progress::{Cancelled, Progress};
