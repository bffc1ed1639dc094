//! What profiling adds to a result. It covers the measured time and all shards, and "a message" is
//! each that was accepted in it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::words::{grouped, latency, percent, rate};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Hotpath {
    pub messages: u64,
    /// By the clock, in the turns that did work.
    pub busy_ns_per_message: f64,
    /// By the samples. Without `idle`, they add up to about the busy time.
    pub stages_ns_per_message: BTreeMap<String, f64>,
    /// The same of the baseline, if there is one.
    pub baseline_ns_per_message: Option<BTreeMap<String, f64>>,
    /// The stages' sum without `idle`, over the busy time.
    pub accounted_share: f64,
    /// The functions with the most time of their own, the first first.
    pub functions_ns_per_message: Vec<(String, f64)>,
    pub batches: Batches,
    pub system_calls_per_message: SystemCalls,
    pub allocations_per_message: f64,
    /// Taken in by another shard than their owner.
    pub cross_shard_share: f64,
    /// These two are the worst of the whole run. The first is in batches.
    pub ring_depth: u64,
    pub longest_turn_us: f64,
    pub sampler: Sampling,
}

impl Hotpath {
    /// In the order of a message's way, with `idle` last.
    pub fn stages(&self) -> Vec<(&str, f64)> {
        let place = |name: &str| {
            smscbench_runtime::Stage::ALL.iter().position(|stage| stage.name() == name)
        };
        let mut stages: Vec<_> = self
            .stages_ns_per_message
            .iter()
            .map(|(name, &nanos)| (name.as_str(), nanos))
            .collect();
        stages.sort_by_key(|(name, _)| place(name));
        stages
    }

    pub(crate) fn busy_stages(&self) -> impl Iterator<Item = (&str, f64)> {
        self.stages().into_iter().filter(|(name, _)| *name != smscbench_runtime::Stage::Idle.name())
    }

    /// Why the stages should not be trusted, if so.
    pub fn caveat(&self) -> Option<String> {
        let busy_samples =
            self.busy_ns_per_message * self.messages as f64 / 1e3 / self.sampler.period_us;
        let is_off = (self.accounted_share - 1.0).abs() > 0.1;
        (busy_samples < 400.0 || is_off).then(|| format!("the engine was at work for about {} samples, so the stages are rough; raise --rate or --duration", rate(busy_samples.round())))
    }

    /// All but the stages and the functions, in words.
    pub fn named(&self) -> [(&'static str, String); 7] {
        let (batches, calls) = (&self.batches, &self.system_calls_per_message);
        let ring = batches
            .mails_per_ring_batch
            .map_or(String::new(), |mails| format!(", {} mails a ring batch", rate(mails)));
        [
            (
                "Busy",
                format!(
                    "{} ns a message by the clock; the stages are {} of that",
                    rate(self.busy_ns_per_message),
                    percent(self.accounted_share)
                ),
            ),
            (
                "Batches",
                format!(
                    "{} messages a turn, {} bytes a read, {} a write{ring}",
                    rate(batches.messages_per_turn),
                    rate(batches.bytes_per_read),
                    rate(batches.bytes_per_write)
                ),
            ),
            (
                "Calls",
                format!(
                    "{} system calls a message: {} reads, {} writes, {} waits",
                    rate(calls.total),
                    rate(calls.reads),
                    rate(calls.writes),
                    rate(calls.waits)
                ),
            ),
            ("Memory", format!("{} allocations a message", rate(self.allocations_per_message))),
            (
                "Rings",
                format!(
                    "{} of messages cross shards; depth at most {}",
                    percent(self.cross_shard_share),
                    self.ring_depth
                ),
            ),
            ("Worst turn", latency(self.longest_turn_us)),
            (
                "Sampler",
                format!(
                    "{} samples, one each {}; it took {} of the shards' time",
                    grouped(self.sampler.samples),
                    latency(self.sampler.period_us),
                    percent(self.sampler.cost_share)
                ),
            ),
        ]
    }
}

/// Means.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Batches {
    pub messages_per_turn: f64,
    pub bytes_per_read: f64,
    pub bytes_per_write: f64,
    /// Null where nothing crossed a ring.
    pub mails_per_ring_batch: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct SystemCalls {
    pub reads: f64,
    pub writes: f64,
    /// To learn what is ready, or to sleep. Under io_uring it is one for each turn, and the reactor may need more.
    pub waits: f64,
    pub total: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Sampling {
    pub period_us: f64,
    pub samples: u64,
    /// The share of the shards' time that the sampler took, and that is part of the stages.
    pub cost_share: f64,
}
