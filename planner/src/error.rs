//! Why a trial could not be run or recorded.

use std::{io, net::SocketAddr};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A simulated centre could not be made.
    #[error("{0}")]
    Centre(String),
    /// The host refused a thread, a core or an I/O driver.
    #[error(transparent)]
    Runtime(#[from] smscbench_runtime::Error),
    /// Nothing listens at the target, or it can't be reached.
    #[error("cannot connect to {address}: {cause}")]
    Connect { address: SocketAddr, cause: io::Error },
}
