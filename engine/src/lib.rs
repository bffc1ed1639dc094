//! A store-and-forward SMS service centre, split into shards that share nothing but rings.
//!
//! A [`Shard`] is a state machine with no I/O and no clock. [`Server`] runs one on each core over
//! sockets; tests and in-memory runs drive the same shards through pipes.

mod account;
mod archive;
mod centre;
mod charging;
mod common;
mod config;
mod counters;
mod destination;
mod directory;
mod failed_logins;
mod holders;
mod index;
mod journal;
mod mail;
mod numbers;
mod outlet;
mod partition;
mod queue;
mod reply_paths;
mod routing;
mod rules;
mod server;
mod shard;
mod slots;
mod stamps;
mod writers;

pub use account::{Account, Events, Originators, Throughput};
pub use centre::{Centre, ShardReport};
pub use charging::{Charges, ChargingWriter};
pub use config::{Config, ConfigError, FirstAttempt, MAX_SHARD_STORE, MAX_SHARDS, MAX_WINDOW};
pub use counters::{Counter, Counters};
pub use journal::{Opened, Recovery, Scribe, StoreError, clear_store};
pub use numbers::{NumberList, Numbering};
pub use server::{Addresses, Server};
pub use shard::{LINK_LOG, Service, Shard};
pub use writers::Writers;

/// Parts that the workspace's benchmarks and property tests reach. Not a stable interface.
#[doc(hidden)]
pub mod internals {
    pub use crate::{
        archive::{Envelope, Header, Message, Origin, Record, Via},
        routing::{AccountId, Routes},
    };
}
