//! The command line.

mod trace;

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, builder::RangedU64ValueParser};
use smscbench_engine::MAX_SHARDS;

pub(crate) use self::trace::{Generate, Import, ReplayFlags, Show, Trace};

/// An SMS service centre and a load generator, for capacity benchmarks.
#[derive(Debug, Parser)]
#[command(
    version,
    after_help = "Exit status: 0 passed; 1 SLO missed, ledger unbalanced or interrupted; 2 bad input; 3 the environment failed."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Benchmark the centre under the load generator, audit every message, and report
    #[command(
        after_help = "Examples:\n  smscbench run\n  smscbench run line-rate --duration 30s\n  smscbench run --rate 200000 --set subscribers.absent=0.1 --json\n  smscbench run --trace peak.trace --rate max --loop --duration 30s"
    )]
    Run(Run),
    /// Run the centre alone, until SIGINT or SIGTERM
    #[command(
        after_help = "Examples:\n  smscbench serve\n  smscbench serve my-centre.toml --network external --ephemeral --json"
    )]
    Serve(Serve),
    /// Run the load generator alone, against a centre that is already running
    #[command(
        after_help = "Examples:\n  smscbench load --target smpp://26100:bench123@127.0.0.1:2775\n  smscbench load line-rate --target smpp://127.0.0.1:2775 --network 127.0.0.1:4321\n  SMSCBENCH_PASSWORD=secret smscbench load otp --target smpp://user@gateway:2775 --sink 127.0.0.1:2776"
    )]
    Load(Load),
    /// Make a trace of recorded traffic, or summarise one
    #[command(
        subcommand,
        after_help = "Example:\n  smscbench trace import traffic.csv -o peak.trace\n  smscbench run --trace peak.trace --speed 10"
    )]
    Trace(Trace),
    /// Validate a profile, and say what it would do
    Check(Check),
    /// List the built-in profiles, or print one
    #[command(after_help = "Example:\n  smscbench profiles default > mine.toml")]
    Profiles(Profiles),
    /// Explain a PDU in hexadecimal, or a UCP frame, field by field
    #[command(
        after_help = "Examples:\n  smscbench decode 00000010 00000015 00000000 00000001\n  smscbench decode '01/00027/O/31/26100/0539/F1'\n  smscbench decode --as tpdu-mo < submit.hex"
    )]
    Decode(Decode),
    /// The engine process of `run`
    #[command(hide = true)]
    Engine,
}

#[derive(Debug, Args)]
pub(crate) struct Run {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "default")]
    pub(crate) profile: PathBuf,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    /// How many shards [default: one for each core but the generators'; in memory, for each core]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) shards: Option<usize>,
    /// The engine's I/O driver
    #[arg(long, value_enum, default_value_t)]
    pub(crate) io: IoChoice,
    /// How the generator reaches the engine
    #[arg(long, value_enum, default_value_t)]
    pub(crate) transport: TransportChoice,
}

#[derive(Debug, Args)]
pub(crate) struct Serve {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "sandbox")]
    pub(crate) profile: PathBuf,
    /// Who plays the mobile network
    #[arg(long, value_enum, default_value_t)]
    pub(crate) network: NetworkChoice,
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
    pub(crate) common: CommonFlags,
}

#[derive(Debug, Args)]
pub(crate) struct Load {
    /// A TOML file, or the name of a built-in profile
    #[arg(default_value = "sandbox")]
    pub(crate) profile: PathBuf,
    /// smpp://USER:PASSWORD@HOST:PORT or ucp://...; without a user, the profile's accounts bind. The password may be in SMSCBENCH_PASSWORD
    #[arg(long, value_name = "URL", required_unless_present = "sink")]
    pub(crate) target: Option<String>,
    /// Play a gateway's upstream centre at this address, which gives the full ledger
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "network")]
    pub(crate) sink: Option<String>,
    /// Play the switch too, at this SMRSE port, which gives the full ledger
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) network: Option<String>,
    #[command(flatten)]
    pub(crate) trial: TrialFlags,
    /// The generator's I/O driver; here auto is epoll
    #[arg(long, value_enum, default_value_t)]
    pub(crate) io: IoChoice,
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

#[derive(Debug, Args)]
pub(crate) struct CommonFlags {
    /// Change a key of the profile, as in subscribers.absent=0.1 or account.26100.window=10
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
    /// Print one JSON document; progress goes to standard error
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct LoadFlags {
    /// Messages a second, all flows together, or "max"
    #[arg(long, allow_negative_numbers = true)]
    pub(crate) rate: Option<String>,
    /// The measured time, as in 30s or 5m; the warm-up comes before it
    #[arg(long)]
    pub(crate) duration: Option<String>,
}

#[derive(Debug, Args)]
pub(crate) struct TrialFlags {
    #[command(flatten)]
    pub(crate) load: LoadFlags,
    #[command(flatten)]
    pub(crate) replay: ReplayFlags,
    /// How many generator threads [default: by the cores]
    #[arg(long, value_name = "N", value_parser = shard_count())]
    pub(crate) generators: Option<usize>,
    /// The folder for result.json and the interval logs [default: a new one in results/runs]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) common: CommonFlags,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum IoChoice {
    #[default]
    Auto,
    Uring,
    Epoll,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum TransportChoice {
    /// Two processes, over loopback
    #[default]
    Tcp,
    /// A generator on every shard's thread, through pipes
    Memory,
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
