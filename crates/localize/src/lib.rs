//! The solvers: the directions of arrival (DOA) in one clip, from one microphone or several.
//!
//! [`prepare`] makes a [`Solver`] from a [`Setup`] once, and that gives an [`Answer`] for any number of clips. There
//! are three: [`Search`] for one microphone, [`ArraySearch`] for several, and [`Penalized`], which is the paper's.
//! Calibration is in `calibrate` and tracking in `track`. Programs use all of them through `engine`.
//!
//! The NMF over a dictionary that is filtered by each direction is from El Badawy and Dokmanić (2018), and the
//! likelihood of an array's time-frequency bins from Ito, Araki and Nakatani (2016). `docs/method.md` has the whole
//! method.

mod answer;
mod array;
mod detection;
mod ignoring;
mod peaks;
mod penalized;
mod search;
mod setup;
mod solver;
mod solvers;

pub use answer::{Answer, Count, Guards, Placement, Signal, Source};
pub use array::ArraySearch;
pub use detection::{Detection, Detections, Detector, LONG_SPAN};
pub use ignoring::Sector;
pub use peaks::{decide, peaks};
pub use penalized::{ExternalSolver, Penalized, PenalizedSettings};
pub use search::{MISMATCH_PRIOR, Member, RegressionInputs, Search, mismatch_probability};
pub use setup::Setup;
pub use solver::{Finding, Solver, narrowed};
pub use solvers::prepare;
