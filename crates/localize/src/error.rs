#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The message continues a sentence that starts with the input's name.
    #[error("{0}")]
    Unusable(String),
    #[error(transparent)]
    Cancelled(#[from] nmf::Cancelled),
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn unusable<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Unusable(cause.into()))
}

impl Error {
    pub(crate) fn no_listener(cause: String) -> Self {
        Self::Unusable(format!("cannot be used, since the package is damaged: {cause}"))
    }
}
