//! The tables of a result's figures.

use super::document::Table;
use crate::{
    result::{Alternative, Alternatives, Capacity, Cluster, Host, Hotpath, RunResult, Sweep},
    words::{counted, grouped, latency, rate},
};

fn shown<T>(value: Option<T>, words: impl Fn(T) -> String) -> String {
    value.map_or("–".into(), words)
}

fn verdict(pass: bool) -> String {
    if pass { "pass" } else { "fail" }.into()
}

pub(super) fn overview(results: &[(String, RunResult)]) -> Table {
    let rows = results.iter().map(|(label, result)| {
        let kind = if result.capacity.is_some() {
            "capacity"
        } else if result.rates.delivered_per_s.is_some() {
            "delivered"
        } else {
            "accepted"
        };
        let [accept, delivery] = [&result.latency_us.accept, &result.latency_us.delivery]
            .map(|row| shown(row.p99, latency));
        [
            label.clone(),
            result.setup.profile.clone(),
            kind.into(),
            rate(result.headline_per_s()),
            accept,
            delivery,
            verdict(result.verdict.pass),
        ]
    });
    Table::new(
        [
            "Result",
            "profile",
            "figure",
            "messages a second",
            "accept p99",
            "delivery p99",
            "verdict",
        ],
        rows,
    )
    .numbers_in(3..6)
}

pub(super) fn latencies(result: &RunResult) -> Table {
    let all = &result.latency_us;
    let kinds = [
        ("accept: due to acknowledged", &all.accept),
        ("service: sent to acknowledged", &all.service),
        ("delivery: due to delivered", &all.delivery),
        ("receipt: due to its receipt", &all.receipt),
    ];
    let rows = kinds.into_iter().filter(|(_, row)| row.count > 0).map(|(name, row)| {
        let [p50, p90, p99, p999, max] =
            [row.p50, row.p90, row.p99, row.p999, row.max].map(|micros| shown(micros, latency));
        [name.into(), p50, p90, p99, p999, max, grouped(row.count)]
    });
    Table::new(["Latency", "p50", "p90", "p99", "p99.9", "max", "messages"], rows)
}

pub(super) fn ledger(result: &RunResult) -> Table {
    let (counts, receipts) = (&result.counts, &result.receipts);
    let asked = |count: Option<u64>| count.filter(|_| receipts.requested > 0);
    let rows = [
        ("offered", Some(counts.offered)),
        ("accepted", Some(counts.accepted)),
        ("rejected", Some(counts.rejected)),
        ("unsent", Some(counts.unsent)),
        ("unanswered", Some(counts.unanswered)),
        ("delivered", counts.delivered),
        ("expired", counts.expired),
        ("failed", counts.failed),
        ("deleted", counts.deleted),
        ("pending", counts.pending),
        ("lost", counts.lost),
        ("duplicated", counts.duplicated),
        ("reordered", counts.reordered),
        ("corrupted", counts.corrupted),
        ("attempts", counts.attempts),
        ("receipts requested", asked(Some(receipts.requested))),
        ("receipts received", asked(Some(receipts.received))),
        ("receipts missing", asked(receipts.missing)),
        ("receipts wrong", asked(receipts.wrong)),
    ];
    let refusals = result
        .refusals
        .iter()
        .map(|(refusal, &count)| [format!("rejected with {refusal}"), grouped(count)]);
    Table::new(
        ["Whole run", "messages"],
        rows.into_iter()
            .filter_map(|(name, count)| Some([name.into(), grouped(count?)]))
            .chain(refusals),
    )
}

pub(super) fn flows(result: &RunResult) -> Table {
    let rows = result.flows.iter().filter(|_| result.flows.len() > 1).map(|flow| {
        let [accept, delivery] =
            [&flow.latency_us.accept, &flow.latency_us.delivery].map(|row| shown(row.p99, latency));
        [
            flow.name.clone(),
            flow.flow.clone(),
            grouped(flow.counts.accepted),
            grouped(flow.counts.rejected),
            shown(flow.counts.delivered, grouped),
            accept,
            delivery,
        ]
    });
    Table::new(
        ["Flow", "kind", "accepted", "rejected", "delivered", "accept p99", "delivery p99"],
        rows,
    )
    .numbers_in(2..7)
}

pub(super) fn hosts(cluster: &Cluster) -> Table {
    let rows = cluster.hosts.iter().map(|host| {
        let machine = format!(
            "{} of {}",
            counted(host.machine.allowed_cores.len(), "core"),
            host.machine.cpu.as_deref().unwrap_or("unknown")
        );
        host.figures().into_iter().chain([machine]).collect()
    });
    let headings = Host::HEADINGS.into_iter().chain(["machine"]).map(String::from).collect();
    Table { headings, numbers: 2..6, rows: rows.collect() }
}

pub(super) fn repeats(result: &RunResult) -> Table {
    let rows = (1_u32..).zip(&result.repeats).map(|(number, run)| {
        let figure = shown(run.headline_per_s(), rate);
        [
            number.to_string(),
            figure,
            shown(run.latency_us.accept.p99, latency),
            shown(run.latency_us.delivery.p99, latency),
            verdict(run.pass),
        ]
    });
    Table::new(["Run", "messages a second", "accept p99", "delivery p99", "verdict"], rows)
}

pub(super) fn trials(capacity: &Capacity) -> Table {
    let rows = capacity.trials.iter().map(|point| {
        [
            point.purpose.to_string(),
            point.rate_per_s.map_or("max".into(), rate),
            format!("{} s", rate(point.measured_s)),
            shown(point.rates.carried_per_s(), rate),
            shown(point.latency_us.accept.p99, latency),
            point.outcome(),
        ]
    });
    Table::new(["Trial", "offered/s", "for", "carried/s", "accept p99", "outcome"], rows)
        .numbers_in(1..5)
}

pub(super) fn gsm_03_47(capacity: &Capacity) -> Table {
    Table::of_pairs(capacity.gsm_03_47.named())
}

pub(super) fn sweep(sweep: &Sweep) -> Table {
    let rows = sweep.values.iter().map(|each| {
        let (Capacity { per_s, limited_by, .. }, at_most) =
            (&each.capacity, each.capacity.at_most());
        [each.value.clone(), rate(*per_s), shown(at_most, rate), limited_by.in_words().into()]
    });
    Table::new([&sweep.key, "capacity/s", "at most", "limited by"], rows).numbers_in(1..3)
}

pub(super) fn alternatives(alternatives: &Alternatives) -> Table {
    let rows = alternatives.values.iter().map(|each| {
        [each.value.clone()].into_iter().chain(each.figures()).chain([verdict(each.pass)]).collect()
    });
    let headings =
        [alternatives.key.as_str()].into_iter().chain(Alternative::HEADINGS).chain(["verdict"]);
    Table { headings: headings.map(String::from).collect(), numbers: 1..8, rows: rows.collect() }
}

/// Empty without one.
pub(super) fn against_baseline(hotpath: &Hotpath) -> Table {
    let rows = hotpath.busy_stages().filter_map(|(name, nanos)| {
        let before = *hotpath.baseline_ns_per_message.as_ref()?.get(name)?;
        Some([name.into(), rate(before), rate(nanos), format!("{:+.1}", nanos - before)])
    });
    Table::new(["Stage, in ns a message", "baseline", "now", "change"], rows)
}

pub(super) fn functions(hotpath: &Hotpath) -> Table {
    Table::new(
        ["ns a message", "Function"],
        hotpath.functions_ns_per_message.iter().map(|(name, nanos)| [rate(*nanos), name.clone()]),
    )
    .numbers_in(0..1)
}
