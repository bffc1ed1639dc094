//! `/metrics` in Prometheus's text format, and `/healthz`.

use smscbench_engine::{Centre, Counters};

use super::http::Page;

pub(super) fn page(path: &str, centre: &Centre) -> Page {
    const UNAVAILABLE: &str = "503 Service Unavailable";
    match path {
        "/metrics" => Page {
            status: "200 OK",
            content_type: "text/plain; version=0.0.4; charset=utf-8",
            body: exposition(centre),
        },
        "/healthz" if centre.is_stopping() => Page::plain(UNAVAILABLE, "stopping"),
        "/healthz" if centre.report().iter().any(|shard| shard.counters.journal_failing > 0) => {
            Page::plain(UNAVAILABLE, "the journal cannot be written")
        }
        "/healthz" => Page::plain("200 OK", "ok"),
        _ => Page::plain("404 Not Found", "there are /metrics and /healthz"),
    }
}

fn exposition(centre: &Centre) -> String {
    let (shards, mut text) = (centre.report(), String::new());
    let mut family = |name: &str, is_level: bool, meaning: &str, value: &dyn Fn(usize) -> f64| {
        let (name, kind) = if is_level {
            (format!("smscbench_{name}"), "gauge")
        } else {
            (format!("smscbench_{name}_total"), "counter")
        };
        text += &format!("# HELP {name} {meaning}\n# TYPE {name} {kind}\n");
        text.extend(
            (0..shards.len())
                .map(|shard| format!("{name}{{shard=\"{shard}\"}} {}\n", value(shard))),
        );
    };
    for (place, counter) in Counters::ALL.iter().enumerate() {
        let count = |shard: usize| {
            shards[shard].counters.named().nth(place).map_or(0.0, |(_, count)| count as f64)
        };
        // Prometheus has all times in seconds.
        match counter.name.strip_suffix("_micros") {
            Some(name) => family(
                &format!("{name}_seconds"),
                false,
                &counter.meaning.replace("Microseconds", "Seconds"),
                &|shard| count(shard) / 1e6,
            ),
            None => family(counter.name, counter.is_level, counter.meaning, &count),
        }
    }
    family("busy_seconds", false, "Seconds in turns that did work.", &|shard| {
        shards[shard].usage.busy.as_secs_f64()
    });
    family(
        "longest_turn_seconds",
        true,
        "The longest that a shard has kept its sockets waiting.",
        &|shard| shards[shard].usage.longest_turn.as_secs_f64(),
    );
    text
}
