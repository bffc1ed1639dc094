//! Where the engine's time goes: its sampled stacks, as figures and as files for other tools.

mod flame;
mod pprof;

use std::{collections::BTreeMap, fs, path::Path};

use serde::{Deserialize, Serialize};
use smscbench_runtime::{Error, Samples, Stage};

pub use self::flame::Baseline;
use crate::{
    EngineSample, Observed,
    figures::round,
    result::{Batches, Hotpath, Sampling, SystemCalls},
};

/// The files that [`Stacks::save`] writes: the flame graph, the folded stacks, and the pprof profile.
pub const FILES: [&str; 3] = ["flamegraph.svg", "stacks.folded", "profile.pb.gz"];
/// Beside them, where there is a baseline.
pub const DIFFERENTIAL: &str = "flamegraph-diff.svg";

const LISTED_FUNCTIONS: usize = 15;
/// Where a shard's turn begins. What lies above it is the same for every sample.
const TURN: &str = "metered_turn";

/// A sampler's findings, in a form that can leave the engine's process.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stacks {
    period_ns: u64,
    cost_s: f64,
    /// Each is a stage and then its functions from the outermost, with its samples.
    stacks: Vec<(Vec<String>, u64)>,
}

impl From<Samples> for Stacks {
    fn from(samples: Samples) -> Self {
        let mut stacks = BTreeMap::new();
        for ((stage, functions), count) in samples.stacks {
            let turn = functions
                .iter()
                .position(|function| function.contains(TURN))
                .map_or(0, |turn| turn + 1);
            // A semicolon divides the frames of a folded stack.
            let names = functions[turn..]
                .iter()
                .map(|function| function.trim_start_matches("smscbench_").replace(';', ","));
            *stacks.entry([stage.name().into()].into_iter().chain(names).collect()).or_default() +=
                count;
        }
        Self {
            period_ns: samples.period.as_nanos() as u64,
            cost_s: samples.cost.as_secs_f64(),
            stacks: stacks.into_iter().collect(),
        }
    }
}

impl Stacks {
    fn busy(&self) -> impl Iterator<Item = &(Vec<String>, u64)> {
        self.stacks.iter().filter(|(stack, _)| stack[0] != Stage::Idle.name())
    }

    fn samples_in(&self, stage: &str) -> u64 {
        self.stacks.iter().filter(|(stack, _)| stack[0] == stage).map(|(_, count)| count).sum()
    }

    fn folded(&self) -> String {
        self.busy().map(|(stack, count)| format!("{} {count}\n", stack.join(";"))).collect()
    }

    /// Writes the [`FILES`], and with a baseline the [`DIFFERENTIAL`] graph.
    pub fn save(
        &self,
        folder: &Path,
        title: &str,
        hotpath: &Hotpath,
        baseline: Option<&Baseline>,
    ) -> Result<(), Error> {
        let differential = baseline
            .map(|baseline| (DIFFERENTIAL, flame::differential(self, baseline, title, hotpath)));
        let files = FILES.into_iter().zip([
            flame::graph(self, title, hotpath),
            Ok(self.folded().into()),
            pprof::encode(self),
        ]);
        files.chain(differential).try_for_each(|(name, bytes)| {
            let path = folder.join(name);
            bytes
                .and_then(|bytes| fs::write(&path, bytes))
                .map_err(|cause| Error::Write { path, cause })
        })
    }

    /// A library's function, and a closure, counts for its caller.
    fn functions(&self) -> Vec<(&str, u64)> {
        let is_own = |name: &&String| {
            ["engine::", "runtime::", "wire::"].iter().any(|start| name.starts_with(start))
                && !name.ends_with('}')
        };
        let mut own = BTreeMap::new();
        for (stack, count) in self.busy() {
            *own.entry(stack.iter().rfind(is_own).or(stack.last()).map_or("", String::as_str))
                .or_default() += count;
        }
        let mut own: Vec<_> = own.into_iter().collect();
        own.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        own
    }
}

impl Observed {
    /// `None` if no message was accepted in the measured time, or no sample fell in a turn.
    pub fn hotpath(&self, stacks: &Stacks, baseline: Option<&Baseline>) -> Option<Hotpath> {
        let [from, to] = &self.edges[..] else {
            return None;
        };
        let seconds = (to.at - from.at).as_secs_f64();
        let (from, to) = (from.engine.as_ref()?, to.engine.as_ref()?);
        let growth = Growth { from, to };
        let messages = Some(growth.of("accepted")).filter(|&count| count > 0.0)?;
        let samples = stacks.busy().map(|stack| stack.1).reduce(u64::saturating_add)?;
        let busy_ns = 1e9 * (to.busy_s() - from.busy_s());
        let nanos = |samples: u64| round((samples * stacks.period_ns) as f64 / messages, 1);
        let functions = stacks.functions().into_iter().take(LISTED_FUNCTIONS);
        let ring_depths = to.shards.iter().filter_map(|shard| shard.counters.get("ring_depth"));
        let longest_turns = to.shards.iter().map(|shard| shard.longest_turn_s * 1e6);
        Some(Hotpath {
            messages: messages as u64,
            busy_ns_per_message: round(busy_ns / messages, 1),
            stages_ns_per_message: Stage::ALL
                .iter()
                .map(|stage| (stage.name().into(), nanos(stacks.samples_in(stage.name()))))
                .collect(),
            baseline_ns_per_message: baseline
                .map(|baseline| baseline.hotpath.stages_ns_per_message.clone()),
            accounted_share: round((samples * stacks.period_ns) as f64 / busy_ns.max(1.0), 3),
            functions_ns_per_message: functions
                .map(|(name, count)| (name.into(), nanos(count)))
                .collect(),
            batches: growth.batches(),
            system_calls_per_message: growth.system_calls(messages),
            allocations_per_message: round(growth.of("allocations") / messages, 6),
            cross_shard_share: round(growth.of("crossed") / (messages + growth.of("rejected")), 3),
            ring_depth: ring_depths.copied().max().unwrap_or(0),
            longest_turn_us: round(longest_turns.fold(0.0, f64::max), 1),
            sampler: Sampling {
                period_us: stacks.period_ns as f64 / 1e3,
                samples: stacks.stacks.iter().map(|stack| stack.1).sum(),
                cost_share: round(stacks.cost_s / (seconds * to.shards.len() as f64), 4),
            },
        })
    }
}

/// Of the engine's counts, over the measured time.
struct Growth<'a> {
    from: &'a EngineSample,
    to: &'a EngineSample,
}

impl Growth<'_> {
    fn of(&self, name: &str) -> f64 {
        (self.to.total(name) - self.from.total(name)) as f64
    }

    fn batches(&self) -> Batches {
        let mean = |sum, count| round(self.of(sum) / self.of(count).max(1.0), 1);
        Batches {
            messages_per_turn: mean("accepted", "turns"),
            bytes_per_read: mean("bytes_read", "reads"),
            bytes_per_write: mean("bytes_written", "writes"),
            mails_per_ring_batch: (self.of("batches") > 0.0).then(|| mean("mails", "batches")),
        }
    }

    /// For each of so many `messages`.
    fn system_calls(&self, messages: f64) -> SystemCalls {
        let [reads, writes, waits] = ["reads", "writes", "waits"].map(|name| self.of(name));
        let each = |count: f64| round(count / messages, 6);
        SystemCalls {
            reads: each(reads),
            writes: each(writes),
            waits: each(waits),
            total: each(reads + writes + waits),
        }
    }
}
