//! What holds for the ledger of any run.

use smscbench_engine::Config;
use smscbench_loadgen::{Outcome, Tally, Workload};

use crate::world::World;

/// The counts that must be zero, by name, where they are not.
pub(crate) fn findings(tally: &Tally) -> Vec<(&'static str, u64)> {
    let fates = tally.delivered
        + tally.expired
        + tally.failed
        + tally.deleted
        + tally.pending
        + tally.lost
        + tally.unfollowed;
    assert_eq!(tally.accepted, fates);
    assert_eq!(tally.offered, tally.accepted + tally.rejected + tally.unsent + tally.unanswered);
    let counts = [
        ("unsent", tally.unsent),
        ("unanswered", tally.unanswered),
        ("overdue", tally.overdue),
        ("lost", tally.lost),
        ("duplicated", tally.duplicated),
        ("reordered", tally.reordered),
        ("corrupted", tally.corrupted),
        ("receipts missing", tally.receipts_missing),
        ("receipts wrong", tally.receipts_wrong),
        ("receipts unexpected", tally.receipts_unexpected),
    ];
    counts.into_iter().filter(|&(_, count)| count > 0).collect()
}

/// Runs a sound centre, whose own counters must agree with the ledger.
pub(crate) fn audit(setup: (Config, Workload), shards: usize, generators: usize) -> Outcome {
    let world = World::new(setup, shards, generators);
    let centre = world.centre.clone();
    let outcome = world.run();
    let tally = &outcome.tally;
    assert_eq!(findings(tally), []);
    let total = |name| {
        centre
            .report()
            .iter()
            .flat_map(|shard| shard.counters.named())
            .filter(|counter| counter.0 == name)
            .map(|counter| counter.1)
            .sum::<u64>()
    };
    assert_eq!(
        [
            "accepted",
            "rejected",
            "delivered",
            "expired",
            "failed",
            "waiting",
            "attempts",
            "receipts_delivered"
        ]
        .map(total),
        [
            tally.accepted,
            tally.rejected,
            tally.delivered,
            tally.expired,
            tally.failed,
            tally.pending,
            tally.attempts,
            tally.receipts_received
        ]
    );
    outcome
}

pub(crate) fn audited(setup: (Config, Workload), shards: usize, generators: usize) -> Tally {
    audit(setup, shards, generators).tally
}
