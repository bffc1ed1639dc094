//! The command lines of `simulate` and `plan`.

use std::{path::PathBuf, time::Duration};

use clap::{Args, value_parser};

use super::{TrialFlags, results::percentage, shard_count};
use crate::profile::bytes_in;

#[derive(Clone, Debug, Args)]
#[command(mut_arg("generators", |flag| flag.hide(true)), mut_arg("repeat", |flag| flag.hide(true)))]
pub(crate) struct Simulate {
    /// A TOML file, or the name of a built-in profile
    pub(crate) profile: PathBuf,
    /// Take the CPU time of each kind of work from this result of a run; may be repeated [default: CPU is unlimited]
    #[arg(long, value_name = "RESULT")]
    pub(crate) costs: Vec<PathBuf>,
    /// Undo the profile's time_scale: the load lasts as long as it stands for
    #[arg(long)]
    pub(crate) real_time: bool,
    /// Simulate once for each value, and put them side by side. KEY is any key of the profile, or shards
    #[arg(long, value_name = "KEY=A,B,C")]
    pub(crate) sweep: Option<String>,
    /// How many shards [default: 1]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) shards: Option<usize>,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
}

#[derive(Debug, Args)]
#[command(
    mut_arg("generators", |flag| flag.hide(true)),
    mut_arg("repeat", |flag| flag.default_value("3").help("How many times it measures")),
    mut_arg("rate", |flag| flag.help("The profile's load.rate, which its shapes and replies raise to the peak")),
    mut_arg("out", |flag| flag.help("The folder for the plan [default: a new one in results/runs]")),
    mut_arg("duration", |flag| flag.help("For how long the demand lasts, in real time [default: its load.duration × centre.time_scale]"))
)]
pub(crate) struct Plan {
    /// The demand today: a TOML file, or the name of a built-in profile
    pub(crate) profile: PathBuf,
    /// Of capacity, or of runs at --rate max [default: it measures this machine]
    #[arg(value_name = "RESULT")]
    pub(crate) results: Vec<PathBuf>,
    /// Today's peak in messages a second, replies included; the profile's rate is scaled to give it
    #[arg(long, value_name = "RATE", conflicts_with_all = ["rate", "trace"], value_parser = peak)]
    pub(crate) peak: Option<f64>,
    /// Of the traffic, each year [default: 20]
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    pub(crate) growth: Option<f64>,
    /// The horizon [default: 5]
    #[arg(long, value_name = "N", visible_alias = "horizon", value_parser = value_parser!(u32).range(0..=30))]
    pub(crate) years: Option<u32>,
    /// The most of each resource that the peak may use [default: 60]
    #[arg(long, value_name = "PERCENT", alias = "utilization", value_parser = utilisation)]
    pub(crate) utilisation: Option<f64>,
    /// The same for a signalling link [default: 40]
    #[arg(long, value_name = "PERCENT", value_parser = utilisation)]
    pub(crate) signalling_utilisation: Option<f64>,
    /// Spare nodes, as in N+1 or 1 [default: N+1]
    #[arg(long, value_name = "N+K", value_parser = spares)]
    pub(crate) redundancy: Option<u32>,
    /// The most that a node has [default: 16]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) node_cores: Option<usize>,
    /// [default: 64GiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) node_memory: Option<u64>,
    /// [default: 1TiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) node_disk: Option<u64>,
    /// What its disk writes in a second [default: 500MiB]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) node_bandwidth: Option<u64>,
    /// From an account to the centre and back [default: 20ms]
    #[arg(long, value_name = "DURATION", value_parser = humantime::parse_duration)]
    pub(crate) round_trip: Option<Duration>,
    /// Measure with the journal in DIR/trial [default: beside the plan]
    #[arg(long, value_name = "DIR", conflicts_with = "results")]
    pub(crate) store: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
}

fn peak(text: &str) -> Result<f64, &'static str> {
    let rate = text.trim_end_matches("/s").parse().ok().filter(|rate| (1.0..=1e9).contains(rate));
    rate.ok_or("write messages a second, from 1 to 1000000000, such as 8000")
}

fn utilisation(text: &str) -> Result<f64, &'static str> {
    percentage(text)
        .ok()
        .filter(|share| (0.05..=1.0).contains(share))
        .ok_or("write a percentage from 5 to 100, such as 60")
}

fn spares(text: &str) -> Result<u32, &'static str> {
    let count = text.trim_start_matches(['N', 'n']);
    if count.is_empty() {
        Ok(0)
    } else {
        count.parse().ok().filter(|&count| count <= 100).ok_or("write N, N+1, N+2 and so on")
    }
}

pub(super) fn size(text: &str) -> Result<u64, &'static str> {
    bytes_in(text.trim_end_matches("/s"))
        .filter(|&bytes| bytes >= 1 << 20)
        .ok_or("write a size of at least 1MiB, such as 64GiB or 2TB")
}
