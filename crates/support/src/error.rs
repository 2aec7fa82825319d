//! The error of an input that cannot be used, or of work that was cancelled.

use crate::progress::Cancelled;
use std::fmt::Display;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// Code that does not know the input's name gives the rest of a sentence, such as "is silent". [`About`] completes it.
    #[error("{0}")]
    Unusable(String),
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

impl From<Cancelled> for Error {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}

pub fn unusable<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Unusable(cause.into()))
}

pub fn require(condition: bool, otherwise: impl Into<String>) -> Result<()> {
    if condition { Ok(()) } else { unusable(otherwise) }
}

/// Puts an input's name in front of an error's message.
pub trait About<T> {
    fn about(self, name: &str) -> Result<T>;
}

impl<T, E: Display + 'static> About<T> for std::result::Result<T, E> {
    fn about(self, name: &str) -> Result<T> {
        self.map_err(|cause| match (&cause as &dyn std::any::Any).downcast_ref() {
            Some(Error::Cancelled) => Error::Cancelled,
            _ => Error::Unusable(format!("{name} {cause}")),
        })
    }
}

/// Turns a panic, such as a decoder's on a hostile file, into an error about `name`.
pub fn guarded<T>(name: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let detail = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        unusable(format!("{name} could not be processed ({})", detail.unwrap_or("an internal fault")))
    })
}
