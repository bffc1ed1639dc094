//! The operations and errors of SMS-MAP, in both its versions (4.2.4 and 4.2.6).

use super::dialect::{Dialect, Invocation, Objection};
use crate::{
    Address, AddressType, Error,
    ber::{self, Reader, nested},
    rose::{self, Component, Problem},
    smrse::{Apdu, Cause, MobileOriginated, MobileTerminated, Operations},
};

const INFORM: i32 = 248;
const MO: i32 = 249;
const MT: i32 = 250;
const ALERT: i32 = 251;

const SYSTEM_FAILURE: i32 = 34;
const UNEXPECTED_DATA_VALUE: i32 = 36;
/// In each version.
const ABSENT_SUBSCRIBER: [i32; 2] = [27, 56];
/// The codes of both versions. The first row of a code is what that code is read as.
const ERRORS: [(i32, Cause); 12] = [
    (1, Cause::UNKNOWN_SUBSCRIBER),
    (9, Cause::ILLEGAL_SUBSCRIBER),
    (9, Cause::ILLEGAL_EQUIPMENT),
    (11, Cause::TELESERVICE_NOT_PROVISIONED),
    (13, Cause::CALL_BARRED),
    (21, Cause::FACILITY_NOT_SUPPORTED),
    (50, Cause::ERROR_IN_MS),
    (51, Cause::LOWER_LAYERS_NOT_PROVISIONED),
    (52, Cause::MEMORY_CAPACITY_EXCEEDED),
    (53, Cause::SC_CONGESTION),
    (54, Cause::NOT_SC_SUBSCRIBER),
    (55, Cause::INVALID_SME_ADDRESS),
];
/// The bits of `MWStatus`.
const ADDRESS_INCLUDED: u8 = 1;
const NOT_REACHABLE: u8 = 2;
const MEMORY_EXCEEDED: u8 = 4;
/// `maxSignalInfoLength`.
const MAX_TPDU: usize = 200;

/// SMS-MAP names no contexts of its own, so version 2 uses those of MAP's operations of the same purpose.
pub(super) const CONTEXTS: [u8; 3] = [25, 21, 23];

pub(super) fn context_of(invocation: &Invocation) -> u8 {
    match invocation {
        Invocation::Mt(_) => CONTEXTS[0],
        Invocation::Mo(_) => CONTEXTS[1],
        Invocation::Alert(_) => CONTEXTS[2],
    }
}

#[inline(always)]
pub(super) fn put_invoke(
    out: &mut Vec<u8>,
    dialect: Dialect,
    id: i32,
    invocation: Invocation,
    centre: &Address,
    tpdu: impl FnOnce(&mut Vec<u8>),
) {
    let operation = match invocation {
        Invocation::Mt(_) => MT,
        Invocation::Mo(_) => MO,
        Invocation::Alert(_) => ALERT,
    };
    let fields = |out: &mut Vec<u8>| match invocation {
        Invocation::Mt(header) => {
            header.recipient.put_string(out, ber::CONTEXT);
            ber::put_boolean(out, ber::CONTEXT | 1, header.priority);
            header.centre.put_string(out, ber::CONTEXT | 2);
            ber::put(out, ber::OCTET_STRING, tpdu);
            if header.more_messages && dialect == Dialect::MapV2 {
                ber::put_bytes(out, ber::NULL, &[]);
            }
        }
        // These two tags are not marked implicit, as the others are.
        Invocation::Mo(header) => {
            ber::put(out, nested(2), |out| header.originator.put_string(out, ber::OCTET_STRING));
            ber::put(out, nested(4), |out| centre.put_string(out, ber::OCTET_STRING));
            ber::put(out, ber::OCTET_STRING, tpdu);
        }
        Invocation::Alert(handset) => [&handset, centre]
            .into_iter()
            .for_each(|address| address.put_string(out, ber::OCTET_STRING)),
    };
    rose::put_invoke(out, id, operation, |out| ber::put(out, ber::SEQUENCE, fields));
}

#[inline]
pub(super) fn read_invoke(
    dialect: Dialect,
    operation: i32,
    mut argument: Reader<'_>,
    allowed: Operations,
) -> Result<Apdu<'_>, Objection> {
    let fields = argument.enter(ber::SEQUENCE, "the parameter");
    let (apdu, handset, centre) = match operation {
        MT if allowed.has(Operations::MT) => {
            let mut fields = fields?;
            let recipient = address(&mut fields, ber::CONTEXT)?;
            let priority = fields.boolean(ber::CONTEXT | 1, "sm-RP-PRI")?;
            let (centre, tpdu) = (address(&mut fields, ber::CONTEXT | 2)?, tpdu(&mut fields)?);
            let more_messages = dialect == Dialect::MapV2
                && fields.optional(ber::NULL, "moreMessagesToSend")?.is_some();
            let header =
                MobileTerminated { priority, more_messages, reference: 0, centre, recipient };
            (ended(fields, Apdu::Mt(header, tpdu))?, recipient, centre)
        }
        MO if allowed.has(Operations::MO) => {
            let mut fields = fields?;
            let (originator, centre) =
                (tagged_address(&mut fields, 2)?, tagged_address(&mut fields, 4)?);
            let apdu = Apdu::Mo(MobileOriginated { reference: 0, originator }, tpdu(&mut fields)?);
            (ended(fields, apdu)?, originator, centre)
        }
        ALERT if allowed.has(Operations::ALERT) => {
            let mut fields = fields?;
            let (handset, centre) = (
                address(&mut fields, ber::OCTET_STRING)?,
                address(&mut fields, ber::OCTET_STRING)?,
            );
            (ended(fields, Apdu::Alert(handset))?, handset, centre)
        }
        _ => return Err(Objection::Reject(Problem::UNRECOGNISED_OPERATION)),
    };
    let is_e164 = [AddressType::INTERNATIONAL, AddressType::NATIONAL].contains(&handset.kind())
        && centre.kind() == AddressType::INTERNATIONAL;
    if is_e164 { Ok(apdu) } else { Err(Objection::Error(UNEXPECTED_DATA_VALUE)) }
}

/// In version 2, an Inform-SC follows the error if the centre is in the message-waiting data.
pub(super) fn put_error(
    out: &mut Vec<u8>,
    dialect: Dialect,
    (id, operation): (i32, i32),
    (cause, message_waiting): (Cause, bool),
) {
    let (is_v2, is_absent) = (dialect == Dialect::MapV2, cause == Cause::ABSENT_SUBSCRIBER);
    let code = match ERRORS.iter().find(|row| row.1 == cause) {
        Some(row) => row.0,
        None if is_absent => ABSENT_SUBSCRIBER[usize::from(is_v2)],
        // A handset's message has no system failure, and the switch maps this to one.
        None if operation == MO => UNEXPECTED_DATA_VALUE,
        None => SYSTEM_FAILURE,
    };
    rose::put_error(out, id, code, |out| {
        if is_absent && !is_v2 {
            ber::put_boolean(out, ber::BOOLEAN, message_waiting);
        }
    });
    if is_v2 && message_waiting {
        let status = ADDRESS_INCLUDED
            | if cause == Cause::MEMORY_CAPACITY_EXCEEDED {
                MEMORY_EXCEEDED
            } else {
                NOT_REACHABLE
            };
        rose::put_invoke(out, (id as i8).wrapping_add(1).into(), INFORM, |out| {
            ber::put(out, ber::SEQUENCE, |out| ber::put_bytes(out, ber::OCTET_STRING, &[status]))
        });
    }
}

/// `other` are the components that came with it.
pub(super) fn read_error(
    dialect: Dialect,
    code: i32,
    parameter: &[u8],
    mut other: Reader<'_>,
) -> (Cause, bool) {
    let is_absent = code == ABSENT_SUBSCRIBER[usize::from(dialect == Dialect::MapV2)];
    let cause = if is_absent {
        Cause::ABSENT_SUBSCRIBER
    } else {
        ERRORS.iter().find(|row| row.0 == code).map_or(Cause::SYSTEM_FAILURE, |row| row.1)
    };
    let informs = |component| {
        let Component::Invoke { operation: INFORM, argument, .. } = component else { return false };
        let mut fields = Reader(argument).enter(ber::SEQUENCE, "").unwrap_or(Reader(&[]));
        // Of its two strings, only the status has one octet.
        std::iter::from_fn(|| fields.any("").ok())
            .any(|(_, value)| matches!(value, [status] if status & ADDRESS_INCLUDED != 0))
    };
    let message_waiting = match dialect {
        Dialect::MapV2 => std::iter::from_fn(|| Component::decode(&mut other).ok()).any(informs),
        _ => is_absent && Reader(parameter).boolean(ber::BOOLEAN, "mwd-Set") == Ok(true),
    };
    (cause, message_waiting)
}

/// `IsdnAddressString`.
#[inline]
fn address(fields: &mut Reader<'_>, tag: u8) -> Result<Address, Error> {
    match fields.required(tag, "an address")? {
        [kind, digits @ ..] if digits.len() < 10 => {
            Address::from_filled(AddressType::from_octet(*kind), digits)
        }
        _ => None,
    }
    .ok_or(Error::Invalid("an address"))
}

/// Whether its tag is explicit or implicit.
#[inline]
fn tagged_address(fields: &mut Reader<'_>, number: u8) -> Result<Address, Error> {
    match fields.optional(nested(number), "an address")? {
        Some(inner) => address(&mut Reader(inner), ber::OCTET_STRING),
        None => address(fields, ber::CONTEXT | number),
    }
}

#[inline]
fn tpdu<'a>(fields: &mut Reader<'a>) -> Result<&'a [u8], Error> {
    Some(fields.required(ber::OCTET_STRING, "sm-RP-UI")?)
        .filter(|tpdu| (1..=MAX_TPDU).contains(&tpdu.len()))
        .ok_or(Error::Invalid("sm-RP-UI"))
}

/// A tag that is not the operation's makes its parameter mistyped.
#[inline]
fn ended<T>(fields: Reader<'_>, value: T) -> Result<T, Error> {
    if fields.0.is_empty() { Ok(value) } else { Err(Error::Invalid("the parameter")) }
}
