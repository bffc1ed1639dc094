//! The charts of a result. Each is `None` where the result has nothing for it.

use super::{
    axis::Scale,
    chart::{Bar, Chart, Lines},
};
use crate::{
    result::{
        Alternatives, Capacity, Hotpath, Moment, Point, Purpose, Quantile, RunResult, Simulated,
        Sweep,
    },
    words::{grouped, percent, rate},
};

const RATE: &str = "messages a second";
const LATENCY: (Scale, &str) = (Scale::Latency, "latency");

/// A line's name, and how to find its value in an item.
type Reading<'a, T> = (&'a str, &'a dyn Fn(&T) -> Option<f64>);

fn lines<T>(
    items: &[T],
    x: impl Fn(&T) -> Option<f64>,
    readings: &[Reading<'_, T>],
) -> Vec<(String, Vec<(f64, f64)>)> {
    readings
        .iter()
        .map(|(name, y)| {
            (name.to_string(), items.iter().filter_map(|item| x(item).zip(y(item))).collect())
        })
        .collect()
}

pub(super) fn bar(name: impl ToString, value: f64, label: String) -> Bar {
    Bar { name: name.to_string(), value, label, bad: false }
}

fn over_time(
    result: &RunResult,
    name: &str,
    title: &str,
    y: (Scale, &'static str),
    readings: &[Reading<'_, Moment>],
) -> Option<Chart> {
    let (start, end) = (result.timing.warmup_s, result.timing.warmup_s + result.timing.measured_s);
    let last = result.series.last()?.end_s;
    let (divisor, caption) = match last {
        ..600.0 => (1.0, "seconds"),
        ..14_400.0 => (60.0, "minutes"),
        _ => (3600.0, "hours"),
    };
    // Two names need room between them.
    let marks = [
        (start, "measured from", start > 0.0 && end - start > 0.35 * last),
        (end, "load ends", last > end + 0.01),
    ];
    let marks = marks
        .into_iter()
        .filter(|mark| mark.2)
        .map(|(at, name, _)| (at / divisor, name.into()))
        .collect();
    // A rate or a latency is of the whole interval, and a backlog of its end.
    let at = |moment: &Moment| {
        Some((moment.end_s - if name == "backlog" { 0.0 } else { moment.length_s / 2.0 }) / divisor)
    };
    Chart::of_lines(
        name,
        title,
        Lines {
            x: (Scale::Linear, caption),
            y,
            lines: lines(&result.series, at, readings),
            marks,
            reach: last / divisor,
        },
    )
}

pub(super) fn throughput(result: &RunResult) -> Option<Chart> {
    let readings: [Reading<'_, Moment>; 4] = [
        ("offered", &|moment| Some(moment.offered_per_s)),
        ("accepted", &|moment| Some(moment.accepted_per_s)),
        ("delivered", &|moment| result.counts.delivered.and(Some(moment.delivered_per_s))),
        ("rejected", &|moment| (result.counts.rejected > 0).then_some(moment.rejected_per_s)),
    ];
    over_time(result, "throughput", "Throughput", (Scale::Linear, RATE), &readings)
}

pub(super) fn latency(result: &RunResult) -> Option<Chart> {
    let readings: [Reading<'_, Moment>; 4] = [
        ("accept p50", &|moment| moment.accept_p50_us),
        ("accept p99", &|moment| moment.accept_p99_us),
        ("delivery p50", &|moment| moment.delivery_p50_us),
        ("delivery p99", &|moment| moment.delivery_p99_us),
    ];
    over_time(result, "latency", "Latency", LATENCY, &readings)
}

pub(super) fn backlog(result: &RunResult) -> Option<Chart> {
    let stored = if result.engine.is_some() { "in the store" } else { "accepted, fate unknown" };
    let readings: [Reading<'_, Moment>; 2] = [
        (stored, &|moment| result.counts.delivered.and(Some(moment.stored as f64))),
        ("due, not yet answered", &|moment| Some(moment.unanswered as f64)),
    ];
    over_time(result, "backlog", "Backlog", (Scale::Linear, "messages"), &readings)
}

pub(super) fn spectrum(result: &RunResult) -> Option<Chart> {
    let readings: [Reading<'_, Quantile>; 3] = [
        ("accept", &|at| at.accept_us),
        ("delivery", &|at| at.delivery_us),
        ("receipt", &|at| at.receipt_us),
    ];
    let lines = lines(&result.spectrum, |at| Some(at.percentile), &readings);
    Chart::of_lines(
        "spectrum",
        "Latency by percentile",
        Lines {
            x: (Scale::Nines, "percentile"),
            y: LATENCY,
            lines,
            marks: Vec::new(),
            reach: 90.0,
        },
    )
}

/// Of several trials at one rate, the last stands for it, as it decided.
fn against_load(
    capacity: &Capacity,
    name: &str,
    title: &str,
    y: (Scale, &'static str),
    readings: &[Reading<'_, Point>],
) -> Option<Chart> {
    let mut points: Vec<_> = capacity
        .trials
        .iter()
        .rev()
        .filter(|point| point.purpose != Purpose::Saturation)
        .cloned()
        .collect();
    points.sort_by(|one, other| {
        one.rate_per_s.unwrap_or(0.0).total_cmp(&other.rate_per_s.unwrap_or(0.0))
    });
    points.dedup_by_key(|point| point.rate_per_s);
    let marks = Vec::from_iter(
        (capacity.per_s > 0.0)
            .then(|| (capacity.per_s, format!("knee: {}/s", rate(capacity.per_s)))),
    );
    Chart::of_lines(
        name,
        title,
        Lines {
            x: (Scale::Linear, "offered load, messages a second"),
            y,
            lines: lines(&points, |point| point.rate_per_s, readings),
            marks,
            reach: 0.0,
        },
    )
}

pub(super) fn knee(capacity: &Capacity) -> Option<Chart> {
    let readings: [Reading<'_, Point>; 4] = [
        ("accept p50", &|point| point.latency_us.accept.p50),
        ("accept p99", &|point| point.latency_us.accept.p99),
        ("delivery p50", &|point| point.latency_us.delivery.p50),
        ("delivery p99", &|point| point.latency_us.delivery.p99),
    ];
    against_load(capacity, "latency-against-load", "Latency against load", LATENCY, &readings)
}

pub(super) fn carried(capacity: &Capacity) -> Option<Chart> {
    let readings: [Reading<'_, Point>; 3] = [
        ("offered", &|point| point.rates.offered_per_s),
        ("accepted", &|point| point.rates.accepted_per_s),
        ("delivered", &|point| point.rates.delivered_per_s),
    ];
    against_load(
        capacity,
        "throughput-against-load",
        "Throughput against load",
        (Scale::Linear, RATE),
        &readings,
    )
}

pub(super) fn sweep(sweep: &Sweep) -> Option<Chart> {
    let bars = sweep
        .values
        .iter()
        .map(|each| bar(&each.value, each.capacity.per_s, rate(each.capacity.per_s)));
    Chart::of_bars("sweep", &format!("Capacity by {}", sweep.key), RATE, bars)
}

pub(super) fn alternatives(alternatives: &Alternatives) -> [Option<Chart>; 2] {
    let bars = |figure: fn(&Simulated) -> f64| {
        alternatives.values.iter().map(move |each| {
            bar(&each.value, figure(&each.simulation), rate(figure(&each.simulation)))
        })
    };
    [
        Chart::of_bars(
            "peaks",
            "Peak of the backlog",
            "messages",
            bars(|simulation| simulation.backlog.peak as f64),
        ),
        Chart::of_bars(
            "attempts",
            "Signalling",
            "attempts a message",
            bars(|simulation| simulation.attempts_per_message),
        ),
    ]
}

pub(super) fn outcomes(result: &RunResult) -> Option<Chart> {
    let counts = &result.counts;
    let fates = [
        ("accepted", Some(counts.accepted).filter(|_| counts.delivered.is_none()), false),
        ("delivered", counts.delivered, false),
        ("pending", counts.pending, false),
        ("deleted", counts.deleted, false),
        ("validity expired", counts.expired, true),
        ("failed for good", counts.failed, true),
        ("lost", counts.lost, true),
        ("never sent", Some(counts.unsent), true),
        ("never answered", Some(counts.unanswered), true),
    ];
    let refusals = result
        .refusals
        .iter()
        .take(12)
        .map(|(refusal, &count)| (refusal.as_str(), Some(count), true));
    let bars = fates.into_iter().chain(refusals).filter_map(|(name, count, bad)| {
        let count = count.filter(|&count| count > 0)?;
        Some(Bar { bad, ..bar(name, count as f64, grouped(count)) })
    });
    Chart::of_bars("outcomes", "Outcomes, and causes of rejection", "messages", bars)
}

pub(super) fn causes(result: &RunResult) -> Option<Chart> {
    let bars = result
        .network
        .as_ref()?
        .errors
        .iter()
        .map(|(cause, &count)| Bar { bad: true, ..bar(cause, count as f64, grouped(count)) });
    Chart::of_bars("causes", "Causes of failed attempts", "attempts", bars)
}

pub(super) fn shards(result: &RunResult) -> Option<Chart> {
    let shards = result
        .engine
        .as_ref()?
        .shards
        .iter()
        .enumerate()
        .map(|(index, shard)| (format!("shard {index}"), shard.busy));
    let bars = shards
        .chain([("generator".into(), result.generator.busy)])
        .filter_map(|(name, busy)| Some(bar(name, 100.0 * busy?, percent(busy?))));
    Chart::of_bars("shards", "Shard balance", "busy, percent of the measured time", bars)
}

pub(super) fn stages(hotpath: &Hotpath) -> Option<Chart> {
    let bars =
        hotpath.busy_stages().map(|(name, nanos)| bar(name, nanos, format!("{} ns", rate(nanos))));
    Chart::of_bars("stages", "Time by stage", "nanoseconds a message", bars)
}
