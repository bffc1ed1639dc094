//! What each kind of work costs a shard.
//!
//! One result gives one equation: its work, at these costs, is its busy time. So the costs start from
//! their usual proportions, and several results of different mixes pull them apart.

use std::{collections::BTreeMap, time::Duration};

use smscbench_engine::Counters;
use smscbench_runtime::Usage;

use crate::{
    figures::round,
    result::{RunResult, Transport},
};

/// Each with its usual cost in nanoseconds, as `hotpath` gives it on an EPYC virtual machine. The first
/// [`OF_MESSAGES`] do not depend on how well the sockets are batched.
pub(crate) const KINDS: [(&str, f64); 13] = [
    ("submissions", 480.0),
    ("attempts", 340.0),
    ("failed_attempts", 400.0),
    ("reports", 900.0),
    ("alerts", 300.0),
    ("ucp_frames", 300.0),
    ("mails", 80.0),
    ("bytes", 0.3),
    ("reads", 2500.0),
    ("writes", 6500.0),
    ("turns", 1500.0),
    ("journal_bytes", 4.0),
    ("journal_syncs", 100_000.0),
];
const OF_MESSAGES: usize = 6;
/// How strongly a cost is held to the usual proportions, against a result's error.
const STIFFNESS: f64 = 0.003;

/// Counts of each of the [`KINDS`].
pub(crate) type Work = [u64; KINDS.len()];

#[inline]
pub(crate) fn work_of(counters: &Counters, usage: &Usage) -> Work {
    let calls = &usage.calls;
    [
        counters.accepted + counters.rejected,
        counters.attempts,
        counters.attempts_failed,
        counters.receipts_made,
        counters.alerts,
        counters.ucp_frames,
        counters.mails,
        calls.bytes_read + calls.bytes_written,
        calls.reads,
        calls.writes,
        usage.turns,
        counters.journal_bytes,
        counters.journal_syncs,
    ]
}

/// The nanoseconds that the work on messages takes at the usual costs.
pub(super) fn weigh(work: [f64; KINDS.len()]) -> f64 {
    work.iter().zip(KINDS).take(OF_MESSAGES).map(|(count, (_, cost))| count * cost).sum()
}

/// In nanoseconds.
#[derive(Clone, Debug, PartialEq)]
pub struct Costs([f64; KINDS.len()]);

impl RunResult {
    /// Over the measured time, in the order of the [`KINDS`].
    fn work(&self) -> [f64; KINDS.len()] {
        KINDS.map(|(kind, _)| {
            self.engine
                .as_ref()
                .and_then(|engine| engine.work.get(kind))
                .map_or(0.0, |&count| count as f64)
        })
    }

    /// What a submission of its mix brings with it, at the usual costs.
    pub(crate) fn weight_of_a_message(&self) -> Option<f64> {
        let work = self.work();
        (work[0] > 0.0).then(|| weigh(work) / work[0])
    }

    /// Why it tells nothing of what work costs, if so.
    pub fn lacks_costs(&self) -> Option<&'static str> {
        match &self.engine {
            None => Some("it is of a centre that `run` did not start"),
            _ if self.simulation.is_some() => Some("it is simulated"),
            _ if self.setup.transport != Transport::Tcp => Some("it is of a run without sockets"),
            Some(engine)
                if engine.busy_s.is_none_or(|busy| busy <= 0.0) || self.work()[0] == 0.0 =>
            {
                Some("it has no measured work")
            }
            _ => None,
        }
    }
}

impl Costs {
    /// `None` if no result tells any.
    pub fn of(results: &[RunResult]) -> Option<Self> {
        // Each row is the share of a result's busy time that each kind would be at its usual cost.
        let row = |result: &RunResult| {
            let (work, busy_ns) = (result.work(), result.engine.as_ref()?.busy_s? * 1e9);
            Some(std::array::from_fn(|kind| work[kind] * KINDS[kind].1 / busy_ns))
        };
        let rows: Vec<[f64; KINDS.len()]> = results
            .iter()
            .filter(|result| result.lacks_costs().is_none())
            .filter_map(row)
            .collect();
        let shares =
            rows.iter().map(|row| row.iter().sum::<f64>().ln()).reduce(|sum, log| sum + log)?;
        let scale = (-shares / rows.len() as f64).exp();
        // Least squares, one factor at a time.
        let mut factors = [1.0; KINDS.len()];
        for kind in (0..KINDS.len()).cycle().take(2000 * KINDS.len()) {
            let error = |row: &[f64; KINDS.len()]| {
                1.0 - scale
                    * row.iter().zip(factors).map(|(share, factor)| share * factor).sum::<f64>()
            };
            let pull = rows.iter().map(|row| scale * row[kind] * error(row)).sum::<f64>()
                + STIFFNESS * (1.0 - factors[kind]);
            let weight =
                rows.iter().map(|row| (scale * row[kind]).powi(2)).sum::<f64>() + STIFFNESS;
            factors[kind] = (factors[kind] + pull / weight).max(0.1);
        }
        Some(Self(std::array::from_fn(|kind| round(scale * factors[kind] * KINDS[kind].1, 3))))
    }

    pub(super) fn named(&self) -> BTreeMap<String, f64> {
        KINDS.iter().zip(self.0).map(|((kind, _), cost)| (kind.to_string(), cost)).collect()
    }

    #[inline]
    pub(super) fn time_between(&self, before: &Work, after: &Work) -> Duration {
        Duration::from_nanos(
            (0..KINDS.len())
                .map(|kind| (after[kind] - before[kind]) as f64 * self.0[kind])
                .sum::<f64>()
                .ceil() as u64,
        )
    }
}
