//! The `[[traffic]]` tables of a profile.

use std::time::Duration;

use smscbench_engine::Config;
use smscbench_loadgen::{Arrivals, Direction, Flow, Protocol, Recipients, Replies, Subscribers};
use smscbench_wire::{Alphabet, Msisdn};

use super::{
    arrivals::arrivals,
    section::{Schema, Section},
    spread::{lengths, times},
    values::{address, msisdn, name, number, one_of, period, share},
};
use crate::failure::Failure;

#[rustfmt::skip]
pub(super) const TRAFFIC: Schema = Schema {
    name: "traffic",
    keys: &[
        "name", "flow", "account", "protocol", "share", "arrivals", "recipients", "dial", "originator", "alphabet",
        "length", "receipts", "validity", "replies",
    ],
};
const RECIPIENTS: Schema =
    Schema { name: "recipients", keys: &["kind", "exponent", "share", "number"] };
const REPLIES: Schema = Schema { name: "replies", keys: &["share", "after", "alphabet", "length"] };
const ALPHABETS: Schema = Schema { name: "alphabet", keys: &["gsm7", "8bit", "ucs2"] };

/// What a flow is read against.
pub(super) struct Setting<'a> {
    pub(super) config: &'a Config,
    pub(super) subscribers: &'a Subscribers,
    /// For a flow that has none of its own.
    pub(super) arrivals: Arrivals,
}

/// Each flow with a share above zero, followed by the flow of its replies if it has any.
pub(super) fn flows(root: &Section<'_>, setting: &Setting<'_>) -> Result<Vec<Flow>, Failure> {
    let mut flows: Vec<Flow> = Vec::new();
    for (index, section) in root.tables(TRAFFIC)?.iter().enumerate() {
        let mut flow = flow(section, setting)?;
        flow.name = section.get("name", name)?.unwrap_or_else(|| format!("flow-{index}"));
        let replies = replies(section, &mut flow, flows.len() + 1, setting.config)?;
        if flow.share == 0.0 {
            continue;
        }
        for flow in [flow].into_iter().chain(replies) {
            if flows.iter().any(|other| other.name == flow.name) {
                return Err(
                    section.error("name", format_args!("two flows are named `{}`", flow.name))
                );
            }
            if let Some(twin) = flows.iter().find(|other| other.is_mistaken_for(&flow)) {
                let cause = format_args!(
                    "the texts of flows `{}` and `{}` can't be told apart, yet their validity differs",
                    twin.name, flow.name
                );
                return Err(section
                    .conflict(&["length", "validity"], cause)
                    .help("a text of 8 characters or more carries a serial number"));
            }
            flows.push(flow);
        }
    }
    Ok(flows)
}

fn flow(section: &Section<'_>, setting: &Setting<'_>) -> Result<Flow, Failure> {
    let mut flow = Flow::new(direction(section, setting.config)?);
    section.set(
        &mut flow.protocol,
        "protocol",
        one_of(&[("smpp", Protocol::Smpp), ("ucp", Protocol::Ucp)]),
    )?;
    section.set(&mut flow.share, "share", number(0.0..=1e9))?;
    flow.arrivals = arrivals(section)?.unwrap_or_else(|| setting.arrivals.clone());
    flow.recipients = recipients(section, flow.direction, setting)?;
    flow.originator = section.get("originator", address)?;
    texts(section, &mut flow, 80)?;
    section.set(&mut flow.receipts, "receipts", share)?;
    flow.validity = section.get("validity", period)?;
    if flow.validity.is_some_and(|validity| validity < Duration::from_secs(1)) {
        return Err(section
            .error("validity", "`traffic.validity` must be a second or more")
            .help("centre.time_scale makes periods pass faster"));
    }
    Ok(flow)
}

fn direction(section: &Section<'_>, config: &Config) -> Result<Direction, Failure> {
    let kinds = [
        Direction::AccountToHandset { account: 0 },
        Direction::HandsetToHandset,
        Direction::HandsetToAccount { account: 0, dial_range: false },
    ];
    let kind = section.require("flow", one_of(&kinds.map(|kind| (kind.name(), kind))))?;
    let dial_range =
        section.get("dial", one_of(&[("short-number", false), ("range", true)]))?.unwrap_or(false);
    if kind == Direction::HandsetToHandset {
        return Ok(kind);
    }
    let account = account_of(section, config)?;
    if !kind.is_mobile_originated() {
        return Ok(Direction::AccountToHandset { account });
    }
    if dial_range && config.accounts[account].ranges.is_empty() {
        return Err(section.error(
            "dial",
            format_args!("account {} has no range to dial", config.accounts[account].short_number),
        ));
    }
    Ok(Direction::HandsetToAccount { account, dial_range })
}

fn account_of(section: &Section<'_>, config: &Config) -> Result<usize, Failure> {
    let number = section.require("account", msisdn)?;
    config.accounts.iter().position(|account| account.short_number == number).ok_or_else(|| {
        let known: Vec<_> = config
            .accounts
            .iter()
            .take(10)
            .map(|account| account.short_number.to_string())
            .collect();
        let help = if known.is_empty() {
            "add an [[account]] with that short_number".into()
        } else {
            format!("the accounts are {}", known.join(", "))
        };
        section.error("account", format_args!("there is no account {number}")).help(help)
    })
}

fn recipients(
    parent: &Section<'_>,
    direction: Direction,
    setting: &Setting<'_>,
) -> Result<Recipients, Failure> {
    let kinds = [
        ("uniform", Recipients::Uniform),
        ("zipf", Recipients::Zipf { exponent: 1.0 }),
        ("hot", Recipients::Hot { share: 0.5, number: None }),
    ];
    let Some((mut recipients, section)) = parent.variant(RECIPIENTS, one_of(&kinds))? else {
        return Ok(Recipients::Uniform);
    };
    match &mut recipients {
        Recipients::Zipf { exponent } => {
            section.only(&["kind", "exponent"])?;
            section.set(exponent, "exponent", number(0.0..=10.0))?;
        }
        Recipients::Hot { share: hot_share, number } => {
            section.only(&["kind", "share", "number"])?;
            section.set(hot_share, "share", share)?;
            *number = section.get("number", msisdn)?;
            if let Some(number) = number.filter(|&number| !leads_there(number, direction, setting))
            {
                let whose = if matches!(direction, Direction::HandsetToAccount { .. }) {
                    "no address of the flow's account"
                } else {
                    "none of the [subscribers]"
                };
                return Err(
                    section.error("number", format_args!("the hot number {number} is {whose}"))
                );
            }
        }
        _ => section.only(&["kind"])?,
    }
    Ok(recipients)
}

fn leads_there(number: Msisdn, direction: Direction, setting: &Setting<'_>) -> bool {
    let Direction::HandsetToAccount { account, .. } = direction else {
        let Subscribers { first, count, .. } = *setting.subscribers;
        return number.digits() == first.digits()
            && number >= first
            && number.value() - first.value() < count;
    };
    let account = &setting.config.accounts[account];
    number == account.short_number
        || account.gateway_numbers.contains(&number)
        || account.ranges.iter().any(|range| range.contains(&number))
}

/// Sets the alphabets and the length, which is `default` where that fits one message.
fn texts(section: &Section<'_>, flow: &mut Flow, default: usize) -> Result<(), Failure> {
    if section.is_table("alphabet") {
        let shares = section.table(ALPHABETS)?;
        flow.alphabets.clear();
        for alphabet in Alphabet::ALL {
            flow.alphabets.extend(
                shares
                    .get(alphabet.name(), number(0.0..=1e9))?
                    .filter(|&weight| weight > 0.0)
                    .map(|weight| (alphabet, weight)),
            );
        }
    } else if let Some(alphabet) = section
        .get("alphabet", one_of(&Alphabet::ALL.map(|alphabet| (alphabet.name(), alphabet))))?
    {
        flow.alphabets = vec![(alphabet, 1.0)];
    }
    let Some(tightest) = flow.alphabets.iter().map(|&(alphabet, _)| alphabet).max() else {
        return Err(section.error("alphabet", "no alphabet has a share above zero"));
    };
    let fitting = (default.min(tightest.capacity()) as u16).into();
    flow.length = section.get("length", lengths(Flow::longest_text(tightest)))?.unwrap_or(fitting);
    Ok(())
}

/// The flow that carries the replies to `flow`, and will have the place `index`.
fn replies(
    parent: &Section<'_>,
    flow: &mut Flow,
    index: usize,
    config: &Config,
) -> Result<Option<Flow>, Failure> {
    let (mut back, mut after) =
        (Flow::new(flow.direction.reversed()), Duration::from_secs(1).into());
    (back.name, back.protocol, back.share) = (format!("{}-replies", flow.name), flow.protocol, 0.0);
    (back.alphabets, back.length) = (flow.alphabets.clone(), 20.into());
    let share = if parent.is_table("replies") {
        let section = parent.table(REPLIES)?;
        section.set(&mut after, "after", times)?;
        texts(&section, &mut back, 20)?;
        section.require("share", share)?
    } else {
        parent.get("replies", share)?.unwrap_or(0.0)
    };
    if share == 0.0 {
        return Ok(None);
    }
    if let Direction::HandsetToAccount { account, .. } = flow.direction
        && config.accounts[account].hide_originator
    {
        return Err(parent.error(
            "replies",
            format_args!(
                "account {} can't reply, as it is not shown the originators",
                config.accounts[account].short_number
            ),
        ));
    }
    flow.replies = Some(Replies::new(share, after, index));
    Ok(Some(back))
}
