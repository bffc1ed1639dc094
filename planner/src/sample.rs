//! The engine's own account of itself, in a form that can leave its process.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smscbench_engine::Centre;
use smscbench_runtime::Usage;

use crate::{
    Waits, host,
    simulation::{Work, work_of},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct ShardSample {
    pub(crate) counters: BTreeMap<String, u64>,
    pub(crate) busy_s: f64,
    pub(crate) longest_turn_s: f64,
    /// What its driver has counted.
    pub(crate) usage: BTreeMap<String, u64>,
    work: Work,
}

/// Every shard's counters and busy time at one moment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EngineSample {
    pub(crate) shards: Vec<ShardSample>,
    pub(crate) peak_resident_bytes: Option<u64>,
}

impl EngineSample {
    /// Of a centre in this process.
    pub fn of(centre: &Centre) -> Self {
        let shards = centre.report().into_iter().map(|shard| ShardSample {
            counters: shard
                .counters
                .named()
                .map(|(name, count)| (name.to_owned(), count))
                .collect(),
            busy_s: shard.usage.busy.as_secs_f64(),
            longest_turn_s: shard.usage.longest_turn.as_secs_f64(),
            usage: usage(&shard.usage),
            work: work_of(&shard.counters, &shard.usage),
        });
        Self { shards: shards.collect(), peak_resident_bytes: host::peak_resident_bytes() }
    }

    pub(crate) fn busy_s(&self) -> f64 {
        self.shards.iter().map(|shard| shard.busy_s).sum()
    }

    pub(crate) fn work(&self, kind: usize) -> u64 {
        self.shards.iter().map(|shard| shard.work[kind]).sum()
    }

    /// One of the counters or of the drivers' counts, over all shards.
    pub(crate) fn total(&self, name: &str) -> u64 {
        self.shards
            .iter()
            .filter_map(|shard| shard.counters.get(name).or(shard.usage.get(name)))
            .sum()
    }
}

fn usage(&Usage { turns, calls, allocations, .. }: &Usage) -> BTreeMap<String, u64> {
    let counts = [
        ("turns", turns),
        ("reads", calls.reads),
        ("writes", calls.writes),
        ("waits", calls.waits),
        ("bytes_read", calls.bytes_read),
        ("bytes_written", calls.bytes_written),
        ("allocations", allocations),
    ];
    counts.into_iter().map(|(name, count)| (name.into(), count)).collect()
}

/// A way to sample the engine under test.
pub trait EngineProbe {
    /// `None` if the engine is gone.
    fn sample(&mut self) -> Option<EngineSample>;

    /// The measured time begins or ends. Gives the waits of the engine's process, if it has its own.
    fn measuring(&mut self, _begins: bool) -> Option<Waits> {
        None
    }
}

impl EngineProbe for Centre {
    fn sample(&mut self) -> Option<EngineSample> {
        Some(EngineSample::of(self))
    }
}
