//! What a centre says of itself: at its start, now and then, and at its end.

use std::time::{Duration, Instant};

use serde_json::{Value, json};
use smscbench_engine::{Centre, Counters, Recovery};

use crate::terminal::{counted, grouped, mebibytes, percent, rate};

const PERIOD: Duration = Duration::from_secs(5);

fn total(centre: &Centre, counter: fn(&Counters) -> u64) -> u64 {
    centre.report().iter().map(|shard| counter(&shard.counters)).sum()
}

/// A line in the log, while anything changes.
pub(super) struct Status {
    at: Instant,
    /// Accepted, rejected and delivered.
    counts: [u64; 3],
    busy: Vec<Duration>,
    /// The last line had no rate above zero, and these messages waiting and connections.
    quiet: Option<[u64; 2]>,
}

impl Status {
    pub(super) fn new(centre: &Centre) -> Self {
        let counts = [
            total(centre, |all| all.accepted),
            total(centre, |all| all.rejected),
            total(centre, |all| all.delivered),
        ];
        Self {
            at: Instant::now(),
            counts,
            busy: centre.report().iter().map(|shard| shard.usage.busy).collect(),
            quiet: None,
        }
    }

    pub(super) fn update(&mut self, centre: &Centre) {
        if self.at.elapsed() < PERIOD {
            return;
        }
        let before = std::mem::replace(self, Self::new(centre));
        let (seconds, waiting) =
            ((self.at - before.at).as_secs_f64(), total(centre, |all| all.waiting));
        self.quiet = (self.counts == before.counts)
            .then_some([waiting, total(centre, |all| all.connections)]);
        if self.quiet.is_some() && self.quiet == before.quiet {
            return;
        }
        let [accepted, rejected, delivered] = [0, 1, 2]
            .map(|place| rate((self.counts[place] - before.counts[place]) as f64 / seconds));
        let busiest = self
            .busy
            .iter()
            .zip(&before.busy)
            .map(|(now, before)| *now - *before)
            .max()
            .unwrap_or_default();
        tracing::info!(
            "accepted {accepted}/s, rejected {rejected}/s, delivered {delivered}/s; waiting {} in {}; sessions {}, links {}; busiest shard {}",
            grouped(waiting),
            mebibytes(total(centre, |all| all.store_bytes)),
            total(centre, |all| all.sessions),
            total(centre, |all| all.links),
            percent(busiest.as_secs_f64() / seconds)
        );
    }
}

/// Logs it, and gives it for `--json`.
pub(super) fn recovered(recovery: &Recovery, took: Duration) -> Value {
    let Recovery {
        messages, reports, torn_bytes, damaged_places, lost_records, lost_bytes, ..
    } = *recovery;
    let count = |count: u64, noun| counted(count as usize, noun);
    tracing::info!(
        "restored {} and {} in {took:.1?}",
        count(messages, "message"),
        count(reports, "report")
    );
    if torn_bytes > 0 {
        tracing::warn!("cut off {} that a crash had left unsynced", count(torn_bytes, "byte"));
    }
    if damaged_places > 0 {
        tracing::error!(
            "salvage passed over {}: at least {} lost, in {}",
            count(damaged_places, "damaged place"),
            count(lost_records, "record"),
            count(lost_bytes, "byte")
        );
    }
    json!({
        "messages": messages, "reports": reports, "seconds": took.as_secs_f64(), "torn_bytes": torn_bytes,
        "damaged_places": damaged_places, "lost_records": lost_records, "lost_bytes": lost_bytes,
    })
}

pub(super) fn farewell(centre: &Centre, has_journal: bool) {
    let total = |counter| grouped(total(centre, counter));
    tracing::info!(
        "stopped: accepted {}, rejected {}, delivered {}, expired {}, failed {}, deleted {}, {} {}",
        total(|counters| counters.accepted),
        total(|counters| counters.rejected),
        total(|counters| counters.delivered),
        total(|counters| counters.expired),
        total(|counters| counters.failed),
        total(|counters| counters.deleted),
        if has_journal { "kept in the journal" } else { "dropped from memory" },
        total(|counters| counters.waiting),
    );
}
