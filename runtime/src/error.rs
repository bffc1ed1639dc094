//! The ways in which the machine that we run on can fail us.

use std::{io, net::SocketAddr, path::PathBuf};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The address is taken, or is not one of this host's.
    #[error("cannot listen on {address}: {cause}")]
    Listen { address: SocketAddr, cause: io::Error },
    /// The kernel, a seccomp filter or a resource limit rules io_uring out.
    #[error("io_uring is not available: {0}")]
    NoUring(String),
    /// A system call failed.
    #[error("cannot {action}: {cause}")]
    System { action: &'static str, cause: io::Error },
    /// A file could not be made or written.
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    /// Another process holds the folder's lock.
    #[error("{} is in use by another process", .0.display())]
    InUse(PathBuf),
    /// A thread panicked, and has printed why.
    #[error("thread {0} stopped on a bug")]
    Panicked(String),
}

impl Error {
    /// For `map_err`.
    pub(crate) fn system<E: Into<io::Error>>(action: &'static str) -> impl Fn(E) -> Self {
        move |cause| Self::System { action, cause: cause.into() }
    }
}
