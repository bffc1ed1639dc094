//! `smscbench trace`: making a trace, and saying what is in one.

use std::{path::Path, sync::atomic::Ordering::Relaxed};

use serde_json::{Map, Value, json};
use smscbench_loadgen::trace::{self, Kind, Options, Stage, Summary, Trace};

use super::stop_signal;
use crate::{
    cli::{self, Generate, Import, Show},
    failure::{Exit, Failure},
    profile::{Profile, Source},
    progress::ShareLine,
    terminal::{self, grouped},
};

/// More applications than this are not listed.
const LISTED: usize = 5;

pub(crate) fn trace(command: &cli::Trace) -> Result<Exit, Failure> {
    match command {
        cli::Trace::Import(arguments) => import(arguments),
        cli::Trace::Show(Show { trace, json }) => show(trace, *json),
        cli::Trace::Generate(arguments) => generate(arguments),
    }
}

fn import(arguments: &Import) -> Result<Exit, Failure> {
    let mut options = Options::default();
    (options.keep_numbers, options.keep_text, options.skip_bad_rows) =
        (arguments.keep_numbers, arguments.keep_text, arguments.skip_bad_rows);
    (options.columns, options.applications, options.encoding) =
        (arguments.column.clone(), arguments.application.clone(), arguments.encoding.clone());
    (options.date_order, options.time_unit, options.length) =
        (arguments.date_order, arguments.time_unit, arguments.length);
    let (stop, mut line) = (stop_signal()?, ShareLine::new());
    let notes = trace::import(
        &arguments.files,
        &arguments.output,
        &options,
        move |stage, share, messages| {
            line.update(
                if stage == Stage::Reading { "reading" } else { "writing" },
                share,
                Some(messages),
            );
            !stop.load(Relaxed)
        },
    )?;
    notes.iter().for_each(|note| terminal::say(format_args!("note: {note}")));
    show(&arguments.output, arguments.json)
}

fn generate(arguments: &Generate) -> Result<Exit, Failure> {
    let profile = Profile::read(&Source::open(
        &arguments.profile,
        &arguments.common,
        Some(&arguments.load),
    )?)?;
    profile.require_traffic()?;
    let (stop, mut line) = (stop_signal()?, ShareLine::new());
    trace::generate(&profile.workload, &arguments.output, move |share| {
        line.update("writing", share, None);
        !stop.load(Relaxed)
    })?;
    if profile.workload.flows.iter().any(|flow| flow.replies.is_some()) {
        terminal::say("note: replies follow from deliveries, so the trace has none");
    }
    show(&arguments.output, arguments.common.json)
}

fn show(path: &Path, json: bool) -> Result<Exit, Failure> {
    let trace = Trace::open(path)?;
    terminal::print(if json {
        format!("{:#}\n", document(trace.summary()))
    } else {
        describe(trace.summary())
    })?;
    Ok(Exit::Passed)
}

pub(crate) fn checksum(summary: &Summary) -> String {
    format!("{:08x}", summary.checksum)
}

fn kinds(summary: &Summary) -> impl Iterator<Item = (String, u64)> {
    Kind::ALL.map(|kind| kind.name().into()).into_iter().zip(summary.kinds)
}

fn alphabets(summary: &Summary) -> impl Iterator<Item = (String, u64)> {
    summary.by_alphabet().map(|(alphabet, count)| (alphabet.name().into(), count))
}

/// The busiest first.
fn applications(summary: &Summary) -> impl Iterator<Item = (String, u64)> {
    let mut all: Vec<_> =
        summary.applications.iter().map(|(number, &count)| (number.to_string(), count)).collect();
    all.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    all.into_iter()
}

fn document(summary: &Summary) -> Value {
    fn object(counts: impl Iterator<Item = (String, u64)>) -> Map<String, Value> {
        counts.map(|(name, count)| (name, count.into())).collect()
    }
    json!({
        "version": trace::VERSION,
        "messages": summary.messages,
        "parts": summary.parts,
        "span_s": summary.span.as_secs_f64(),
        "mean_per_s": (summary.mean_rate() * 1000.0).round() / 1000.0,
        "busiest_second": summary.busiest_second,
        "flows": object(kinds(summary)),
        "alphabets": object(alphabets(summary)),
        "length": { "p50": summary.lengths.p50, "p90": summary.lengths.p90, "max": summary.lengths.max },
        "receipts": summary.receipts,
        "applications": object(applications(summary)),
        "keeps_numbers": summary.keeps_numbers,
        "keeps_text": summary.keeps_text,
        "checksum": checksum(summary),
    })
}

fn describe(summary: &Summary) -> String {
    fn listed(counts: impl Iterator<Item = (String, u64)>) -> String {
        counts
            .filter(|&(_, count)| count > 0)
            .map(|(name, count)| format!("{name}: {}", grouped(count)))
            .collect::<Vec<_>>()
            .join("  ")
    }
    let parts = if summary.parts > summary.messages {
        format!(", in {} parts", grouped(summary.parts))
    } else {
        String::new()
    };
    let (seconds, millis) = (summary.span.as_secs(), summary.span.subsec_millis());
    let span = if seconds < 600 {
        format!("{seconds}.{millis:03} s")
    } else {
        format!("{} h {} min {} s", seconds / 3600, seconds / 60 % 60, seconds % 60)
    };
    let more = summary
        .applications
        .len()
        .checked_sub(LISTED + 1)
        .map_or(String::new(), |more| format!("  and {} more", more + 1));
    let rows = [
        ("Messages", format!("{}{parts}", grouped(summary.messages))),
        ("Span", span),
        (
            "Rate",
            format!(
                "mean {}/s, busiest second {}",
                terminal::rate(summary.mean_rate()),
                grouped(summary.busiest_second)
            ),
        ),
        ("Flows", listed(kinds(summary))),
        ("Applications", listed(applications(summary).take(LISTED)) + &more),
        ("Alphabets", listed(alphabets(summary))),
        (
            "Length",
            format!(
                "median {}, 90th percentile {}, longest {}",
                summary.lengths.p50, summary.lengths.p90, summary.lengths.max
            ),
        ),
        (
            "Receipts",
            if summary.receipts > 0 {
                format!("asked for by {}", grouped(summary.receipts))
            } else {
                String::new()
            },
        ),
        (
            "Numbers",
            if summary.keeps_numbers {
                "as in the source"
            } else {
                "pseudonyms, but for short numbers"
            }
            .into(),
        ),
        ("Texts", if summary.keeps_text { "as in the source" } else { "filler" }.into()),
        ("Checksum", checksum(summary)),
    ];
    rows.iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(label, value)| format!("{label:14}{value}\n"))
        .collect()
}
