//! What a report says of its results, and in which order.

use super::{
    answer,
    chart::Chart,
    charts,
    document::{Block, Chapter, Document, Table},
    sentence, setup, tables,
};
use crate::{
    hotpath::{DIFFERENTIAL, FILES},
    result::{Capacity, RunResult},
    words::{grouped, latency, percent, rate},
};

pub(super) fn of(results: &[(String, RunResult)]) -> Document {
    let chapters = results.iter().map(|(label, result)| chapter(label, result));
    let title = if let [(label, _)] = results {
        format!("smscbench: {label}")
    } else {
        format!("smscbench: {} results", results.len())
    };
    Document::new(title, overview(results).into_iter().chain(chapters).collect())
}

fn overview(results: &[(String, RunResult)]) -> Option<Chapter> {
    let (label, best) = results
        .iter()
        .filter(|_| results.len() > 1)
        .max_by(|one, other| one.1.headline_per_s().total_cmp(&other.1.headline_per_s()))?;
    let passed = results.iter().filter(|(_, result)| result.verdict.pass).count();
    let answer = format!(
        "{passed} of {} results passed, and the highest rate is {} messages a second, in {label}.",
        results.len(),
        rate(best.headline_per_s())
    );
    let mut chapter = Chapter::new(
        format!("smscbench: {} results", results.len()),
        answer,
        Some(passed == results.len()),
    );
    let bars = results.iter().map(|(label, result)| {
        charts::bar(label, result.headline_per_s(), rate(result.headline_per_s()))
    });
    chapter.section(
        "",
        [
            Block::charts([Chart::of_bars("rates", "Rates", "messages a second", bars)]),
            Block::Table(tables::overview(results)),
        ],
    );
    Some(chapter)
}

fn chapter(label: &str, result: &RunResult) -> Chapter {
    let when = if result.simulated {
        "simulated".into()
    } else {
        result.timing.started.replace('T', " ").replace('Z', " UTC")
    };
    let title = format!("smscbench · {label} · {when}");
    let answer = answer(result);
    // A run's answer gives its first reason, but that of a capacity may give none.
    let reasons = &result.verdict.reasons;
    let told = usize::from(reasons.first().is_some_and(|first| answer.contains(first)));
    let remarks = reasons[told..].iter().chain(&result.notes).map(|remark| sentence(remark));
    let mut chapter = Chapter::new(title, answer, Some(result.verdict.pass));
    chapter.section("", [Block::Figures(figures(result)), Block::List(remarks.collect())]);
    add_what_the_command_found(&mut chapter, result);
    add_the_run(&mut chapter, result);
    chapter.section(
        "Hosts",
        result.cluster.as_ref().map(|cluster| Block::Table(tables::hosts(cluster))),
    );
    chapter.section("Every run", [Block::Table(tables::repeats(result))]);
    if let Some(capacity) = &result.capacity {
        chapter
            .section("The figures of GSM 03.47 2.4", [Block::Table(tables::gsm_03_47(capacity))]);
        chapter.section("Every trial", [Block::Table(tables::trials(capacity))]);
    }
    chapter.section("Ledger", [Block::Table(tables::ledger(result))]);
    chapter.section("Machine", [Block::Table(setup::machine(result))]);
    chapter.section("Profile", [Block::Table(setup::profile(result))]);
    chapter.section("To repeat it", [Block::Code(setup::quoted(&result.setup.command))]);
    chapter
}

/// The sections that a plain run has not.
fn add_what_the_command_found(chapter: &mut Chapter, result: &RunResult) {
    if let Some(sweep) = &result.sweep {
        let rest = Block::Text("What follows is of the value with the highest capacity. Each value has a report in a folder of its own.".into());
        chapter.section(
            "Sweep",
            [Block::charts([charts::sweep(sweep)]), Block::Table(tables::sweep(sweep)), rest],
        );
    }
    if let Some(capacity) = &result.capacity {
        chapter.section(
            "Capacity",
            [
                Block::charts([charts::knee(capacity), charts::carried(capacity)]),
                Block::List(findings(capacity)),
            ],
        );
    }
    if let Some(alternatives) = &result.alternatives {
        let rest = Block::Text(
            "What follows is of the first. Each has a report in a folder of its own.".into(),
        );
        chapter.section(
            "Alternatives",
            [
                Block::charts(charts::alternatives(alternatives)),
                Block::Table(tables::alternatives(alternatives)),
                rest,
            ],
        );
    }
    if let Some(simulation) = &result.simulation {
        chapter.section(
            "The long run",
            [Block::Table(Table::of_pairs(
                simulation.named().map(|(name, value)| (name, Some(value))),
            ))],
        );
    }
    if let Some(hotpath) = &result.hotpath {
        let costs = Table::of_pairs(hotpath.named().map(|(name, value)| (name, Some(value))));
        let differential = hotpath.baseline_ns_per_message.as_ref().map_or(String::new(), |_| {
            format!(", and {DIFFERENTIAL} its change from the baseline")
        });
        let graphs = format!("Beside the result, {} has the flame graph{differential}.", FILES[0]);
        chapter.section(
            "Hot path",
            [
                Block::charts([charts::stages(hotpath)]),
                Block::Table(tables::against_baseline(hotpath)),
                Block::Text(graphs),
                Block::Table(costs),
                Block::Table(tables::functions(hotpath)),
            ],
        );
    }
}

fn add_the_run(chapter: &mut Chapter, result: &RunResult) {
    let of_run = [
        charts::throughput,
        charts::latency,
        charts::backlog,
        charts::spectrum,
        charts::outcomes,
        charts::causes,
        charts::shards,
    ]
    .map(|chart| chart(result));
    let heading = match &result.capacity {
        Some(capacity) if capacity.per_s > 0.0 => "The trial that confirmed it",
        Some(_) => "The last trial that failed",
        None if result.repeats.is_empty() => "The run",
        None => "The median run",
    };
    chapter.section(
        heading,
        [
            Block::charts(of_run),
            Block::Table(tables::latencies(result)),
            Block::Table(tables::flows(result)),
        ],
    );
}

fn figures(result: &RunResult) -> Vec<(String, String)> {
    let a_second = |per_s| rate(per_s) + "/s";
    let figures = [
        ("Capacity", result.capacity.as_ref().map(|capacity| a_second(capacity.per_s))),
        (
            "Accepted",
            result.rates.accepted_per_s.filter(|_| result.capacity.is_none()).map(a_second),
        ),
        (
            "Delivered",
            result.rates.delivered_per_s.filter(|_| result.capacity.is_none()).map(a_second),
        ),
        ("Accept p99", result.latency_us.accept.p99.map(latency)),
        ("Delivery p99", result.latency_us.delivery.p99.map(latency)),
        ("Busiest shard", result.busiest_shard().map(percent)),
        ("Lost", result.counts.lost.map(grouped)),
    ];
    figures.into_iter().filter_map(|(name, value)| Some((name.into(), value?))).collect()
}

fn findings(capacity: &Capacity) -> Vec<String> {
    let limit =
        format!("It is limited by {}: {}.", capacity.limited_by.in_words(), capacity.because);
    let past = capacity.past_the_knee.iter().map(|words| format!("Past the knee, {words}."));
    [format!("The capacity is {}.", capacity.bracket()), limit]
        .into_iter()
        .filter(|_| capacity.per_s > 0.0)
        .chain(past)
        .collect()
}
