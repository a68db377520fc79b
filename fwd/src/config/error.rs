//! What keeps a router from starting.

use std::io;

use pitstop_text::yaml::FileError;

/// Why a router did not start.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Error(pub(crate) String);

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self(error.to_string())
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self(format!("cannot start the router: {error}"))
    }
}
