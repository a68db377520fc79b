//! Why work did not start or did not end.

use std::fmt;

use crate::results::Results;

/// A result whose error is an [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Displays as one message, which names the file, line and cause where there are any.
#[derive(Debug)]
pub struct Error {
    /// `None` if the work was cancelled.
    cause: Option<anyhow::Error>,
    finished: Option<Box<Results>>,
}

impl Error {
    pub(crate) fn new(cause: impl Into<anyhow::Error>) -> Self {
        Self { cause: Some(cause.into()), finished: None }
    }

    pub(crate) fn cancelled() -> Self {
        Self { cause: None, finished: None }
    }

    pub(crate) fn after(self, finished: Results) -> Self {
        Self { finished: Some(Box::new(finished)), ..self }
    }

    /// Whether a [`Cancel`](crate::Cancel) ended the work.
    pub fn is_cancelled(&self) -> bool {
        self.cause.is_none()
    }

    /// For an experiment that had begun: the runs that had ended, which may be none.
    pub fn finished(&self) -> Option<&Results> {
        self.finished.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            Some(cause) => write!(f, "{cause:#}"),
            None => f.write_str("cancelled"),
        }
    }
}

impl std::error::Error for Error {}
