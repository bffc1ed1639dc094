//! What a result says of how it came about.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What was run, on what.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Setup {
    /// The command line, with any password blanked.
    pub command: Vec<String>,
    pub profile: String,
    /// The profile as written and as changed by flags, without passwords.
    pub settings: serde_json::Value,
    pub seed: u64,
    /// `load.rate`; null at the maximum.
    #[serde(default)]
    pub rate_per_s: Option<f64>,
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
    /// A message is acknowledged once it is in `memory`, or once it is synced to the `journal`.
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
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Trace {
    pub file: String,
    /// As `trace show` gives it.
    pub checksum: String,
    /// Times the recorded pace; null at a fixed rate and at the maximum.
    pub speed: Option<f64>,
    pub looped: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Transport {
    #[default]
    Tcp,
    Memory,
    Simulated,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Build {
    pub version: String,
    pub commit: Option<String>,
    /// `release` or `debug`.
    pub profile: String,
    pub compiler: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Machine {
    pub cpu: Option<String>,
    pub architecture: String,
    pub allowed_cores: Vec<usize>,
    pub memory_bytes: Option<u64>,
    pub kernel: String,
}
