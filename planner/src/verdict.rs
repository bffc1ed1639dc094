//! Whether a run passed: it was whole, its ledger balances, and it met its service level.

use std::{fmt, time::Duration};

use smscbench_loadgen::Outcome;

use crate::result::{RunResult, Verdict};

/// The service level that a run must meet.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Slo {
    pub latency: Vec<Objective>,
    /// The share of offered messages that may be rejected.
    pub max_rejected: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Objective {
    pub measure: Measure,
    pub percentile: Percentile,
    pub at_most: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    Accept,
    Delivery,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Percentile {
    P50,
    P99,
    P999,
}

impl fmt::Display for Objective {
    /// Its key in a profile.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{:?}_{:?}", self.measure, self.percentile).to_lowercase())
    }
}

pub(crate) fn judge(result: &RunResult, outcome: &Outcome, slo: &Slo) -> Verdict {
    let mut reasons = Vec::new();
    if let Some(fault) = &outcome.fault {
        reasons.push(format!("the run was cut short: {fault}"));
    } else if outcome.cut_short {
        reasons.push("the run was interrupted".to_owned());
    }
    reasons.extend(ledger(result, outcome));
    if !outcome.cut_short && outcome.tally.unanswered == 0 {
        reasons.extend(engine_counters(result));
    }
    reasons.extend(
        slo.latency
            .iter()
            .filter_map(|objective| latency(outcome, objective, result.counts.lost.is_some())),
    );
    let counts = &result.counts;
    if counts.rejected as f64 > slo.max_rejected * counts.offered as f64 {
        let commonest = result
            .refusals
            .iter()
            .max_by_key(|&(_, count)| count)
            .map_or("", |(refusal, _)| refusal);
        reasons.push(format!(
            "{} of {} rejected, above slo.max_rejected; most often {commonest}",
            counts.rejected, counts.offered
        ));
    }
    if outcome.tally.measured_offered == 0 && !outcome.cut_short {
        reasons
            .push("no message came due in the measured time, so nothing was measured".to_owned());
    }
    Verdict { pass: reasons.is_empty(), reasons }
}

fn ledger(result: &RunResult, outcome: &Outcome) -> impl Iterator<Item = String> {
    let (counts, receipts, sessions) = (&result.counts, &result.receipts, &result.sessions);
    let unsent = if result.generator.bound {
        "due and never sent: the generator could not keep up"
    } else {
        "due and never sent: there was no room for them"
    };
    let whole = |count: u64| Some(count).filter(|_| !outcome.cut_short);
    let faults = [
        (whole(counts.unsent), unsent),
        (
            whole(counts.unanswered - sessions.timed_out - sessions.cut_off),
            "sent and never answered",
        ),
        (Some(sessions.timed_out), "not answered within load.timeout"),
        (whole(sessions.cut_off), "not answered before a session broke"),
        (counts.lost, "accepted and lost"),
        (counts.duplicated, "delivered again, or attempted after a permanent error"),
        (counts.reordered, "delivered out of order"),
        (counts.corrupted, "altered on the way"),
        (whole(outcome.tally.overdue), "still undelivered when load.drain ran out"),
        (receipts.missing, "still without a receipt when the run ended"),
        (receipts.wrong, "with a receipt of the wrong fate"),
        // A centre that is not ours alone may still owe receipts from before the run.
        (result.network.as_ref().and(whole(receipts.unexpected)), "receipted twice, or unasked"),
    ];
    faults.into_iter().filter_map(|(count, what)| match count? {
        0 => None,
        1 => Some(format!("1 message {what}")),
        count => Some(format!("{count} messages {what}")),
    })
}

/// The engine's counters prove nothing, but they must agree with the ledger. While messages wait,
/// their fates and attempts move on after the ledger has closed, and can't be compared.
fn engine_counters(result: &RunResult) -> Vec<String> {
    let (Some(_), counts) = (&result.engine, &result.counts) else {
        return Vec::new();
    };
    let mut pairs = vec![("accepted", Some(counts.accepted)), ("rejected", Some(counts.rejected))];
    if counts.pending == Some(0) {
        pairs.extend([
            ("delivered", counts.delivered),
            ("expired", counts.expired),
            ("failed", counts.failed),
            ("deleted", counts.deleted),
            ("waiting", counts.pending),
            ("attempts", counts.attempts),
        ]);
    }
    let differs = |(name, seen): (&str, Option<u64>)| {
        let claimed = result.counter(name);
        seen.filter(|&seen| seen != claimed)
            .map(|seen| format!("the engine counts {claimed} {name}, and the ledger {seen}"))
    };
    pairs.into_iter().filter_map(differs).collect()
}

/// A message that never arrived ranks above every one that did. Where no arrival is seen, its
/// receipt stands for it.
fn latency(outcome: &Outcome, objective: &Objective, sees_arrivals: bool) -> Option<String> {
    let (histogram, never) = match objective.measure {
        Measure::Accept => (&outcome.latencies.accept, 0),
        Measure::Delivery if !sees_arrivals => {
            (&outcome.latencies.receipt, outcome.tally.measured_undelivered)
        }
        Measure::Delivery => (&outcome.latencies.delivery, outcome.tally.measured_undelivered),
    };
    if histogram.is_empty() {
        return Some(format!("slo.{objective} could not be checked: no such latency was measured"));
    }
    let quantile = match objective.percentile {
        Percentile::P50 => 0.5,
        Percentile::P99 => 0.99,
        Percentile::P999 => 0.999,
    };
    let total = histogram.len() + never;
    let quantile = quantile * (total as f64 / histogram.len() as f64);
    if quantile > 1.0 {
        return Some(format!("slo.{objective} missed: {never} of {total} messages never arrived"));
    }
    let found = Duration::from_nanos(histogram.value_at_quantile(quantile));
    (found > objective.at_most)
        .then(|| format!("slo.{objective} missed: {found:.1?} against {:?}", objective.at_most))
}
