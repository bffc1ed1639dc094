//! The `[network]` and `[radio]` tables of a profile.

use smscbench_engine::Config;
use smscbench_loadgen::{Links, Network, Outage, Radio};
use smscbench_wire::link::{Signalling, Stack};

use super::{
    section::{Schema, Section},
    spread::times,
    tree::Node,
    values::{boolean, duration, msisdn, one_of, period, share, whole},
};
use crate::failure::Failure;

pub(super) const NETWORK: Schema = Schema {
    name: "network",
    keys: &[
        "stack",
        "switch_version",
        "switch_title",
        "heartbeat",
        "association",
        "unbind_guard",
        "password",
        "links",
        "latency",
        "hlr_latency",
        "alert_loss",
        "outages",
        "radio",
    ],
};
const OUTAGES: Schema = Schema { name: "outages", keys: &["start", "length", "share", "recovery"] };
pub(super) const RADIO: Schema = Schema {
    name: "radio",
    keys: &[
        "frame_loss",
        "frame_delay",
        "packet",
        "tc1",
        "retransmissions",
        "tr1",
        "tr2",
        "tram",
        "resends",
    ],
};

pub(super) fn signalling(section: &Section<'_>) -> Result<Signalling, Failure> {
    let mut signalling = Signalling::default();
    section.set(
        &mut signalling.stack,
        "stack",
        one_of(&Stack::ALL.map(|stack| (stack.name(), stack))),
    )?;
    section.set(&mut signalling.switch_title, "switch_title", msisdn)?;
    signalling.heartbeat = section.get("heartbeat", period)?.or(signalling.heartbeat);
    section.set(
        &mut signalling.transient,
        "association",
        one_of(&[("semi-permanent", false), ("transient", true)]),
    )?;
    section.set(&mut signalling.unbind_guard, "unbind_guard", duration)?;
    if signalling.transient && signalling.stack != Stack::Osi {
        return Err(section.conflict(
            &["association", "stack"],
            "only the stack \"osi\" has transient associations",
        ));
    }
    Ok(signalling)
}

pub(super) fn network(root: &Section<'_>, config: &Config) -> Result<Network, Failure> {
    let section = root.table(NETWORK)?;
    let mut network = Network::new(
        section.get("links", links)?.unwrap_or(Links::Count(8)),
        config.network_password.clone(),
    );
    (network.signalling, network.centre_stack) = (config.signalling, config.signalling.stack);
    match (section.get("switch_version", whole::<u8>(1..=2))?, config.signalling.stack) {
        (Some(1), Stack::SmsMapV2) => network.signalling.stack = Stack::SmsMapV1,
        (Some(2), Stack::SmsMapV1) => network.signalling.stack = Stack::SmsMapV2,
        _ => {}
    }
    section.set(&mut network.latency, "latency", times)?;
    network.hlr_latency = section.get("hlr_latency", times)?;
    section.set(&mut network.alert_loss, "alert_loss", share)?;
    for section in section.tables(OUTAGES)? {
        let mut outage =
            Outage::new(section.require("start", duration)?, section.require("length", period)?);
        section.set(&mut outage.share, "share", share)?;
        section.set(&mut outage.recovery, "recovery", duration)?;
        network.outages.push(outage);
    }
    let radio = radio(&root.table(RADIO)?)?;
    network.radio = match section.get("radio", boolean)? {
        None if root.has("radio") => {
            return Err(root
                .error("radio", "[radio] has no effect without `network.radio`")
                .help("set network.radio = true"));
        }
        wanted => (wanted == Some(true)).then_some(radio),
    };
    Ok(network)
}

fn links(node: &Node) -> Result<Links, String> {
    let either = one_of(&[("auto", Links::Auto)])(node)
        .or_else(|_| whole(1..=Network::MAX_LINKS.into())(node).map(Links::Count));
    either.map_err(|number| format!("\"auto\" or {number}"))
}

fn radio(section: &Section<'_>) -> Result<Radio, Failure> {
    let mut radio = Radio::default();
    section.set(&mut radio.frame_loss, "frame_loss", share)?;
    section.set(&mut radio.frame_delay, "frame_delay", duration)?;
    section.set(&mut radio.packet, "packet", share)?;
    section.set(&mut radio.retransmissions, "retransmissions", whole(1..=3))?;
    section.set(&mut radio.resends, "resends", whole(0..=10))?;
    for (timer, key) in [
        (&mut radio.tc1, "tc1"),
        (&mut radio.tr1, "tr1"),
        (&mut radio.tr2, "tr2"),
        (&mut radio.tram, "tram"),
    ] {
        section.set(timer, key, period)?;
    }
    if radio.tc1 <= 2 * radio.frame_delay {
        let cause = "`radio.tc1` must be more than twice `radio.frame_delay`, or no CP-ACK comes in time (TS 24.011 5.3.2)";
        return Err(section.conflict(&["tc1", "frame_delay"], cause));
    }
    Ok(radio)
}
