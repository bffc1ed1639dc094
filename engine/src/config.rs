//! What an operator sets.

use std::time::Duration;

use smscbench_wire::{Msisdn, Zone, link::Signalling};

use crate::{Account, Charges, NumberList, Numbering};

/// Mail has eight bits for the shard that it is from.
pub const MAX_SHARDS: usize = 256;
/// A full window of the longest PDUs must fit the output that a peer may leave unread.
pub const MAX_WINDOW: u32 = 10_000;
/// The bytes of messages that one shard can address, whatever [`Config::max_memory`] is.
pub const MAX_SHARD_STORE: u64 = 16 << 30;

/// The defaults are those of the operator's requirements, chapters 4 and 5.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    pub address: Msisdn,
    /// Prefixes of the subscribers who may submit. Empty lets everyone.
    pub home: Vec<Msisdn>,
    pub numbering: Numbering,
    /// Of every time that the centre writes, and of those that UCP accounts do.
    pub zone: Zone,
    pub barred_originators: NumberList,
    pub barred_recipients: NumberList,
    /// The waits between attempts; the last repeats.
    pub retry: Vec<Duration>,
    pub default_validity: Duration,
    pub max_validity: Duration,
    /// How far ahead a delivery may be deferred.
    pub max_deferral: Duration,
    /// Retry waits and validity periods pass this many times faster than the clock.
    pub time_scale: f64,
    /// An attempt with no answer for this long has failed. It is not scaled, as peers aren't.
    pub answer_timeout: Duration,
    pub first_attempt: FirstAttempt,
    /// The most messages and receipts that may wait. Each shard holds an equal part.
    pub max_messages: u64,
    /// The bytes that they may take, divided in the same way.
    pub max_memory: u64,
    /// Of every kind together, bound or not.
    pub max_connections: u32,
    /// A connection that has not bound after this long is closed. It is not scaled.
    pub bind_timeout: Duration,
    /// The most that may wait for one handset.
    pub max_queue: u32,
    /// Where charging records go, if anywhere.
    pub charging: Option<Charges>,
    /// What a switch must present in its bind.
    pub network_password: String,
    pub signalling: Signalling,
    pub accounts: Vec<Account>,
    /// The batches that a ring between two shards holds.
    pub ring_depth: usize,
}

impl Config {
    pub fn new(address: Msisdn, network_password: String) -> Self {
        Self {
            address,
            home: Vec::new(),
            numbering: Numbering::default(),
            zone: Zone::UTC,
            barred_originators: NumberList::default(),
            barred_recipients: NumberList::default(),
            retry: [5, 5, 60, 60, 240].map(Duration::from_mins).into(),
            default_validity: Duration::from_hours(72),
            max_validity: Duration::from_hours(168),
            max_deferral: Duration::from_hours(168),
            time_scale: 1.0,
            answer_timeout: Duration::from_secs(30),
            first_attempt: FirstAttempt::QueueHead,
            max_messages: 20_000_000,
            max_memory: 8 << 30,
            max_connections: 10_000,
            bind_timeout: Duration::from_secs(10),
            max_queue: u32::MAX,
            charging: None,
            network_password,
            signalling: Signalling::default(),
            accounts: Vec::new(),
            ring_depth: 64,
        }
    }
}

/// What is attempted when a message arrives for a queue that waits for a retry. The operator's
/// requirements say one thing in 5.1.2.5 and the other in 5.1.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FirstAttempt {
    /// The oldest message, which keeps the order.
    QueueHead,
    /// The new message, which may then overtake.
    NewMessage,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// Two accounts claim an address, by range or by short number.
    #[error("the ranges of accounts {first} and {second} overlap at {address}")]
    Overlap { first: Msisdn, second: Msisdn, address: Msisdn },
    /// Two accounts have one short number.
    #[error("account {0} is defined twice")]
    DuplicateAccount(Msisdn),
    /// The ends of a range are in the wrong order, or differ in their digit count.
    #[error(
        "{from} to {to} is not a range: the ends need the same number of digits, the lower first"
    )]
    BadRange { from: Msisdn, to: Msisdn },
    /// A setting is outside what the engine can run with.
    #[error("{0} is out of range")]
    OutOfRange(&'static str),
}
