//! Why a trace could not be made or opened.

use std::{
    fmt::Display,
    io,
    path::{Path, PathBuf},
};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is missing or can't be read.
    #[error("{}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    /// The trace, or the scratch file beside it, can't be written.
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// An input holds something that is wrong or ambiguous. `help` says how to settle it.
    #[error("{place}: {cause}")]
    Content { place: String, cause: String, help: Option<String> },
    /// The caller's progress function asked to stop.
    #[error("interrupted, so no trace was written")]
    Interrupted,
}

impl Error {
    pub(super) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Read { path: path.into(), cause }
    }

    pub(super) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        |cause| Self::Write { path: path.into(), cause }
    }

    pub(super) fn content(path: &Path, cause: impl Display) -> Self {
        Flaw::new(cause).in_file(path)
    }
}

/// What is wrong with some content, before it is known where.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Flaw {
    pub(super) cause: String,
    pub(super) help: Option<String>,
}

impl Flaw {
    pub(super) fn new(cause: impl Display) -> Self {
        Self { cause: cause.to_string(), help: None }
    }

    pub(super) fn help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    pub(super) fn in_file(self, path: &Path) -> Error {
        self.at(path.display())
    }

    pub(super) fn in_row(self, path: &Path, row: u64) -> Error {
        self.at(format_args!("{}: row {row}", path.display()))
    }

    pub(super) fn at(self, place: impl Display) -> Error {
        Error::Content { place: place.to_string(), cause: self.cause, help: self.help }
    }
}
