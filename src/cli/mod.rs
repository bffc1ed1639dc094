//! The command line.

mod hosts;
mod planning;
mod results;
mod trace;
mod trials;

use std::path::PathBuf;

use clap::{
    Args, Parser, Subcommand, ValueEnum,
    builder::{PossibleValuesParser, RangedU64ValueParser},
};
use serde::{Deserialize, Serialize};
use smscbench_engine::MAX_SHARDS;

pub(crate) use self::{
    hosts::{Agent, HostFlags, NatsFlags, RoleChoice},
    planning::{Plan, Simulate},
    results::{Compare, FormatName, Report},
    trace::{Generate, Import, ReplayFlags, Show, Trace},
    trials::{Capacity, EngineFlags, Hotpath, Load, Run, TargetFlags, TransportChoice, TrialFlags},
};

/// An SMS service centre and a load generator, for capacity benchmarks.
#[derive(Debug, Parser)]
#[command(
    version,
    args_override_self = true,
    after_help = "Examples:\n  smscbench run\n  smscbench capacity line-rate\n  smscbench serve\n  smscbench plan new-years-eve\n\nExit status: 0 passed; 1 SLO missed, ledger unbalanced, regression or interrupted; 2 bad input; 3 the environment failed."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Benchmark the centre under the load generator, audit every message, and report
    #[command(
        after_help = "Examples:\n  smscbench run\n  smscbench run line-rate --duration 30s\n  smscbench run --rate 200000 --set subscribers.absent=0.1 --json\n  smscbench run --trace peak.trace --rate max --loop --duration 30s\n  smscbench run busy-hour --nats nats://broker:4222 --engines 2 --generators 2"
    )]
    Run(Run),
    /// Run the centre alone, until SIGINT or SIGTERM; SIGHUP reloads its accounts
    #[command(
        after_help = "Examples:\n  smscbench serve\n  smscbench serve my-centre.toml --store journal\n  smscbench serve my-centre.toml --network external --ephemeral --json"
    )]
    Serve(Serve),
    /// Run the load generator alone, against a centre that is already running
    #[command(
        after_help = "Examples:\n  smscbench load --target smpp://26100:bench123@127.0.0.1:2775\n  smscbench load line-rate --target smpp://127.0.0.1:2775 --network 127.0.0.1:4321\n  SMSCBENCH_PASSWORD=secret smscbench load otp --target smpp://user@gateway:2775 --sink 127.0.0.1:2776"
    )]
    Load(Load),
    /// Find the highest rate at which the profile's SLO holds, and what limits it
    #[command(
        after_help = "Examples:\n  smscbench capacity\n  smscbench capacity line-rate --sweep window=1,10,99\n  smscbench capacity otp --target smpp://26100:bench123@127.0.0.1:2775 --trial 5s"
    )]
    Capacity(Capacity),
    /// Show where the engine's time goes, by stage and as a flame graph
    #[command(
        after_help = "Examples:\n  smscbench hotpath line-rate --out before\n  smscbench hotpath line-rate --set traffic.receipts=1 --baseline before"
    )]
    Hotpath(Hotpath),
    /// Run the engine and the generator in virtual time, until every message has met its fate
    #[command(
        after_help = "Examples:\n  smscbench simulate outage --real-time --rate 100\n  smscbench simulate outage --real-time --rate 100 --sweep 'centre.retry=[\"1m\"],[\"5m\",\"1h\"]'\n  smscbench simulate line-rate --costs results/runs/20260314-090000-line-rate"
    )]
    Simulate(Simulate),
    /// Work out the cores, nodes, memory, disk, links and sessions for each year
    #[command(
        after_help = "Examples:\n  smscbench plan new-years-eve\n  smscbench plan busy-hour --peak 8000 --duration 1h --growth 20\n  smscbench plan mine.toml measured --trace peak.trace --growth 15 --years 3 --redundancy N+2"
    )]
    Plan(Plan),
    /// Write results as HTML, Markdown, CSV and SVG charts
    #[command(
        after_help = "Examples:\n  smscbench report before\n  smscbench report before after --format markdown,csv --out plan"
    )]
    Report(Report),
    /// Say what has changed between two results, and fail on a regression
    #[command(
        after_help = "Example:\n  smscbench run line-rate --repeat 10 --out before\n  smscbench run line-rate --repeat 10 --out after\n  smscbench compare before after"
    )]
    Compare(Compare),
    /// Make a trace of recorded traffic, or summarise one
    #[command(
        subcommand,
        after_help = "Example:\n  smscbench trace import traffic.csv -o peak.trace\n  smscbench run --trace peak.trace --speed 10"
    )]
    Trace(Trace),
    /// Validate a profile, and say what it would do
    #[command(
        after_help = "Examples:\n  smscbench check mine.toml\n  smscbench check otp --set account.window=10"
    )]
    Check(Check),
    /// List the built-in profiles, or print one
    #[command(after_help = "Example:\n  smscbench profiles default > mine.toml")]
    Profiles(Profiles),
    /// Explain a PDU in hexadecimal, or a UCP frame, field by field
    #[command(
        after_help = "Examples:\n  smscbench decode 00000010 00000015 00000000 00000001\n  smscbench decode '01/00027/O/31/26100/0539/F1'\n  smscbench decode --as tpdu-mo < submit.hex"
    )]
    Decode(Decode),
    /// Wait at a NATS server for a part in runs on several hosts, until SIGINT or SIGTERM
    #[command(
        after_help = "Examples:\n  smscbench agent --nats nats://broker:4222\n  smscbench agent --nats tls://broker:4222 --nats-creds bench.creds --role engine --store /mnt/disk\n  smscbench agent --nats nats://broker:4222 --role generator --allow-target smsc:2775"
    )]
    Agent(Agent),
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  source <(smscbench completions bash)")]
    Completions {
        #[arg(value_enum)]
        shell: clap_complete::Shell,
    },
    /// Write the man pages into a folder
    #[command(after_help = "Example:\n  smscbench man ~/.local/share/man/man1")]
    Man {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// The engine process of `run`
    #[command(hide = true)]
    Engine,
}

#[derive(Debug, Args)]
pub(crate) struct Serve {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "sandbox")]
    pub(crate) profile: PathBuf,
    /// Who plays the mobile network
    #[arg(long, value_enum, default_value_t)]
    pub(crate) network: NetworkChoice,
    /// Keep a journal in this folder, and go on with what it holds
    #[arg(long, value_name = "DIR")]
    pub(crate) store: Option<PathBuf>,
    /// Start in spite of damage in the journal, with all that can still be read
    #[arg(long, requires = "store")]
    pub(crate) salvage: bool,
    /// The least that is logged to standard error
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = PossibleValuesParser::new(["info", "warn", "error", "off"]))]
    pub(crate) log: String,
    /// Listen on free ports, in place of the profile's
    #[arg(long)]
    pub(crate) ephemeral: bool,
    /// How many shards [default: one for each core]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) shards: Option<usize>,
    /// The I/O driver
    #[arg(long, value_enum, default_value_t)]
    pub(crate) io: IoChoice,
    #[command(flatten)]
    pub(crate) pcap: PcapFlags,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

#[derive(Debug, Args)]
pub(crate) struct PcapFlags {
    /// Write the traffic to a capture for Wireshark, with the passwords blanked
    #[arg(long, value_name = "FILE")]
    pub(crate) pcap: Option<PathBuf>,
    /// The largest that the capture gets
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = planning::size)]
    pub(crate) pcap_limit: u64,
}

#[derive(Debug, Args)]
pub(crate) struct Check {
    /// A TOML file, or the name of a built-in profile
    pub(crate) profile: PathBuf,
    #[command(flatten)]
    pub(crate) load: LoadFlags,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

#[derive(Debug, Args)]
pub(crate) struct Profiles {
    /// The profile to print
    pub(crate) name: Option<String>,
    /// Print one JSON document
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Decode {
    /// One or more PDUs [default: standard input]
    pub(crate) pdu: Vec<String>,
    /// What to read it as [default: what it looks like]
    #[arg(long = "as", value_enum)]
    pub(crate) format: Option<FormatChoice>,
    /// Print one JSON document
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum FormatChoice {
    Smpp,
    Ucp,
    Smrse,
    /// A TPDU from a handset
    TpduMo,
    /// A TPDU to a handset
    TpduMt,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct CommonFlags {
    /// Change a key of the profile, as in subscribers.absent=0.1 or account.26100.window=10
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Print one JSON document; progress goes to standard error
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct LoadFlags {
    /// Messages a second, all flows together, or "max"
    #[arg(long, allow_negative_numbers = true)]
    pub(crate) rate: Option<String>,
    /// The measured time, as in 30s or 5m; the warm-up comes before it
    #[arg(long)]
    pub(crate) duration: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
pub(crate) enum IoChoice {
    #[default]
    Auto,
    Uring,
    Epoll,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum NetworkChoice {
    /// Emulated handsets
    #[default]
    Builtin,
    /// A switch that connects to the network port
    External,
}

fn shard_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MAX_SHARDS as u64)
}
