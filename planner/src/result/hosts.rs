//! What a result says of a run on several hosts.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Counts, Latency, Machine, Rates};
use crate::words::{grouped, latency, percent, rate};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Cluster {
    /// Each has a range of the subscribers, and is loaded by one generator host.
    pub centres: usize,
    /// The generators began within so long of each other. No latency is taken across two clocks.
    pub start_skew_us: f64,
    pub hosts: Vec<Host>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    Engine,
    Generator,
}

impl Role {
    pub fn name(self) -> &'static str {
        match self {
            Self::Engine => "engine",
            Self::Generator => "generator",
        }
    }
}

/// An agent, and the part of the traffic that it sent or carried.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Host {
    pub name: String,
    pub role: Role,
    pub machine: Machine,
    /// Another thread of the run had one of its cores too.
    pub shares_cores: bool,
    /// It fell silent. Its counts are then those of the last second that it had told of.
    pub lost: bool,
    /// The first and the last of its subscribers.
    pub subscribers: [String; 2],
    pub counts: Counts,
    /// Null in a run that was cut short.
    pub rates: Rates,
    pub latency_us: Latency,
    /// Of its busiest shard or generator thread.
    pub busy: Option<f64>,
}

impl Host {
    pub const HEADINGS: [&str; 6] = ["Host", "role", "accepted", "carried/s", "accept p99", "busy"];

    /// Under the [`Self::HEADINGS`].
    pub fn figures(&self) -> [String; 6] {
        let shown = |words: Option<String>| words.unwrap_or_else(|| "-".into());
        [
            self.name.clone(),
            self.role.name().into(),
            grouped(self.counts.accepted),
            shown(self.rates.carried_per_s().map(rate)),
            shown(self.latency_us.accept.p99.map(latency)),
            if self.lost { "lost".into() } else { shown(self.busy.map(percent)) },
        ]
    }
}

impl Cluster {
    /// Whether a centre on one engine host stands for those on the others.
    pub(crate) fn has_equal_engines(&self) -> bool {
        let engines = self.hosts.iter().filter(|host| host.role == Role::Engine);
        let kinds = Vec::from_iter(
            engines.map(|host| (&host.machine.cpu, host.machine.allowed_cores.len())),
        );
        kinds.iter().all(|kind| *kind == kinds[0])
    }
}
