//! What is in a trace, on one screen and as JSON.

use serde_json::{Map, Value, json};
use smscbench_loadgen::trace::{self, Kind, Summary};

use crate::terminal::{self, grouped};

/// More applications than this are not listed.
const LISTED: usize = 5;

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

pub(crate) fn document(summary: &Summary) -> Value {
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

pub(crate) fn describe(summary: &Summary) -> String {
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
    // Over less than a second, the mean would be more than the busiest second.
    let mean = if seconds > 0 {
        format!("mean {}/s, ", terminal::rate(summary.mean_rate()))
    } else {
        String::new()
    };
    let rows = [
        ("Messages", format!("{}{parts}", grouped(summary.messages))),
        ("Span", span),
        ("Rate", format!("{mean}busiest second {}", grouped(summary.busiest_second))),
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
