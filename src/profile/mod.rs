//! From a TOML profile and the command line's changes to what the engine, the generator and the
//! verdict need.

mod account;
mod arrivals;
mod builtin;
mod centre;
mod changes;
mod handout;
mod load;
mod network;
mod section;
mod source;
mod spread;
mod subscribers;
mod traffic;
mod tree;
mod values;

use std::{net::SocketAddr, path::PathBuf};

use smscbench_engine::{Addresses, Config};
use smscbench_loadgen::Workload;
use smscbench_planner::{Measure, Objective, Percentile, Slo};

use self::section::{Schema, Section};
pub(crate) use self::{
    builtin::{BUILTINS, Builtin},
    centre::keeps_builtin_password,
    source::{Source, decode_text, setting_without_password},
    values::{bytes_in, number_or_prefix},
};
use crate::failure::Failure;

/// A profile without a `version` is of version 1.
const VERSION: u64 = 1;

const ROOT: Schema = Schema {
    name: "",
    keys: &[
        "version",
        "centre",
        "listen",
        "network",
        "radio",
        "account",
        "subscribers",
        "load",
        "traffic",
        "slo",
    ],
};
const SLO: Schema = Schema {
    name: "slo",
    keys: &[
        "accept_p50",
        "accept_p99",
        "accept_p999",
        "delivery_p50",
        "delivery_p99",
        "delivery_p999",
        "max_rejected",
    ],
};
/// In the order in which a misplaced key is looked for.
const SCHEMAS: [Schema; 11] = [
    centre::CENTRE,
    account::ACCOUNT,
    load::LOAD,
    subscribers::SUBSCRIBERS,
    traffic::TRAFFIC,
    network::NETWORK,
    network::RADIO,
    centre::LISTEN,
    SLO,
    account::RANGES,
    account::THROUGHPUT,
];

#[derive(Debug)]
pub(crate) struct Profile {
    pub(crate) name: String,
    pub(crate) config: Config,
    pub(crate) listen: Addresses,
    pub(crate) metrics: SocketAddr,
    /// The file for charging records.
    pub(crate) charging: Option<PathBuf>,
    pub(crate) workload: Workload,

    pub(crate) slo: Slo,
    /// As written and changed, without passwords.
    pub(crate) settings: serde_json::Value,
}

impl Profile {
    pub(crate) fn read(source: &Source) -> Result<Self, Failure> {
        let mut tree = source.parse()?;
        source.apply_changes(&mut tree)?;
        // First, as a newer format may have keys that this one does not know.
        if let Some(node) = tree.get("version")
            && let Ok(version @ 2..) = values::whole::<u64>(1..=u64::MAX)(node)
        {
            return Err(source.error(node.origin, format_args!("this is a profile of version {version}, and this smscbench reads version {VERSION}")).help("upgrade smscbench"));
        }
        let root = Section::new(source, ROOT, Some(&tree))?;
        root.get("version", values::whole::<u64>(1..=VERSION))?;
        let config = centre::config(&root)?;
        let workload = load::workload(&root, &config)?;
        if config.accounts.is_empty() && workload.flows.is_empty() {
            return Err(root
                .error("account", "the profile has no [[account]] and no [[traffic]]")
                .help("`smscbench profiles default` prints one to start from"));
        }
        let (listen, metrics) = centre::listen(&root, &config)?;
        Ok(Self {
            name: source.name.clone(),
            listen,
            metrics,
            charging: root.table(centre::CENTRE)?.get("charging", values::name)?.map(PathBuf::from),
            slo: slo(&root.table(SLO)?)?,
            settings: tree.to_json(),
            config,
            workload,
        })
    }

    /// For the commands that offer load.
    pub(crate) fn require_traffic(&self) -> Result<(), Failure> {
        if self.workload.flows.is_empty() {
            return Err(Failure::input(format_args!("{}: the profile has no traffic", self.name))
                .help("add a [[traffic]] table with a share above zero"));
        }
        Ok(())
    }
}

fn slo(section: &Section<'_>) -> Result<Slo, Failure> {
    let mut slo = Slo::default();
    for measure in [Measure::Accept, Measure::Delivery] {
        for percentile in [Percentile::P50, Percentile::P99, Percentile::P999] {
            let objective = Objective { measure, percentile, at_most: Default::default() };
            slo.latency.extend(
                section
                    .get(&objective.to_string(), values::period)?
                    .map(|at_most| Objective { at_most, ..objective }),
            );
        }
    }
    section.set(&mut slo.max_rejected, "max_rejected", values::share)?;
    Ok(slo)
}

/// The candidate that `word` is most likely a misspelling of.
fn nearest<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let likeness = |candidate: &str| {
        strsim::normalized_damerau_levenshtein(&word, candidate)
            + strsim::jaro_winkler(&word, candidate)
    };
    candidates
        .iter()
        .copied()
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .filter(|best| likeness(best) >= 1.15)
}
