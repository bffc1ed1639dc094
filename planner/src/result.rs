//! The format of `result.json`. Keys are only ever added; what can't be known is null.

use std::{collections::BTreeMap, fs, path::Path};

use serde::{Deserialize, Serialize};
use smscbench_runtime::Error;

pub const SCHEMA_VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunResult {
    pub schema_version: u32,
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
}

impl RunResult {
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a result has only string keys") + "\n"
    }

    /// Writes `result.json` in `folder`, whole or not at all.
    pub fn save(&self, folder: &Path) -> Result<(), Error> {
        let (partial, path) = (folder.join("result.json.partial"), folder.join("result.json"));
        fs::write(&partial, self.to_json())
            .and_then(|()| fs::rename(&partial, &path))
            .map_err(|cause| Error::Write { path, cause })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    pub pass: bool,
    /// Why not.
    pub reasons: Vec<String>,
}

/// The ledger, over the whole run. Each is described at its namesake in the generator's `Tally`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sessions {
    pub throttled: u64,
    pub timed_out: u64,
    pub cut_off: u64,
    pub reconnections: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Network {
    pub links: u32,
    pub alerts: u64,
    pub alerts_lost: u64,
    /// Further copies that handsets got through no fault of the centre's.
    pub duplicates: u64,
    pub radio: Option<Radio>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rates {
    pub offered_per_s: Option<f64>,
    pub accepted_per_s: Option<f64>,
    pub delivered_per_s: Option<f64>,
}

/// Of the messages that came due in the measured time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Latency {
    pub accept: Percentiles,
    pub service: Percentiles,
    pub delivery: Percentiles,
    pub receipt: Percentiles,
}

/// In microseconds; null where there is no sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Percentiles {
    pub count: u64,
    pub p50: Option<f64>,
    pub p90: Option<f64>,
    pub p99: Option<f64>,
    pub p999: Option<f64>,
    pub max: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Engine {
    /// Null in memory, where the generator is in the same process.
    pub peak_resident_bytes: Option<u64>,
    pub shards: Vec<Shard>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shard {
    /// The share of the measured time spent in turns that did work.
    pub busy: Option<f64>,
    pub longest_turn_us: f64,
    /// The peak of messages, queues, index and timers.
    pub memory_bytes: u64,
    pub counters: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Generator {
    /// As a shard's, for the busiest generator thread.
    pub busy: Option<f64>,
    /// The generator set the pace, so the rates say only that the centre can do at least as much.
    pub bound: bool,
    pub longest_turn_us: f64,
    pub peak_resident_bytes: Option<u64>,
}

/// What was run, on what.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Setup {
    /// The command line, with any password blanked.
    pub command: Vec<String>,
    pub profile: String,
    /// The profile as written and as changed by flags, without passwords.
    pub settings: serde_json::Value,
    pub seed: u64,
    pub transport: Transport,
    /// For a centre that `run` did not start, without its password.
    pub target: Option<String>,
    /// Where the generator played a gateway's upstream centre.
    #[serde(default)]
    pub sink: Option<String>,
    #[serde(default)]
    pub trace: Option<Trace>,
    /// The engine's I/O driver: `uring`, `epoll`, or `memory`.
    pub io: Option<String>,
    pub shards: Option<usize>,
    pub shard_cores: Option<Vec<usize>>,
    /// `memory`: a message is acknowledged once it is in the store.
    pub durability: Option<String>,
    pub generator_io: String,
    /// How many threads.
    #[serde(default)]
    pub generators: Option<usize>,
    pub generator_cores: Vec<usize>,
    pub build: Build,
    pub machine: Machine,
}

/// The trace that was replayed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trace {
    pub file: String,
    /// As `trace show` gives it.
    pub checksum: String,
    /// Times the recorded pace; null at a fixed rate and at the maximum.
    pub speed: Option<f64>,
    pub looped: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Transport {
    #[default]
    Tcp,
    Memory,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Build {
    pub version: String,
    pub commit: Option<String>,
    /// `release` or `debug`.
    pub profile: String,
    pub compiler: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Machine {
    pub cpu: Option<String>,
    pub architecture: String,
    pub allowed_cores: Vec<usize>,
    pub memory_bytes: Option<u64>,
    pub kernel: String,
}
