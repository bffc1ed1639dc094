//! The format of `result.json`. Keys are only ever added; what can't be known is null.

mod capacity;
mod file;
mod hosts;
mod hotpath;
mod setup;
mod simulation;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::{
    capacity::{Capacity, Gsm0347, Limit, Point, Purpose, Sweep, SweepValue},
    file::{FILE, Unreadable, schema},
    hosts::{Cluster, Host, Role},
    hotpath::{Batches, Hotpath, Sampling, SystemCalls},
    setup::{Build, Machine, Setup, Trace, Transport},
    simulation::{Alternative, Alternatives, Backlog, LinkUse, Simulated},
};

use crate::words::{latency, rate};

pub(crate) const SCHEMA_VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RunResult {
    pub schema_version: u32,
    /// Nothing in it was measured.
    #[serde(default)]
    pub simulated: bool,
    pub verdict: Verdict,
    /// What a reader must know before using the figures.
    pub notes: Vec<String>,
    pub counts: Counts,
    pub receipts: Receipts,
    /// Rejections by the centre's code.
    pub refusals: BTreeMap<String, u64>,
    pub rates: Rates,
    pub latency_us: Latency,
    #[serde(default)]
    pub flows: Vec<Flow>,
    #[serde(default)]
    pub sessions: Sessions,
    /// Null where the mobile network was not played.
    #[serde(default)]
    pub network: Option<Network>,
    pub timing: Timing,
    /// Null for a centre that `run` did not start.
    pub engine: Option<Engine>,
    pub generator: Generator,
    pub setup: Setup,
    /// From the start of the warm-up to the end of the drain.
    #[serde(default)]
    pub series: Vec<Moment>,
    #[serde(default)]
    pub spectrum: Vec<Quantile>,
    /// Every run of `--repeat`. The other keys are of the one with the median rate.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub repeats: Vec<Repeat>,
    /// From `capacity`. The other keys are of the trial that confirmed it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub capacity: Option<Capacity>,
    /// From `capacity --sweep`. The other keys are of the value with the highest capacity.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Sweep>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hotpath: Option<Hotpath>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub simulation: Option<Simulated>,
    /// The other keys are of the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alternatives: Option<Alternatives>,
    /// From `--nats`. The other keys are of all hosts together.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cluster: Option<Cluster>,
}

impl RunResult {
    /// One of the engine's counters, over all shards.
    pub fn counter(&self, name: &str) -> u64 {
        self.engine
            .iter()
            .flat_map(|engine| &engine.shards)
            .filter_map(|shard| shard.counters.get(name))
            .fold(0, |sum, &count| sum.saturating_add(count))
    }

    /// What the journal took for a batch; `None` without one.
    pub fn mean_sync_us(&self) -> Option<f64> {
        Some(self.counter("journal_syncs"))
            .filter(|&syncs| syncs > 0)
            .map(|syncs| self.counter("journal_sync_micros") as f64 / syncs as f64)
    }

    /// In words.
    pub fn journal(&self) -> Option<String> {
        let ([bytes, syncs, accepted], sync) = (
            ["journal_bytes", "journal_syncs", "accepted"]
                .map(|name| self.counter(name).max(1) as f64),
            self.mean_sync_us()?,
        );
        Some(format!(
            "{} a sync, {} messages in each, {} bytes a message",
            latency(sync),
            rate(accepted / syncs),
            rate(bytes / accepted)
        ))
    }

    /// How many centres shared the load.
    pub(crate) fn centres(&self) -> usize {
        self.cluster.as_ref().map_or(1, |cluster| cluster.centres.max(1))
    }

    pub(crate) fn busiest_shard(&self) -> Option<f64> {
        self.engine.as_ref()?.busiest_shard()
    }
}

impl Engine {
    pub(crate) fn busiest_shard(&self) -> Option<f64> {
        self.shards.iter().filter_map(|shard| shard.busy).reduce(f64::max)
    }
}

/// One second of a run, or several of a long one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Moment {
    /// Its end, since the load began.
    pub end_s: f64,
    pub length_s: f64,
    pub offered_per_s: f64,
    pub accepted_per_s: f64,
    pub rejected_per_s: f64,
    pub delivered_per_s: f64,
    /// At its end: due, and not yet accepted or rejected.
    pub unanswered: u64,
    /// At its end: in the engine's store or, without an engine, accepted and not yet heard of again.
    pub stored: u64,
    /// Of the latencies that ended in it. Of several seconds, those of the worst.
    pub accept_p50_us: Option<f64>,
    pub accept_p99_us: Option<f64>,
    pub delivery_p50_us: Option<f64>,
    pub delivery_p99_us: Option<f64>,
}

/// The latencies at one percentile, where there are enough samples for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Quantile {
    pub percentile: f64,
    pub accept_us: Option<f64>,
    pub delivery_us: Option<f64>,
    pub receipt_us: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Repeat {
    pub pass: bool,
    pub rates: Rates,
    pub latency_us: Latency,
    /// From `capacity`.
    pub capacity_per_s: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Verdict {
    pub pass: bool,
    /// Why not.
    pub reasons: Vec<String>,
}

/// The ledger, over the whole run. Each is described at its namesake in the generator's `Tally`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Counts {
    pub offered: u64,
    pub accepted: u64,
    pub rejected: u64,
    pub unsent: u64,
    pub unanswered: u64,
    pub delivered: Option<u64>,
    pub expired: Option<u64>,
    pub failed: Option<u64>,
    pub deleted: Option<u64>,
    pub pending: Option<u64>,
    pub lost: Option<u64>,
    pub duplicated: Option<u64>,
    pub reordered: Option<u64>,
    pub corrupted: Option<u64>,
    pub attempts: Option<u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Receipts {
    pub requested: u64,
    pub received: u64,
    pub missing: Option<u64>,
    pub wrong: Option<u64>,
    pub unexpected: u64,
}

/// One flow's part of the figures. `duplicated` and `corrupted` are null, as such an arrival may be
/// of no flow that is known.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Flow {
    pub name: String,
    /// `a2p`, `p2p` or `p2a`.
    pub flow: String,
    pub counts: Counts,
    pub receipts: Receipts,
    pub refusals: BTreeMap<String, u64>,
    pub rates: Rates,
    pub latency_us: Latency,
}

/// What befell the accounts' sessions. Each is described at its namesake in the generator's `Tally`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Sessions {
    pub throttled: u64,
    pub timed_out: u64,
    pub cut_off: u64,
    pub reconnections: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Network {
    pub links: u32,
    /// From an attempt to its answer.
    #[serde(default)]
    pub mean_answer_us: Option<f64>,
    /// Attempts that failed, by their cause.
    #[serde(default)]
    pub errors: BTreeMap<String, u64>,
    pub alerts: u64,
    pub alerts_lost: u64,
    /// Further copies that handsets got through no fault of the centre's.
    pub duplicates: u64,
    pub radio: Option<Radio>,
    #[serde(default)]
    pub signalling: Option<Signalling>,
}

/// Every frame on the links over the whole run, with its bytes as TCP carries them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Signalling {
    pub stack: String,
    pub messages_from_centre: u64,
    pub messages_to_centre: u64,
    pub bytes_from_centre: u64,
    pub bytes_to_centre: u64,
    /// Of both directions. Null if nothing was delivered.
    pub messages_per_delivered: Option<f64>,
    pub bytes_per_delivered: Option<f64>,
}

impl Signalling {
    pub fn in_words(&self) -> Option<String> {
        let (messages, bytes) = self.messages_per_delivered.zip(self.bytes_per_delivered)?;
        Some(format!(
            "{}: {messages:.2} messages and {bytes:.0} bytes for each that was delivered",
            self.stack
        ))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Radio {
    pub frames: u64,
    pub frames_lost: u64,
    pub retransmissions: u64,
    pub failed_attempts: u64,
    pub repeated_submissions: u64,
    pub lost_submissions: u64,
}

/// Over the measured time; null if there was none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Rates {
    pub offered_per_s: Option<f64>,
    pub accepted_per_s: Option<f64>,
    pub delivered_per_s: Option<f64>,
}

impl Rates {
    /// Delivered where that is known, and otherwise accepted.
    pub fn carried_per_s(&self) -> Option<f64> {
        self.delivered_per_s.or(self.accepted_per_s)
    }
}

/// Of the messages that came due in the measured time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Latency {
    pub accept: Percentiles,
    pub service: Percentiles,
    pub delivery: Percentiles,
    pub receipt: Percentiles,
}

/// In microseconds; null where there is no sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Percentiles {
    pub count: u64,
    #[serde(default)]
    pub mean: Option<f64>,
    pub p50: Option<f64>,
    pub p90: Option<f64>,
    pub p99: Option<f64>,
    pub p999: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Timing {
    /// When the load began, in RFC 3339.
    pub started: String,
    pub warmup_s: f64,
    pub measured_s: f64,
    pub drain_s: f64,
    /// The load was stopped before its time.
    pub interrupted: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Engine {
    /// Null in memory, where the generator is in the same process.
    pub peak_resident_bytes: Option<u64>,
    pub shards: Vec<Shard>,
    /// These two are of all shards in the measured time. The work is counted by its kinds.
    #[serde(default)]
    pub busy_s: Option<f64>,
    #[serde(default)]
    pub work: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Shard {
    /// The share of the measured time spent in turns that did work.
    pub busy: Option<f64>,
    pub longest_turn_us: f64,
    /// The peak of messages, queues, index and timers.
    pub memory_bytes: u64,
    pub counters: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Generator {
    /// As a shard's, for the busiest generator thread.
    pub busy: Option<f64>,
    /// The generator set the pace, so the rates say only that the centre can do at least as much.
    pub bound: bool,
    pub longest_turn_us: f64,
    pub peak_resident_bytes: Option<u64>,
}
