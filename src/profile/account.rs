//! The `[[account]]` tables of a profile.

use smscbench_engine::{Account, Events, MAX_WINDOW, NumberList, Originators, Throughput};
use smscbench_wire::smpp::DefaultAlphabet;

use super::{
    section::{Schema, Section},
    tree::Node,
    values::{address, boolean, msisdn, number_or_prefix, one_of, password, period, whole},
};
use crate::failure::Failure;

#[rustfmt::skip]
pub(super) const ACCOUNT: Schema = Schema {
    name: "account",
    keys: &[
        "short_number", "password", "sessions", "window", "idle_timeout", "enquire_link", "inbound_buffer",
        "throughput", "originators", "hide_originator", "ranges", "gateway_numbers", "blacklist", "whitelist",
        "retry", "notify", "single_shot", "priority", "reverse_charging", "udh", "default_alphabet", "data_sm",
    ],
};
pub(super) const RANGES: Schema = Schema { name: "ranges", keys: &["from", "to"] };
pub(super) const THROUGHPUT: Schema =
    Schema { name: "throughput", keys: &["messages", "interval", "excess"] };

pub(super) const MAX_SESSIONS: u64 = 10_000;

const EVENTS: [(&str, Events); 3] = [
    ("delivered", Events::DELIVERED),
    ("not-delivered", Events::NOT_DELIVERED),
    ("buffered", Events::BUFFERED),
];
const DEFAULT_ALPHABETS: [(&str, DefaultAlphabet); 4] = [
    ("gsm7", DefaultAlphabet::Gsm7),
    ("gsm7-packed", DefaultAlphabet::Gsm7Packed),
    ("ascii", DefaultAlphabet::Ascii),
    ("latin1", DefaultAlphabet::Latin1),
];

pub(super) fn account(section: &Section<'_>) -> Result<Account, Failure> {
    let mut account = Account::new(
        section.require("short_number", msisdn)?,
        section.require("password", password)?,
    );
    section.set(&mut account.sessions, "sessions", whole(1..=MAX_SESSIONS))?;
    section.set(&mut account.window, "window", whole(1..=MAX_WINDOW.into()))?;
    section.set(&mut account.idle_timeout, "idle_timeout", period)?;
    account.enquire_link = section.get("enquire_link", period)?;
    section.set(&mut account.inbound_buffer, "inbound_buffer", whole(1..=u32::MAX.into()))?;
    account.throughput =
        section.has("throughput").then(|| throughput(&section.table(THROUGHPUT)?)).transpose()?;
    account.originators = originators(section)?;
    for range in section.tables(RANGES)? {
        account.ranges.push(range.require("from", msisdn)?..=range.require("to", msisdn)?);
    }
    account.gateway_numbers = section.list("gateway_numbers", msisdn)?.unwrap_or_default();
    account.blacklist = number_list(section, "blacklist")?;
    account.whitelist = number_list(section, "whitelist")?;
    account.retry = section.list("retry", period)?;
    if account.retry.as_ref().is_some_and(Vec::is_empty) {
        return Err(section
            .error("retry", "`account.retry` needs at least one wait")
            .help("single_shot = true gives each message one attempt"));
    }
    account.notify = section
        .list("notify", one_of(&EVENTS))?
        .into_iter()
        .flatten()
        .fold(Events::NONE, Events::with);
    section.set(&mut account.default_alphabet, "default_alphabet", one_of(&DEFAULT_ALPHABETS))?;
    for (flag, key) in [
        (&mut account.hide_originator, "hide_originator"),
        (&mut account.single_shot, "single_shot"),
        (&mut account.priority, "priority"),
        (&mut account.reverse_charging, "reverse_charging"),
        (&mut account.udh, "udh"),
        (&mut account.data_sm, "data_sm"),
    ] {
        section.set(flag, key, boolean)?;
    }
    Ok(account)
}

fn throughput(section: &Section<'_>) -> Result<Throughput, Failure> {
    let mut throughput = Throughput::new(
        section.require("messages", whole(1..=u32::MAX.into()))?,
        section.require("interval", period)?,
    );
    section.set(&mut throughput.reject, "excess", one_of(&[("hold", false), ("reject", true)]))?;
    Ok(throughput)
}

/// A word, or a list of addresses.
fn originators(section: &Section<'_>) -> Result<Originators, Failure> {
    if !section.is_list("originators") {
        let word = |node: &Node| {
            one_of(&[
                ("own", &Originators::Own),
                ("ranges", &Originators::Ranges),
                ("any", &Originators::Any),
            ])(node)
            .map_err(|words| words + " or a list of addresses")
        };
        return Ok(section.get("originators", word)?.map_or(Originators::Own, Clone::clone));
    }
    Ok(Originators::Listed(section.list("originators", address)?.unwrap_or_default()))
}

pub(super) fn number_list(section: &Section<'_>, key: &str) -> Result<NumberList, Failure> {
    let entry = |node: &Node| {
        node.text()
            .and_then(number_or_prefix)
            .ok_or_else(|| "a number of 1 to 15 digits, or a prefix with * after it".into())
    };
    let entries = section.list(key, entry)?.unwrap_or_default();
    let those = |prefixes: bool| {
        entries.iter().filter(|entry| entry.1 == prefixes).map(|entry| entry.0).collect()
    };
    Ok(NumberList::new(those(false), those(true)))
}
