use std::io::ErrorKind;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("is cut off")]
    CutOff,
    #[error("{0}")]
    Refused(String),
}

pub type Result<T> = std::result::Result<T, Error>;

pub(crate) fn refuse<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Refused(cause.into()))
}

pub(crate) fn damaged(detail: impl std::fmt::Display) -> Error {
    Error::Refused(format!("is damaged ({detail})"))
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Refused(match error.kind() {
            ErrorKind::UnexpectedEof => return Self::CutOff,
            ErrorKind::NotFound => "does not exist".into(),
            ErrorKind::IsADirectory => "is a folder, not a file".into(),
            _ => format!("cannot be read ({error})"),
        })
    }
}
