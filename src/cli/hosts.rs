//! The command line of `agent`, and the flags of a run on several hosts.

use std::{net::IpAddr, path::PathBuf};

use clap::{Args, ValueEnum};

use super::shard_count;

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Several hosts")]
pub(crate) struct NatsFlags {
    /// The NATS server at which the hosts meet: nats://USER:PASSWORD@HOST:PORT or tls://... The password may be in SMSCBENCH_NATS_PASSWORD
    #[arg(long, value_name = "URL")]
    pub(crate) nats: Option<String>,
    /// A NATS credentials file
    #[arg(long, value_name = "FILE", requires = "nats")]
    pub(crate) nats_creds: Option<PathBuf>,
    /// Require TLS, and trust this authority in place of the system's
    #[arg(long, value_name = "PEM", requires = "nats")]
    pub(crate) nats_ca: Option<PathBuf>,
    /// Require TLS, and show this client certificate
    #[arg(long, value_name = "PEM", requires_all = ["nats", "nats_key"])]
    pub(crate) nats_cert: Option<PathBuf>,
    /// The key of that certificate
    #[arg(long, value_name = "PEM", requires = "nats_cert")]
    pub(crate) nats_key: Option<PathBuf>,
}

#[derive(Clone, Debug, Args)]
pub(crate) struct HostFlags {
    #[command(flatten)]
    pub(crate) broker: NatsFlags,
    /// How many agents run the engine; --generators then counts agents too [default: 1]
    #[arg(long, value_name = "N", requires = "nats", value_parser = shard_count())]
    pub(crate) engines: Option<usize>,
}

#[derive(Debug, Args)]
#[command(mut_arg("nats", |nats| nats.required(true)))]
pub(crate) struct Agent {
    /// Take only this kind of work [default: either]
    #[arg(long, value_enum)]
    pub(crate) role: Option<RoleChoice>,
    /// What results call this host [default: its host name]
    #[arg(long)]
    pub(crate) name: Option<String>,
    /// Where its engines listen [default: the address from which it reaches NATS]
    #[arg(long, value_name = "IP")]
    pub(crate) address: Option<IpAddr>,
    /// A centre that it may load, besides the engines of its run
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) allow_target: Vec<String>,
    /// Its engines sync each message to a journal. Each trial starts a new one below DIR
    #[arg(long, value_name = "DIR")]
    pub(crate) store: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) broker: NatsFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum RoleChoice {
    Engine,
    Generator,
}
