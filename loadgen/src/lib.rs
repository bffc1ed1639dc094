//! An open-loop load generator that plays a centre's accounts and its mobile network, and keeps its
//! own ledger of what became of every message. It knows the centre from the wire alone.
//!
//! A [`Generator`] is a state machine with no I/O and no clock; a [`Load`] watches and steers the
//! generators of one run from another thread.

mod accounts;
mod draw;
mod fault;
mod generator;
mod latency;
mod ledger;
mod load;
mod network;
mod portable;
mod radio;
mod requests;
mod sink;
mod spread;
mod tally;
mod text;
pub mod trace;
mod traffic;
mod workload;

pub use fault::Fault;
pub use generator::{Endpoint, Generator};
pub use latency::{Counts, Interval, Latencies};
pub use load::{Load, Outcome, Progress, Redials, Timeline};
pub use network::Switch;
pub use spread::Spread;
pub use tally::{Refusal, Tally};
pub use workload::{
    Account, Arrivals, BindMode, CentreRules, Client, Direction, Flow, Links, Network, Outage,
    Protocol, Radio, Rate, Recipients, Replies, Shape, Sink, Slice, Subscribers, Workload,
};
