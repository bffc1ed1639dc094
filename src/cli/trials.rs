//! The command lines of the commands that offer load.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueEnum};

use super::{CommonFlags, HostFlags, IoChoice, LoadFlags, PcapFlags, ReplayFlags, shard_count};

#[derive(Debug, Args)]
#[command(mut_arg("nats", |nats| nats.conflicts_with_all(["transport", "pcap"])))]
pub(crate) struct Run {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "default")]
    pub(crate) profile: PathBuf,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    #[command(flatten)]
    pub(crate) engine: EngineFlags,
    /// How the generator reaches the engine
    #[arg(long, value_enum, default_value_t)]
    pub(crate) transport: TransportChoice,
    #[command(flatten)]
    pub(crate) pcap: PcapFlags,
    #[command(flatten)]
    pub(crate) hosts: HostFlags,
}

#[derive(Debug, Args)]
#[command(
    mut_arg("target", |target| target.required_unless_present("sink")),
    mut_arg("nats", |nats| nats.conflicts_with("pcap")),
    mut_arg("engines", |engines| engines.hide(true))
)]
pub(crate) struct Load {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "sandbox")]
    pub(crate) profile: PathBuf,
    #[command(flatten)]
    pub(crate) target: TargetFlags,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    /// The generator's I/O driver; here auto is epoll
    #[arg(long, value_enum, default_value_t)]
    pub(crate) io: IoChoice,
    #[command(flatten)]
    pub(crate) pcap: PcapFlags,
    #[command(flatten)]
    pub(crate) hosts: HostFlags,
}

#[derive(Clone, Debug, Args)]
#[command(
    mut_arg("duration", |duration| duration.help("The measured time of the confirming trial [default: five short ones]")),
    mut_arg("rate", |rate| rate.hide(true)),
    mut_arg("speed", |speed| speed.hide(true)),
    mut_arg("looped", |looped| looped.hide(true)),
    mut_arg("trace", |trace| trace.help("Offer this trace in place of the profile's traffic, looped and evenly paced")),
    mut_arg("shards", |shards| shards.conflicts_with_all(["target", "sink"])),
    mut_arg("store", |store| store.conflicts_with_all(["target", "sink"])),
    mut_arg("network", |network| network.requires("target"))
)]
pub(crate) struct Capacity {
    /// A TOML file, or the name of a built-in profile [default: default; against a target, sandbox]
    pub(crate) profile: Option<PathBuf>,
    /// The measured time of a short trial
    #[arg(long = "trial", value_name = "DURATION", default_value = "2s", value_parser = trial_time)]
    pub(crate) short: Duration,
    /// Search once for each value. KEY is any key of the profile, or shards, generators, io, window, sessions, protocol, receipts or durability
    #[arg(long, value_name = "KEY=A,B,C")]
    pub(crate) sweep: Option<String>,
    #[command(flatten)]
    pub(crate) target: TargetFlags,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    #[command(flatten)]
    pub(crate) engine: EngineFlags,
    #[command(flatten)]
    pub(crate) hosts: HostFlags,
}

#[derive(Debug, Args)]
pub(crate) struct Hotpath {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "line-rate")]
    pub(crate) profile: PathBuf,
    /// The folder of an earlier hotpath, to draw the difference from
    #[arg(long, value_name = "DIR")]
    pub(crate) baseline: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    #[command(flatten)]
    pub(crate) engine: EngineFlags,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct TrialFlags {
    #[command(flatten)]
    pub(crate) load: LoadFlags,
    #[command(flatten)]
    pub(crate) replay: ReplayFlags,
    /// How many generator threads [default: by the cores]; with --nats, how many agents [default: 1]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) generators: Option<usize>,
    /// Do it so many times, and report the median; compare then knows the noise
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1000))]
    pub(crate) repeat: u32,
    /// The folder for the result and its report [default: a new one in results/runs]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

#[derive(Clone, Debug, Default, Args)]
pub(crate) struct EngineFlags {
    /// How many shards [default: one for each core but the generators'; in memory, for each core]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) shards: Option<usize>,
    /// The engine's I/O driver
    #[arg(long, value_enum, default_value_t)]
    pub(crate) io: IoChoice,
    /// Sync each message to a journal before acknowledging it. Each trial starts a new one in DIR/trial
    #[arg(long, value_name = "DIR")]
    pub(crate) store: Option<PathBuf>,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct TargetFlags {
    /// smpp://USER:PASSWORD@HOST:PORT or ucp://...; without a user, the profile's accounts bind. The password may be in SMSCBENCH_PASSWORD
    #[arg(long, value_name = "URL")]
    pub(crate) target: Option<String>,
    /// Play a gateway's upstream centre at this address, which gives the full ledger
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "network")]
    pub(crate) sink: Option<String>,
    /// Play the switch too, at this network port, which gives the full ledger
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) network: Option<String>,
}

impl TargetFlags {
    pub(crate) fn are_given(&self) -> bool {
        self.target.is_some() || self.sink.is_some()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum TransportChoice {
    /// Two processes, over loopback
    #[default]
    Tcp,
    /// A generator on every shard's thread, through pipes
    Memory,
}

fn trial_time(text: &str) -> Result<Duration, &'static str> {
    let time = humantime::parse_duration(text)
        .ok()
        .filter(|time| (Duration::from_millis(100)..=Duration::from_hours(24)).contains(time));
    time.ok_or("write a time from 100ms to 24h, such as 5s")
}
