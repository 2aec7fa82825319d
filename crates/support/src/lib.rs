//! What every long computation shares: its progress, its cancellation, and the error that it may end with.
//!
//! The caller keeps a [`Progress`], and may cancel it from another thread. The loop counts its steps there.
//!
//! ```
//! let progress = support::Progress::default();
//! assert!(progress.advance().is_ok());
//! progress.cancel();
//! assert!(progress.check().is_err() && progress.done() == 1);
//! ```

mod error;
mod progress;

pub use error::{About, Error, Result, guarded, require, unusable};
pub use progress::{Cancelled, Progress};
