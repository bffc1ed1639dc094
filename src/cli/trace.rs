//! The command line of `trace`, and the flags that replay one.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use smscbench_loadgen::trace::{Column, DateOrder, TimeUnit};
use smscbench_wire::Msisdn;

use super::{CommonFlags, LoadFlags};

#[derive(Debug, Subcommand)]
pub(crate) enum Trace {
    /// Make a trace from message records in CSV, charging records, or pcap and pcapng captures
    #[command(
        after_help = "Examples:\n  smscbench trace import traffic.csv -o peak.trace\n  smscbench trace import smsc1.pcap smsc2.pcapng -o peak.trace\n  smscbench trace import cdr.csv -o peak.trace --column from=Absender --column to=3 --date-order dmy"
    )]
    Import(Import),
    /// Summarise a trace
    #[command(after_help = "Example:\n  smscbench trace show peak.trace --json")]
    Show(Show),
    /// Make a trace of what a profile would offer in its measured time
    #[command(
        after_help = "Example:\n  smscbench trace generate busy-hour --rate 5000 --duration 1m -o busy.trace"
    )]
    Generate(Generate),
}

#[derive(Debug, Args)]
pub(crate) struct Import {
    /// One or more files, which are merged by time
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// The trace to write
    #[arg(short, long, visible_alias = "out", value_name = "TRACE")]
    pub(crate) output: PathBuf,
    /// Say which column holds what, by its heading or its place from 1. NAME is time, date, from, to, text, length, alphabet, flow, account, receipt or validity
    #[arg(long, value_name = "NAME=HEADING", value_parser = column)]
    pub(crate) column: Vec<(Column, String)>,
    /// dmy, mdy or ymd, for dates such as 03/04/2026
    #[arg(long, value_name = "ORDER", value_parser = date_order)]
    pub(crate) date_order: Option<DateOrder>,
    /// s, ms, us, ns or days, for times that are bare numbers [default: by their size, since 1970]
    #[arg(long, value_name = "UNIT", value_parser = |word: &str| TimeUnit::named(word).ok_or("the units are s, ms, us, ns and days"))]
    pub(crate) time_unit: Option<TimeUnit>,
    /// The files' encoding, as in windows-1252 [default: detected]
    #[arg(long)]
    pub(crate) encoding: Option<String>,
    /// The length of every message, where the rows have neither texts nor lengths
    #[arg(long, value_name = "N")]
    pub(crate) length: Option<u16>,
    /// A long number that is an application's and not a handset's; with * after it, a prefix
    #[arg(long, value_name = "NUMBER", value_parser = application)]
    pub(crate) application: Vec<(Msisdn, bool)>,
    /// Leave out the rows that can't be read, and count them
    #[arg(long)]
    pub(crate) skip_bad_rows: bool,
    /// Keep the real numbers, so that a replay against a live centre reaches real people
    #[arg(long)]
    pub(crate) keep_numbers: bool,
    /// Keep the real texts
    #[arg(long)]
    pub(crate) keep_text: bool,
    /// Print one JSON document; progress goes to standard error
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Show {
    pub(crate) trace: PathBuf,
    /// Print one JSON document
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Generate {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "default")]
    pub(crate) profile: PathBuf,
    /// The trace to write
    #[arg(short, long, visible_alias = "out", value_name = "TRACE")]
    pub(crate) output: PathBuf,
    #[command(flatten)]
    pub(crate) load: LoadFlags,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct ReplayFlags {
    /// Offer this trace in place of the profile's traffic: once and at its recorded pace, unless a flag says otherwise
    #[arg(long)]
    pub(crate) trace: Option<PathBuf>,
    /// Replay at so many times the recorded pace
    #[arg(long, value_name = "FACTOR", requires = "trace", conflicts_with = "rate", allow_negative_numbers = true, value_parser = speed)]
    pub(crate) speed: Option<f64>,
    /// Replay again and again, for the duration
    #[arg(long = "loop", requires = "trace")]
    pub(crate) looped: bool,
}

fn column(text: &str) -> Result<(Column, String), String> {
    let named = |(name, heading): (&str, &str)| {
        Some((
            Column::all().find(|column| column.name().eq_ignore_ascii_case(name.trim()))?,
            heading.trim().to_owned(),
        ))
    };
    text.split_once('=').and_then(named).ok_or_else(|| {
        format!(
            "write NAME=HEADING, where NAME is one of {}",
            Column::all().map(Column::name).collect::<Vec<_>>().join(", ")
        )
    })
}

fn date_order(word: &str) -> Result<DateOrder, &'static str> {
    match word.to_ascii_lowercase().as_str() {
        "dmy" => Ok(DateOrder::DayFirst),
        "mdy" => Ok(DateOrder::MonthFirst),
        "ymd" => Ok(DateOrder::YearFirst),
        _ => Err("the orders are dmy, mdy and ymd"),
    }
}

fn application(text: &str) -> Result<(Msisdn, bool), &'static str> {
    crate::profile::number_or_prefix(text)
        .ok_or("write 1 to 15 digits, with * after them for a prefix")
}

fn speed(text: &str) -> Result<f64, &'static str> {
    let factor = text
        .trim_end_matches(['x', 'X'])
        .parse()
        .ok()
        .filter(|factor| (1e-6..=1e9).contains(factor));
    factor.ok_or("write a number from 0.000001 to 1000000000, such as 10 or 0.5")
}
