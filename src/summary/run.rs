//! The figures of a run.

use std::fmt;

use smscbench_planner::result::{Cluster, Engine, Flow, Host, Percentiles, RunResult};

use crate::terminal::{self, grouped, latency, mebibytes};

/// More shards than this share lines.
const LISTED_SHARDS: usize = 4;
/// The other flows are in the result alone.
const LISTED_FLOWS: usize = 8;

pub(super) fn figures(f: &mut fmt::Formatter<'_>, result: &RunResult) -> fmt::Result {
    let rates = &result.rates;
    writeln!(
        f,
        "Rate       offered {}  accepted {}  delivered {}",
        a_second(rates.offered_per_s),
        a_second(rates.accepted_per_s),
        a_second(rates.delivered_per_s)
    )?;
    writeln!(f, "Latency    {:>10}{:>10}{:>10}{:>10}", "p50", "p99", "p99.9", "max")?;
    let latencies = &result.latency_us;
    latency_row(f, "accept", &latencies.accept, "due to acknowledged")?;
    latency_row(f, "service", &latencies.service, "sent to acknowledged")?;
    latency_row(f, "delivery", &latencies.delivery, "due to delivered")?;
    latency_row(f, "receipt", &latencies.receipt, "due to its receipt")?;
    ledger(f, result)?;
    events(f, result)?;
    flows(f, &result.flows)?;
    if let Some(simulation) = &result.simulation {
        simulation.named().iter().try_for_each(|(name, value)| super::wrapped(f, name, value))?;
        return result
            .engine
            .iter()
            .filter(|_| simulation.costs_ns.is_some())
            .try_for_each(|engine| shards(f, engine));
    }
    if let Some(cluster) = &result.cluster {
        return hosts(f, cluster);
    }
    if let Some(engine) = &result.engine {
        shards(f, engine)?;
    }
    result.journal().iter().try_for_each(|journal| writeln!(f, "Journal    {journal}"))?;
    let generator = &result.generator;
    writeln!(
        f,
        "Generator  busy {}  longest turn {}",
        busy(generator.busy),
        latency(generator.longest_turn_us)
    )
}

fn hosts(f: &mut fmt::Formatter<'_>, cluster: &Cluster) -> fmt::Result {
    let rows = [Host::HEADINGS.map(String::from)]
        .into_iter()
        .chain(cluster.hosts.iter().map(Host::figures));
    rows.enumerate().try_for_each(|(place, [name, role, accepted, carried, p99, busy])| {
        let name = if place == 0 { name } else { format!("  {name}") };
        writeln!(f, "{name:20.20} {role:9}{accepted:>13}{carried:>12}{p99:>12}{busy:>8}")
    })
}

fn latency_row(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    row: &Percentiles,
    meaning: &str,
) -> fmt::Result {
    match [row.p50, row.p99, row.p999, row.max].map(|micros| micros.map(latency)) {
        [Some(p50), Some(p99), Some(p999), Some(max)] => {
            writeln!(f, "  {name:9}{p50:>10}{p99:>10}{p999:>10}{max:>10}   {meaning}")
        }
        _ => Ok(()),
    }
}

/// The counts that are known, if there are any.
fn counts_row(
    f: &mut fmt::Formatter<'_>,
    label: &str,
    counts: &[(&str, Option<u64>)],
) -> fmt::Result {
    let known: Vec<_> = counts
        .iter()
        .filter_map(|(name, count)| Some(format!("{name} {}", grouped((*count)?))))
        .collect();
    if known.is_empty() { Ok(()) } else { writeln!(f, "{label:11}{}", known.join("  ")) }
}

fn if_any(count: u64) -> Option<u64> {
    Some(count).filter(|&count| count > 0)
}

fn a_second(rate: Option<f64>) -> String {
    rate.map_or("unknown".into(), |rate| terminal::rate(rate) + "/s")
}

/// Only what has happened, so that a quiet run stays short.
fn events(f: &mut fmt::Formatter<'_>, result: &RunResult) -> fmt::Result {
    for (index, (refusal, count)) in result.refusals.iter().enumerate() {
        writeln!(
            f,
            "{:11}{} with {refusal}",
            if index == 0 { "Rejected" } else { "" },
            grouped(*count)
        )?;
    }
    let sessions = &result.sessions;
    counts_row(
        f,
        "Sessions",
        &[
            ("timed out", if_any(sessions.timed_out)),
            ("cut off", if_any(sessions.cut_off)),
            ("reconnections", if_any(sessions.reconnections)),
        ],
    )?;
    if let Some(signalling) =
        result.network.as_ref().and_then(|network| network.signalling.as_ref()?.in_words())
    {
        writeln!(f, "Signalling {signalling}")?;
    }
    let Some(network) = result
        .network
        .as_ref()
        .filter(|network| network.alerts_lost + network.duplicates > 0 || network.radio.is_some())
    else {
        return Ok(());
    };
    counts_row(
        f,
        "Network",
        &[
            ("alerts", Some(network.alerts)),
            ("alerts lost", Some(network.alerts_lost)),
            ("duplicates at handsets", Some(network.duplicates)),
        ],
    )?;
    network.radio.iter().try_for_each(|radio| {
        counts_row(
            f,
            "Radio",
            &[
                ("frames", Some(radio.frames)),
                ("lost", Some(radio.frames_lost)),
                ("retransmitted", Some(radio.retransmissions)),
                ("failed attempts", Some(radio.failed_attempts)),
            ],
        )?;
        counts_row(
            f,
            "",
            &[
                ("handsets' messages repeated", if_any(radio.repeated_submissions)),
                ("handsets' messages lost", if_any(radio.lost_submissions)),
            ],
        )
    })
}

fn flows(f: &mut fmt::Formatter<'_>, flows: &[Flow]) -> fmt::Result {
    if flows.len() < 2 {
        return Ok(());
    }
    writeln!(
        f,
        "{:21}{:>13}{:>13}{:>14}{:>14}",
        "Flow", "accepted", "delivered", "accept p99", "delivery p99"
    )?;
    for flow in flows.iter().take(LISTED_FLOWS) {
        let [accept, delivery] = [&flow.latency_us.accept, &flow.latency_us.delivery]
            .map(|row| row.p99.map_or("-".into(), latency));
        let delivered = flow.counts.delivered.map_or("-".into(), grouped);
        writeln!(
            f,
            "  {:19.19}{:>13}{delivered:>13}{accept:>14}{delivery:>14}",
            flow.name,
            grouped(flow.counts.accepted)
        )?;
    }
    if flows.len() > LISTED_FLOWS {
        writeln!(f, "  and {} more", flows.len() - LISTED_FLOWS)
    } else {
        Ok(())
    }
}

fn ledger(f: &mut fmt::Formatter<'_>, result: &RunResult) -> fmt::Result {
    let mut row = |label: &str, counts: &[(&str, Option<u64>)]| counts_row(f, label, counts);
    let (c, receipts) = (&result.counts, &result.receipts);

    row(
        "Ledger",
        &[
            ("offered", Some(c.offered)),
            ("accepted", Some(c.accepted)),
            ("rejected", Some(c.rejected)),
            ("unsent", Some(c.unsent)),
            ("unanswered", if_any(c.unanswered)),
        ],
    )?;
    row(
        "",
        &[
            ("delivered", c.delivered),
            ("expired", c.expired),
            ("failed", c.failed),
            ("deleted", c.deleted.and_then(if_any)),
            ("pending", c.pending),
        ],
    )?;
    row(
        "",
        &[
            ("lost", c.lost),
            ("duplicated", c.duplicated),
            ("reordered", c.reordered),
            ("corrupted", c.corrupted),
            ("attempts", c.attempts),
        ],
    )?;
    if receipts.requested > 0 {
        row(
            "Receipts",
            &[
                ("requested", Some(receipts.requested)),
                ("received", Some(receipts.received)),
                ("missing", receipts.missing),
                ("wrong", receipts.wrong),
            ],
        )?;
    }
    Ok(())
}

fn shards(f: &mut fmt::Formatter<'_>, engine: &Engine) -> fmt::Result {
    if engine.shards.len() <= LISTED_SHARDS {
        for (index, shard) in engine.shards.iter().enumerate() {
            writeln!(
                f,
                "Shard {index:<5}busy {}  longest turn {}  memory {}",
                busy(shard.busy),
                latency(shard.longest_turn_us),
                mebibytes(shard.memory_bytes)
            )?;
        }
        return Ok(());
    }
    let cells: Vec<_> = engine
        .shards
        .iter()
        .enumerate()
        .map(|(index, shard)| {
            format!(
                "{:23}",
                format!("{index}: {} {}", busy(shard.busy), mebibytes(shard.memory_bytes))
            )
        })
        .collect();
    for (line, cells) in cells.chunks(3).enumerate() {
        writeln!(
            f,
            "{:11}{}",
            if line == 0 { "Shard busy" } else { "" },
            cells.concat().trim_end()
        )?;
    }
    Ok(())
}

fn busy(share: Option<f64>) -> String {
    share.map_or("unknown".into(), |share| format!("{:.0} %", share * 100.0))
}
