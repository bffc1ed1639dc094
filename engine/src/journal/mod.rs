//! The journal: what a shard must not forget, as records that are appended to files.
//!
//! Each shard has a log of its own, a run of numbered segments. The shard fills a batch while its
//! [`Scribe`] writes and syncs the one before. When most of a log is of entries that have gone, the
//! shard copies those that wait into new segments, and the older ones are removed.

mod format;
mod log;
mod recovery;
mod reserve;
mod roll;
mod scan;
mod scribe;

use std::{io, path::PathBuf};

pub(crate) use self::{
    format::{Entry, Retry},
    log::Log,
};
pub use self::{
    recovery::{Opened, Recovery, clear_store},
    scribe::Scribe,
};
use crate::ConfigError;

/// Why a store can't be opened.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// What had been synced is not as it was written.
    #[error("{}: the journal is damaged at offset {offset}: {what}", path.display())]
    Damaged { path: PathBuf, offset: u64, what: &'static str },
    #[error("{}: this is a journal of version {version}, and this smscbench reads version {}", path.display(), format::VERSION)]
    Newer { path: PathBuf, version: u32 },
    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    Disk { path: PathBuf, cause: io::Error },
    #[error(transparent)]
    Config(#[from] ConfigError),
}

impl StoreError {
    /// For `map_err`.
    fn at(path: PathBuf) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Disk { path, cause }
    }
}
