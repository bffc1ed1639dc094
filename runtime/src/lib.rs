//! What a state machine needs in order to run: a pinned thread, connections, rings to its
//! siblings, a clock and timers. Nothing here knows of SMS.
//!
//! A [`Machine`] does no I/O and reads no clock. A [`Worker`] drives one over io_uring or epoll,
//! and [`InMemory`] drives one over pipes, in real or in virtual time.

mod cores;
mod counted;
mod disk;
mod driver;
mod epoll;
mod error;
mod handle;
mod listener;
mod machine;
mod mapped;
mod memory;
mod prefetch;
mod pump;
mod references;
mod ring;
mod sampler;
mod simulated_disk;
mod slab;
mod stage;
mod tap;
mod time;
mod uring;
mod wheel;
mod window;

pub use cores::{Placement, allowed_cores, is_confined_to, raise_file_limit};
pub use counted::Counted;
pub use disk::{Contents, Disk, DiskFile, Folder};
pub use driver::{Driver, Worker};
pub use error::Error;
pub use handle::{Calls, Handle, Usage};
pub use listener::{Acceptor, Listener};
pub use machine::{ConnId, Io, Machine, Poll, Role};
pub use mapped::Mapped;
pub use memory::{Doorbell, InMemory, Pipe};
pub use prefetch::prefetch;
pub use references::References;
pub use ring::Rings;
pub use sampler::{Sampler, Samples};
pub use simulated_disk::{Faults, SimulatedDisk};
pub use slab::Slab;
pub use stage::Stage;
pub use tap::{Chunk, Tap};
pub use time::{Clock, Time};
pub use wheel::{TimerId, Wheel};
pub use window::Window;
