//! What a simulation adds to a result. It covers the whole run, until every message has met its fate.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Counts, Latency};
use crate::words::{grouped, percent, rate, size, time};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Simulated {
    /// Of each kind of work. Null where CPU is unlimited.
    pub costs_ns: Option<BTreeMap<String, f64>>,
    /// Above 1, waits are shorter by so much than the load is, and the backlog is not that of real time.
    pub time_scale: f64,
    pub backlog: Backlog,
    /// What messages and reports took of `centre.max_memory`.
    pub store_peak_bytes: u64,
    /// The work on messages in the busiest interval, at the usual costs and whatever `costs_ns` is.
    pub peak_work_ns_per_s: f64,
    /// These two are of the accepted messages.
    pub attempts_per_message: f64,
    pub expired_share: f64,
    pub links: LinkUse,
}

/// The messages in the store.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Backlog {
    pub peak: u64,
    /// Since the load began.
    pub peak_at_s: f64,
    /// Until the last fate.
    pub mean: f64,
    /// From the peak until it first had fallen so far.
    pub to_half_s: Option<f64>,
    pub to_tenth_s: Option<f64>,
    pub to_empty_s: Option<f64>,
    /// After the load's end.
    pub last_fate_s: f64,
}

/// Of attempts at handsets. A peak is the mean of the busiest interval of the series.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LinkUse {
    pub attempts: u64,
    pub peak_attempts_per_s: f64,
    pub peak_references: f64,
    /// Of all the links' references.
    pub peak_share: f64,
    pub mean_share: f64,
}

/// From `simulate --sweep`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Alternatives {
    pub key: String,
    pub values: Vec<Alternative>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Alternative {
    pub value: String,
    pub pass: bool,
    pub counts: Counts,
    pub latency_us: Latency,
    pub simulation: Simulated,
}

impl Simulated {
    /// In words.
    pub fn named(&self) -> [(&'static str, String); 6] {
        let (backlog, links) = (&self.backlog, &self.links);
        let falls = [
            ("half", backlog.to_half_s),
            ("a tenth", backlog.to_tenth_s),
            ("nothing", backlog.to_empty_s),
        ];
        let falls = falls
            .into_iter()
            .filter_map(|(part, seconds)| Some(format!("to {part} in {}", time(seconds?))));
        [
            (
                "Backlog",
                format!(
                    "peak {} after {}; the last fate {} after the load",
                    grouped(backlog.peak),
                    time(backlog.peak_at_s),
                    time(backlog.last_fate_s)
                ),
            ),
            (
                "Drain",
                Some(Vec::from_iter(falls).join(", "))
                    .filter(|falls| !falls.is_empty())
                    .map_or("none".into(), |falls| format!("from the peak {falls}")),
            ),
            ("Store", format!("peak {}", size(self.store_peak_bytes as f64))),
            (
                "Attempts",
                format!(
                    "{} a message; {} expired",
                    rate(self.attempts_per_message),
                    percent(self.expired_share)
                ),
            ),
            (
                "Links",
                format!(
                    "peak {} attempts a second, in {} of the references",
                    rate(links.peak_attempts_per_s),
                    percent(links.peak_share)
                ),
            ),
            ("CPU", if self.costs_ns.is_some() { "by measured costs" } else { "unlimited" }.into()),
        ]
    }
}

impl Alternative {
    pub const HEADINGS: [&str; 7] =
        ["backlog", "to a tenth", "store", "attempts", "expired", "delivery p99", "link use"];

    /// In words, by the [`Self::HEADINGS`].
    pub fn figures(&self) -> [String; 7] {
        let (simulation, or_none) =
            (&self.simulation, |words: Option<String>| words.unwrap_or("-".into()));
        [
            grouped(simulation.backlog.peak),
            or_none(simulation.backlog.to_tenth_s.map(time)),
            size(simulation.store_peak_bytes as f64),
            rate(simulation.attempts_per_message),
            percent(simulation.expired_share),
            or_none(self.latency_us.delivery.p99.map(crate::words::latency)),
            percent(simulation.links.peak_share),
        ]
    }
}
