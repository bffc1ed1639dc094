//! An SMRSE frame, as the tree of its BER elements.

use super::{
    Fault,
    show::{count, hex, named, quoted},
    tpdu,
    walk::{Step, Walk},
};
use crate::{
    ber::{self, Reader},
    smrse::{self, Apdu, Bind, BindConfirm, Cause, ConnectFailure, Disconnect, MapError},
};

/// Deeper than any PDU of the standard.
const MAX_DEPTH: usize = 8;

pub(super) fn frame(walk: &mut Walk<'_>) -> Step {
    walk.title = "SMRSE".into();
    let primitive = walk.take("primitive", 2, |bytes| {
        named(bytes[0], &["", "N-CONNECT", "N-DATA", "N-DISCONNECT"])
    })?;
    let &[primitive @ 1..=3, 0] = primitive else {
        return Err(walk.blame("a frame opens with 1, 2 or 3, and a zero"));
    };
    let size = |bytes: &[u8]| usize::from(u16::from_be_bytes([bytes[0], bytes[1]]));
    let length = walk.take("length", 2, |bytes| size(bytes).to_string()).map(size)?;
    let Some(pdu) = walk.rest().get(..length) else {
        return Err(walk.blame(format_args!(
            "the length says {}, and there are {}",
            count(length),
            walk.rest().len()
        )));
    };
    let (start, is_confirm) = (walk.at, BindConfirm::decode(pdu).is_ok());
    let name = match (primitive, pdu.first()) {
        (1, _) if is_confirm => "SMR-Bind-confirm",
        (1, _) => "SMR-Bind-Parameters",
        (2, Some(&tag @ 0xA1..=0xA5)) => {
            ["rpdatamt", "rpdatamo", "rpalertsc", "rpack", "rperror"][usize::from(tag - 0xA1)]
        }
        (3, Some(0xA1)) => "bindfail",
        (3, Some(0x82)) => "unbindreq",
        _ => return Err(walk.fault("this primitive carries no PDU with such a tag")),
    };
    walk.title = format!("SMRSE {name}");
    walk.within(length, |walk| element(walk, name))?;
    walk.at = start + length;
    let decoded = match primitive {
        1 if is_confirm => Ok(()),
        1 => Bind::decode(pdu).map(drop),
        2 => Apdu::decode(pdu).map(drop),
        _ => Disconnect::decode(pdu).map(drop),
    };
    decoded.map_err(|error| Fault { offset: start, cause: error.to_string() })
}

/// The name of an element, by its tag and that of its parent. `earlier` siblings had the same tag.
fn child(parent: &str, tag: u8, earlier: usize) -> &'static str {
    match (parent, tag, earlier) {
        ("rpdatamt", 0x80, _) => "mt-priority-request",
        ("rpdatamt", 0x81, _) => "mt-more-messages-to-send",
        ("rpdatamt", 0x60, 0) => "mt-originating-address",
        ("rpdatamt", 0x60, _) => "mt-destination-address",
        ("rpdatamt", 0x43, _) => "mt-user-data",
        ("rpdatamo", 0x60, _) => "mo-originating-address",
        ("rpdatamo", 0x43, _) => "mo-user-data",
        (_, 0x42, _) => "message-reference",
        ("rperror", 0x02, _) => "error-reason",
        ("rperror", 0x01, _) => "msg-waiting-set",
        ("bindfail", 0x80, _) => "connect-failure-reason",
        ("bindfail", 0xA1, _) => "alternative-system",
        ("SMR-Bind-Parameters", 0xA0, _) => "initiatorID",
        ("SMR-Bind-Parameters", 0x82, _) => "pswNeeded",
        ("SMR-Bind-Parameters", 0x83, _) => "iniType",
        ("SMR-Bind-confirm", 0xA0, _) => "respID",
        ("SMR-Bind-confirm", 0x83, _) => "respType",
        ("SMR-Bind-confirm", 0x85, _) => "transient",
        ("SMR-Bind-confirm", 0x86, _) => "connectTime",
        ("SMR-Bind-Parameters" | "SMR-Bind-confirm", 0x81, _) => "password",
        (_, 0x80, _) => "operator",
        (_, 0x81, _) => "bilateralAgreem",
        (_, 0x82, _) => "dataNetworkAddress",
        (_, 0x60, _) => "iSDN-address",
        _ => "unknown element",
    }
}

fn element(walk: &mut Walk<'_>, name: &'static str) -> Step {
    let (whole, start) = (walk.rest(), walk.at);
    let mut reader = Reader(whole);
    let (tag, contents) = reader.any(name).map_err(|error| walk.fault(error))?;
    let size = whole.len() - reader.0.len();
    let head = if whole[1] == 0x80 { 2 } else { size - contents.len() };
    if name.ends_with("-address") || name == "rpalertsc" {
        let address = smrse::address_fields(contents).map_err(|error| walk.fault(error))?;
        walk.take(name, size, |_| {
            format!(
                "{}, type {}, plan {}",
                quoted(&address.text()),
                address.kind().ton(),
                address.kind().npi()
            )
        })?;
    } else if name.ends_with("-user-data") {
        walk.take(name, head, |_| count(contents.len()))?;
        walk.within(contents.len(), |walk| {
            walk.nested(|walk| tpdu::tpdu(walk, name == "mo-user-data"))
        })?;
    } else if tag & ber::CONSTRUCTED != 0 && walk.depth() < MAX_DEPTH {
        walk.take(name, head, |_| count(contents.len()))?;
        walk.within(contents.len(), |walk| walk.nested(|walk| children(walk, name)))?;
    } else {
        walk.take(name, size, |_| show(name, contents))?;
    }
    walk.at = start + size;
    Ok(())
}

fn children(walk: &mut Walk<'_>, parent: &str) -> Step {
    let mut seen = [0; 256];
    while let Some(&tag) = walk.rest().first() {
        element(walk, child(parent, tag, seen[usize::from(tag)]))?;
        seen[usize::from(tag)] += 1;
    }
    Ok(())
}

fn show(name: &str, contents: &[u8]) -> String {
    match (name, contents) {
        (
            "mt-priority-request"
            | "mt-more-messages-to-send"
            | "msg-waiting-set"
            | "pswNeeded"
            | "transient",
            &[value],
        ) => (value != 0).to_string(),
        ("message-reference", &[value] | &[0, value]) => value.to_string(),
        ("error-reason", &[cause]) => {
            format!("{cause} ({}; in MAP, {:?})", Cause(cause), MapError::from(Cause(cause)))
        }
        ("connect-failure-reason", &[reason]) => ConnectFailure(reason).to_string(),
        ("iniType" | "respType", &[kind]) => named(kind, &["service centre", "mobile network"]),
        ("unknown element", _) => hex(contents),
        _ => quoted(contents),
    }
}
