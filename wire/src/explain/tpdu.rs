//! A TPDU of GSM 03.40.

use super::{
    show::{coding, count, flags, hex, protocol_id, quoted, type_of_number},
    walk::{Step, Walk},
};
use crate::{
    Address, Alphabet, DataCoding, TextBuffer, Timestamp, UserData, Validity,
    cursor::Cursor,
    tpdu::{
        BIT_2, CommandType, DELIVER, FailureCause, HAS_HEADER, REPLY_PATH, STATUS_OR_COMMAND,
        STATUS_REPORT, SUBMIT, Status, TYPE_MASK, decode_validity,
    },
};

pub(super) fn tpdu(walk: &mut Walk<'_>, from_handset: bool) -> Step {
    let first = walk.rest().first().copied().unwrap_or_default();
    let (name, bit_2, bit_5, rest): (_, _, _, fn(&mut Walk<'_>, u8) -> Step) =
        match (first & TYPE_MASK, from_handset) {
            (DELIVER, false) => {
                ("SMS-DELIVER", "no more messages", "status report follows", deliver)
            }
            (SUBMIT, true) => {
                ("SMS-SUBMIT", "reject duplicates", "status report requested", submit)
            }
            (STATUS_OR_COMMAND, false) => {
                ("SMS-STATUS-REPORT", "no more messages", "answers a command", status_report)
            }
            (STATUS_OR_COMMAND, true) => ("SMS-COMMAND", "", "status report requested", command),
            (DELIVER, true) => ("SMS-DELIVER-REPORT", "", "", report),
            (SUBMIT, false) => ("SMS-SUBMIT-REPORT", "", "", report),
            _ => ("reserved", "", "", |walk, _| {
                Err(walk.blame("TP-Message-Type-Indicator 3 is reserved"))
            }),
        };
    if walk.title.is_empty() {
        walk.title = format!("GSM 03.40 {name}");
    }
    let set = |bit: u8, meaning: &'static str| (first & bit != 0 && !meaning.is_empty(), meaning);
    walk.byte("first octet", |_| {
        flags(
            first,
            &[
                (true, name),
                set(BIT_2, bit_2),
                set(STATUS_REPORT, bit_5),
                set(HAS_HEADER, "user data header"),
                set(REPLY_PATH, "reply path"),
            ],
        )
    })?;
    rest(walk, first)?;
    match walk.rest().len() {
        0 => Ok(()),
        extra => {
            Err(walk.fault(format_args!("the TPDU has ended, with {} left over", count(extra))))
        }
    }
}

fn deliver(walk: &mut Walk<'_>, first: u8) -> Step {
    address(walk, "TP-Originating-Address")?;
    walk.byte("TP-Protocol-Identifier", protocol_id)?;
    let scheme = walk.byte("TP-Data-Coding-Scheme", coding)?;
    timestamp(walk, "TP-Service-Centre-Time-Stamp")?;
    user_data(walk, first, scheme)
}

fn submit(walk: &mut Walk<'_>, first: u8) -> Step {
    walk.number("TP-Message-Reference")?;
    address(walk, "TP-Destination-Address")?;
    walk.byte("TP-Protocol-Identifier", protocol_id)?;
    let scheme = walk.byte("TP-Data-Coding-Scheme", coding)?;
    let mut input = Cursor(walk.rest());
    let (validity, single_shot) =
        decode_validity(first, &mut input).map_err(|error| walk.fault(error))?;
    let period = match validity {
        Validity::Unset => "none".into(),
        Validity::Relative(period) => format!("{} seconds", period.as_secs()),
        Validity::Absolute(time) => time.to_string(),
    };
    if let length @ 1.. = walk.rest().len() - input.0.len() {
        walk.take("TP-Validity-Period", length, |_| {
            period
                + single_shot.map_or("", |single| {
                    if single { " (enhanced, single shot)" } else { " (enhanced)" }
                })
        })?;
    }
    user_data(walk, first, scheme)
}

fn status_report(walk: &mut Walk<'_>, first: u8) -> Step {
    walk.number("TP-Message-Reference")?;
    address(walk, "TP-Recipient-Address")?;
    timestamp(walk, "TP-Service-Centre-Time-Stamp")?;
    timestamp(walk, "TP-Discharge-Time")?;
    walk.byte("TP-Status", |status| {
        flags(status, &[Status(status).meaning().map_or((false, ""), |meaning| (true, meaning))])
    })?;
    if walk.rest().is_empty() {
        return Ok(());
    }
    let indicator = walk.byte("TP-Parameter-Indicator", |bits| flags(bits, &[]))?;
    optional_fields(walk, first, indicator)
}

fn command(walk: &mut Walk<'_>, _: u8) -> Step {
    walk.number("TP-Message-Reference")?;
    walk.byte("TP-Protocol-Identifier", protocol_id)?;
    walk.byte("TP-Command-Type", CommandType)?;
    walk.number("TP-Message-Number")?;
    address(walk, "TP-Destination-Address")?;
    let length = walk.number("TP-Command-Data-Length")?;
    walk.take("TP-Command-Data", length.into(), hex).map(drop)
}

fn report(walk: &mut Walk<'_>, first: u8) -> Step {
    if walk.rest().first().is_some_and(|&octet| octet >= 0x80) {
        walk.byte("TP-Failure-Cause", FailureCause)?;
    }
    let indicator = walk.byte("TP-Parameter-Indicator", |bits| flags(bits, &[]))?;
    if indicator > 7 {
        return Err(walk.blame("TP-Parameter-Indicator has reserved bits set"));
    }
    if first & TYPE_MASK == SUBMIT {
        timestamp(walk, "TP-Service-Centre-Time-Stamp")?;
    }
    optional_fields(walk, first, indicator)
}

fn optional_fields(walk: &mut Walk<'_>, first: u8, indicator: u8) -> Step {
    if indicator & 1 != 0 {
        walk.byte("TP-Protocol-Identifier", protocol_id)?;
    }
    let scheme = if indicator & 2 != 0 { walk.byte("TP-Data-Coding-Scheme", coding)? } else { 0 };
    if indicator & 4 != 0 { user_data(walk, first, scheme) } else { Ok(()) }
}

fn address(walk: &mut Walk<'_>, name: &'static str) -> Step {
    let address =
        Address::decode(&mut Cursor(walk.rest()), name).map_err(|error| walk.fault(error))?;
    let kind = address.kind();
    walk.take(name, 2 + address.octet_count(), |_| {
        format!(
            "{}, type {}, plan {}",
            quoted(&address.text()),
            type_of_number(kind.ton()),
            kind.npi()
        )
    })
    .map(drop)
}

fn timestamp(walk: &mut Walk<'_>, name: &str) -> Step {
    let time = |bytes: &[u8]| Timestamp(bytes.try_into().unwrap_or_default());
    let bytes = walk.take(name, 7, |bytes| time(bytes).to_string())?;
    time(bytes)
        .to_unix()
        .map(drop)
        .ok_or_else(|| walk.blame(format_args!("{name} is no time of the calendar")))
}

fn user_data(walk: &mut Walk<'_>, first: u8, scheme: u8) -> Step {
    let septets = DataCoding(scheme).alphabet() == Alphabet::Gsm7;
    let length = walk.byte("TP-User-Data-Length", |length| {
        format!("{length} {}", if septets { "septets" } else { "octets" })
    })?;
    let bytes = walk.take(
        "TP-User-Data",
        (usize::from(length) * if septets { 7 } else { 8 }).div_ceil(8),
        hex,
    )?;
    let user_data = UserData::new(DataCoding(scheme), first & HAS_HEADER != 0, length, bytes)
        .map_err(|error| walk.blame(error))?;
    walk.note_text(&user_data.text(&mut TextBuffer::default()));
    Ok(())
}
