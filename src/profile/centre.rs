//! The tables of a profile that set up the centre.

use std::net::{Ipv4Addr, SocketAddr};

use smscbench_engine::{Addresses, Centre, Config, ConfigError, FirstAttempt};
use smscbench_wire::Msisdn;

use super::{
    account::{ACCOUNT, RANGES, account, number_list},
    builtin::PASSWORDS,
    network::{NETWORK, signalling},
    section::{Schema, Section},
    tree::Node,
    values::{msisdn, number, one_of, password, period, size, socket_address, whole, zone},
};
use crate::failure::Failure;

#[rustfmt::skip]
pub(super) const CENTRE: Schema = Schema {
    name: "centre",
    keys: &[
        "address", "home", "country_code", "national_prefix", "national_digits", "time_zone", "barred_originators",
        "barred_recipients", "retry", "default_validity", "max_validity", "max_deferral", "time_scale",
        "answer_timeout", "first_attempt", "max_messages", "max_memory", "max_queue", "max_connections",
        "bind_timeout", "charging",
    ],
};
pub(super) const LISTEN: Schema =
    Schema { name: "listen", keys: &["smpp", "ucp", "network", "metrics"] };

pub(super) fn config(root: &Section<'_>) -> Result<Config, Failure> {
    let (centre, network) = (root.table(CENTRE)?, root.table(NETWORK)?);

    let address = centre
        .get("address", msisdn)?
        .unwrap_or_else(|| "9990000100".parse().expect("it is a number"));
    let mut config = Config::new(
        address,
        network.get("password", password)?.unwrap_or_else(|| PASSWORDS[0].into()),
    );
    config.home = centre.list("home", msisdn)?.unwrap_or_default();
    config.numbering.country_code = centre.get("country_code", country_code)?;
    config.numbering.national_prefix = centre.get("national_prefix", msisdn)?;
    config.numbering.national_digits = centre.get("national_digits", whole(1..=14))?;
    if config.numbering.country_code.is_none()
        && (centre.has("national_prefix") || centre.has("national_digits"))
    {
        return Err(centre.conflict(
            &["national_prefix", "national_digits"],
            "national numbers need `centre.country_code`",
        ));
    }
    centre.set(&mut config.zone, "time_zone", zone)?;
    config.barred_originators = number_list(&centre, "barred_originators")?;
    config.barred_recipients = number_list(&centre, "barred_recipients")?;
    centre.set(&mut config.max_deferral, "max_deferral", period)?;
    centre.set(&mut config.max_queue, "max_queue", whole(1..=u32::MAX.into()))?;
    config.retry = centre.list("retry", period)?.unwrap_or(config.retry);
    centre.set(&mut config.default_validity, "default_validity", period)?;
    centre.set(&mut config.max_validity, "max_validity", period)?;
    centre.set(&mut config.time_scale, "time_scale", number(0.001..=1e9))?;
    centre.set(&mut config.answer_timeout, "answer_timeout", period)?;
    config.signalling = signalling(&network)?;
    if config.signalling.stack.is_sms_map()
        && !(15.0..=180.0).contains(&config.answer_timeout.as_secs_f64())
    {
        return Err(centre.error("answer_timeout", "in SMS-MAP `centre.answer_timeout` is T-fmtsm, which is from 15 to 180 seconds (GSM 03.47 4.2.5)"));
    }
    centre.set(
        &mut config.first_attempt,
        "first_attempt",
        one_of(&[
            ("queue-head", FirstAttempt::QueueHead),
            ("new-message", FirstAttempt::NewMessage),
        ]),
    )?;
    centre.set(&mut config.max_messages, "max_messages", whole(1..=10_000_000_000))?;
    centre.set(&mut config.max_memory, "max_memory", size)?;
    centre.set(&mut config.bind_timeout, "bind_timeout", period)?;
    if config.default_validity > config.max_validity && centre.has("default_validity") {
        return Err(centre.conflict(
            &["default_validity", "max_validity"],
            "`centre.default_validity` is longer than `centre.max_validity`",
        ));
    }

    let accounts = root.tables(ACCOUNT)?;
    config.accounts = accounts.iter().map(account).collect::<Result<_, _>>()?;
    let sessions =
        config.accounts.iter().fold(0, |sum: u32, account| sum.saturating_add(account.sessions));
    config.max_connections = centre
        .get("max_connections", whole(1..=10_000_000))?
        .unwrap_or(config.max_connections.max(sessions.saturating_mul(2)));
    match Centre::check(&config) {
        Ok(()) => Ok(config),
        Err(error) => Err(locate(&error, &centre, &accounts, &config)?),
    }
}

/// E.164.
fn country_code(node: &Node) -> Result<Msisdn, String> {
    let code = msisdn(node).ok().filter(|code| code.digits() <= 3);
    code.ok_or_else(|| "a country code of 1 to 3 digits".into())
}

/// Finds the line that the engine's objection is about.
fn locate(
    error: &ConfigError,
    centre: &Section<'_>,
    sections: &[Section<'_>],
    config: &Config,
) -> Result<Failure, Failure> {
    let accounts = || config.accounts.iter().zip(sections).rev();
    for (account, section) in accounts() {
        let range = match *error {
            ConfigError::DuplicateAccount(number) if number == account.short_number => None,
            ConfigError::Overlap { first, second, address }
                if [first, second].contains(&account.short_number) =>
            {
                account.ranges.iter().position(|range| range.contains(&address))
            }
            ConfigError::BadRange { from, to } if account.ranges.contains(&(from..=to)) => {
                account.ranges.iter().position(|range| *range == (from..=to))
            }
            _ => continue,
        };
        let failure = match range {
            Some(range) => section.tables(RANGES)?[range].error("from", error),
            None => section.error("short_number", error),
        };
        return Ok(if matches!(error, ConfigError::Overlap { .. }) {
            failure.help("a recipient address can belong to one account only")
        } else {
            failure
        });
    }
    // The readers have bounded every other setting.
    Ok(centre.conflict(&["retry", "time_scale"], "a retry scheme needs at least one wait, and none that `centre.time_scale` shrinks to nothing"))
}

pub(crate) fn keeps_builtin_password(config: &Config) -> bool {
    let mut passwords =
        config.accounts.iter().map(|account| &account.password).chain([&config.network_password]);
    passwords.any(|password| PASSWORDS.contains(&password.as_str()))
}

/// With the address of the metrics.
pub(super) fn listen(
    root: &Section<'_>,
    config: &Config,
) -> Result<(Addresses, SocketAddr), Failure> {
    let (section, keeps_builtin) = (root.table(LISTEN)?, keeps_builtin_password(config));
    let address = |key: &str, port: u16| match section.get(key, socket_address)? {
        Some(address) if keeps_builtin && !address.ip().is_loopback() => {
            let cause = format_args!(
                "the centre may not listen on {address} while the profile keeps a built-in password"
            );
            Err(section
                .error(key, cause)
                .help("give every account, and [network], a password of its own"))
        }
        address => Ok(address.unwrap_or(SocketAddr::from((Ipv4Addr::LOCALHOST, port)))),
    };
    Ok((
        Addresses::new(address("smpp", 2775)?, address("ucp", 5000)?, address("network", 4321)?),
        address("metrics", 9464)?,
    ))
}
