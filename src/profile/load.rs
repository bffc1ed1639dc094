//! The `[load]` table of a profile, and the workload that it makes with the others.

use std::time::Duration;

use smscbench_engine::{Config, FirstAttempt, MAX_WINDOW};
use smscbench_loadgen::{Account, BindMode, CentreRules, Client, Flow, Rate, Workload};

use super::{
    account::MAX_SESSIONS,
    arrivals::arrivals,
    network::network,
    section::{Schema, Section},
    subscribers::{SUBSCRIBERS, subscribers},
    traffic::{Setting, flows},
    tree::Node,
    values::{duration, number, one_of, period, whole},
};
use crate::failure::Failure;

#[rustfmt::skip]
pub(super) const LOAD: Schema = Schema {
    name: "load",
    keys: &[
        "rate", "arrivals", "duration", "warmup", "drain", "seed", "sessions", "window", "bind", "system_type",
        "timeout", "receipt_timeout", "reconnect", "throttle_pause",
    ],
};

pub(super) fn workload(root: &Section<'_>, config: &Config) -> Result<Workload, Failure> {
    let mut workload =
        Workload::new(rules(config), subscribers(&root.table(SUBSCRIBERS)?, config)?);
    workload.network = Some(network(root, config)?);

    let load = root.table(LOAD)?;
    workload.rate = load.get("rate", rate)?.unwrap_or(Rate::PerSecond(1000.0));
    workload.duration = load.get("duration", period)?.unwrap_or(Duration::from_secs(10));
    workload.warmup = load.get("warmup", duration)?.unwrap_or(Duration::from_secs(1));
    workload.drain = load.get("drain", duration)?.unwrap_or(Duration::from_secs(10));
    workload.seed = load.get("seed", whole(0..=u64::MAX))?.unwrap_or(1);
    workload.client = client(&load)?;

    let setting = Setting {
        config,
        subscribers: &workload.subscribers,
        arrivals: arrivals(&load)?.unwrap_or_default(),
    };
    workload.flows = flows(root, &setting)?;
    workload.accounts = accounts(&load, config, &workload.flows)?;
    if let Some(both) = (0..workload.accounts.len())
        .find(|&index| workload.protocols(index).len() > workload.accounts[index].sessions as usize)
    {
        return Err(root.error(
            "traffic",
            format_args!(
                "account {} has one session, and flows in two protocols",
                workload.accounts[both].short_number
            ),
        ));
    }
    Ok(workload)
}

fn rules(config: &Config) -> CentreRules {
    let mut rules = CentreRules::new(config.address, config.default_validity, config.max_validity);
    rules.time_scale = config.time_scale;
    rules.zone = config.zone;
    rules.new_message_first = config.first_attempt == FirstAttempt::NewMessage;
    rules.answer_timeout = config.answer_timeout;
    let schemes =
        config.accounts.iter().filter_map(|account| account.retry.as_ref()).chain([&config.retry]);
    rules.longest_retry = schemes.flatten().copied().max().unwrap_or_default();
    rules
}

/// As against a centre that is already running.
fn client(load: &Section<'_>) -> Result<Client, Failure> {
    let mut client = Client::default();
    let modes = [
        ("transceiver", BindMode::Transceiver),
        ("transmitter", BindMode::Transmitter),
        ("pair", BindMode::Pair),
    ];
    load.set(&mut client.bind, "bind", one_of(&modes))?;
    let system_type = |node: &Node| {
        let text = node.text().filter(|text| {
            text.len() <= 12 && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
        });
        text.map(String::from).ok_or_else(|| "up to 12 printable ASCII characters".into())
    };
    load.set(&mut client.system_type, "system_type", system_type)?;
    load.set(&mut client.throttle_pause, "throttle_pause", duration)?;
    let limit = |key, seconds| {
        Ok::<_, Failure>(
            Some(load.get(key, duration)?.unwrap_or(Duration::from_secs(seconds)))
                .filter(|limit| !limit.is_zero()),
        )
    };
    (client.timeout, client.receipt_timeout, client.reconnect) =
        (limit("timeout", 30)?, limit("receipt_timeout", 60)?, limit("reconnect", 10)?);
    Ok(client)
}

fn rate(node: &Node) -> Result<Rate, String> {
    let either = one_of(&[("max", Rate::Max)])(node)
        .or_else(|_| number(0.001..=1e9)(node).map(Rate::PerSecond));
    either.map_err(|number| format!("\"max\" or {number}"))
}

fn accounts(load: &Section<'_>, config: &Config, flows: &[Flow]) -> Result<Vec<Account>, Failure> {
    let sessions: Option<u32> = load.get("sessions", whole(1..=MAX_SESSIONS))?;
    let window: Option<u32> = load.get("window", whole(1..=MAX_WINDOW.into()))?;
    let mut accounts = Vec::new();
    for (index, limits) in config.accounts.iter().enumerate() {
        let used = flows.iter().any(|flow| flow.direction.account() == Some(index));
        let within = |key: &str, asked: Option<u32>, limit: u32| match asked {
            Some(asked) if used && asked > limit => {
                let cause = format_args!(
                    "`load.{key}` is {asked}, but account {} allows {limit}",
                    limits.short_number
                );
                Err(load.error(key, cause).help(format_args!(
                    "set account.{key}, which the generator follows unless told to use less"
                )))
            }
            asked => Ok(asked.unwrap_or(limit)),
        };
        let mut account = Account::new(limits.short_number, limits.password.clone());
        account.sessions = within("sessions", sessions, limits.sessions)?;
        account.window = within("window", window, limits.window)?;
        account.ranges = limits.ranges.clone();
        account.keep_alive = account.keep_alive.min(limits.idle_timeout / 3);
        (account.default_alphabet, account.single_shot, account.hides_originator) =
            (limits.default_alphabet, limits.single_shot, limits.hide_originator);
        accounts.push(account);
    }
    Ok(accounts)
}
