//! An error on its way to JavaScript.

pub struct Failure(String);

/// napi knows a fallible function by this name.
pub type Result<T> = std::result::Result<T, Failure>;

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self(error.to_string())
    }
}

impl From<Failure> for napi::JsError {
    fn from(Failure(message): Failure) -> Self {
        napi::Error::from_reason(message).into()
    }
}
