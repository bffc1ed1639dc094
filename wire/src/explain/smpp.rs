//! An SMPP PDU.

use super::{
    Fault,
    show::{coding, count, flags, hex, named, protocol_id, quoted, type_of_number},
    walk::{Step, Walk},
};
use crate::{
    Validity,
    smpp::{self, Command, HEADER, MAX_PDU, MessageState, ShortMessage, Status, Tag},
};

pub(super) fn pdu(walk: &mut Walk<'_>) -> Step {
    let (whole, start) = (walk.rest(), walk.at);
    walk.title = "SMPP".into();
    let length = word(walk, "command_length", |length| length.to_string())? as usize;
    if !(HEADER..=MAX_PDU).contains(&length) {
        return Err(walk.blame(format_args!("command_length must be from {HEADER} to {MAX_PDU}")));
    }
    let command =
        Command(word(walk, "command_id", |id| format!("{id:#010X} ({})", name(Command(id))))?);
    if !command.is_known() {
        return Err(walk.blame("SMPP 3.4 has no such command"));
    }
    walk.title = format!("SMPP {}", name(command));
    word(walk, "command_status", |status| Status(status).to_string())?;
    word(walk, "sequence_number", |sequence| sequence.to_string())?;
    let read = walk.within(length - HEADER, |walk| {
        // An error response may come without its body.
        if !(command.is_response() && walk.rest().is_empty()) {
            mandatory(walk, command)?;
        }
        parameters(walk)?;
        note_text(walk, command, &whole[HEADER..walk.at - start])
    });
    match read {
        _ if whole.len() >= length => read,
        Ok(()) => Err(walk.fault(format_args!(
            "command_length says {}, and there are {}",
            count(length),
            whole.len()
        ))),
        Err(fault) => Err(Fault {
            cause: format!(
                "{}: command_length says {length}, and there are {} in all",
                fault.cause,
                whole.len()
            ),
            ..fault
        }),
    }
}

/// Notes the text of a PDU that carries a message.
fn note_text(walk: &mut Walk<'_>, command: Command, body: &[u8]) -> Step {
    if !matches!(command, Command::SUBMIT_SM | Command::DELIVER_SM | Command::DATA_SM) {
        return Ok(());
    }
    let Ok(message) = ShortMessage::decode_as(command, body) else { return Ok(()) };
    let Ok(short_message) = message.text() else { return Ok(()) };
    // The parameters have their own fields, so the header that they amount to is left out.
    let bare = ShortMessage { short_message, tlvs: Default::default(), ..message };
    match bare.content(Default::default(), &mut Vec::new()) {
        Ok(text) => walk.note_text(&text),
        Err(Status::BAD_MESSAGE_LENGTH) => {
            return Err(
                walk.blame("esm_class announces a user data header that is longer than the text")
            );
        }
        Err(_) => {}
    }
    Ok(())
}

fn name(command: Command) -> String {
    match (command.meaning(), command.request().meaning()) {
        (Some(name), _) => name.into(),
        (None, Some(request)) => format!("{request}_resp"),
        (None, None) => "unknown".into(),
    }
}

/// Each field is read by the kind that its name implies.
fn mandatory(walk: &mut Walk<'_>, command: Command) -> Step {
    const SOURCE: &str = "source_addr_ton source_addr_npi source_addr";
    const DESTINATION: &str = "dest_addr_ton dest_addr_npi destination_addr";
    const OPTIONS: &str = "esm_class protocol_id priority_flag schedule_delivery_time validity_period registered_delivery \
                           replace_if_present_flag data_coding sm_default_msg_id sm_length";
    let layout: &[&str] = match (command.request(), command.is_response()) {
        (Command::BIND_RECEIVER | Command::BIND_TRANSMITTER | Command::BIND_TRANSCEIVER, false) => {
            &["system_id password system_type interface_version addr_ton addr_npi address_range"]
        }
        (Command::BIND_RECEIVER | Command::BIND_TRANSMITTER | Command::BIND_TRANSCEIVER, true) => {
            &["system_id"]
        }
        (Command::OUTBIND, false) => &["system_id password"],
        (Command::SUBMIT_SM | Command::DELIVER_SM, false) => {
            &["service_type", SOURCE, DESTINATION, OPTIONS]
        }
        (Command::SUBMIT_MULTI, false) => &["service_type", SOURCE, "number_of_dests", OPTIONS],
        (Command::SUBMIT_MULTI, true) => &["message_id no_unsuccess"],
        (Command::DATA_SM, false) => {
            &["service_type", SOURCE, DESTINATION, "esm_class registered_delivery data_coding"]
        }
        (Command::SUBMIT_SM | Command::DELIVER_SM | Command::DATA_SM, true) => &["message_id"],
        (Command::QUERY_SM, false) => &["message_id", SOURCE],
        (Command::QUERY_SM, true) => &["message_id final_date message_state error_code"],
        (Command::CANCEL_SM, false) => &["service_type message_id", SOURCE, DESTINATION],
        (Command::REPLACE_SM, false) => &[
            "message_id",
            SOURCE,
            "schedule_delivery_time validity_period registered_delivery sm_default_msg_id sm_length",
        ],
        (Command::ALERT_NOTIFICATION, false) => &[SOURCE, "esme_addr_ton esme_addr_npi esme_addr"],
        _ => &[],
    };
    layout.iter().flat_map(|names| names.split(' ')).try_for_each(|name| field(walk, name))
}

fn field(walk: &mut Walk<'_>, name: &str) -> Step {
    match name {
        "system_id" | "password" | "system_type" | "address_range" | "service_type"
        | "message_id" | "dl_name" => c_string(walk, name).map(drop),
        _ if name.ends_with("_addr") => c_string(walk, name).map(drop),
        "schedule_delivery_time" | "validity_period" | "final_date" => {
            match smpp::decode_validity(c_string(walk, name)?) {
                Ok(Validity::Unset) => {}
                Ok(Validity::Relative(period)) => {
                    walk.note("relative", format_args!("{} seconds", period.as_secs()))
                }
                Ok(Validity::Absolute(time)) => walk.note("absolute", time),
                Err(_) => {
                    return Err(walk
                        .blame(format_args!("{name} is not a time of the form YYMMDDhhmmsstnnp")));
                }
            }
            Ok(())
        }
        "sm_length" => {
            let length = walk.number(name)?;
            walk.take("short_message", length.into(), hex).map(drop)
        }
        "number_of_dests" => (0..walk.number(name)?).try_for_each(|_| {
            let names: &[_] = if walk.number("dest_flag")? == 2 {
                &["dl_name"]
            } else {
                &["dest_addr_ton", "dest_addr_npi", "destination_addr"]
            };
            names.iter().try_for_each(|name| field(walk, name))
        }),
        "no_unsuccess" => (0..walk.number(name)?).try_for_each(|_| {
            ["dest_addr_ton", "dest_addr_npi", "destination_addr"]
                .iter()
                .try_for_each(|name| field(walk, name))?;
            word(walk, "error_status_code", |status| Status(status).to_string()).map(drop)
        }),
        _ => walk.byte(name, |value| show_byte(name, value)).map(drop),
    }
}

fn show_byte(name: &str, value: u8) -> String {
    let has = |mask: u8, bits: u8| value & mask == bits;
    match name {
        _ if name.ends_with("_ton") => type_of_number(value),
        "interface_version" | "sc_interface_version" => format!("{}.{}", value >> 4, value & 0x0F),
        "protocol_id" => protocol_id(value),
        "message_state" => format!("{value} ({:?})", MessageState::from(value)),
        "data_coding" if value >= 0x10 => coding(value),
        "data_coding" => named(
            value,
            &[
                "the centre's default",
                "ASCII",
                "8-bit",
                "ISO 8859-1",
                "8-bit",
                "JIS",
                "Cyrillic",
                "Hebrew",
                "UCS-2",
            ],
        ),
        "esm_class" => flags(
            value,
            &[
                (has(3, 1), "datagram"),
                (has(3, 2), "transaction"),
                (has(4, 4), "receipt"),
                (has(0x20, 0x20), "intermediate notification"),
                (has(0x40, 0x40), "user data header"),
                (has(0x80, 0x80), "reply path"),
            ],
        ),
        "registered_delivery" => flags(
            value,
            &[
                (has(3, 1), "receipt"),
                (has(3, 2), "receipt on failure"),
                (has(3, 3), "receipt on success"),
                (has(0x10, 0x10), "intermediate notification"),
            ],
        ),
        _ => value.to_string(),
    }
}

fn parameters(walk: &mut Walk<'_>) -> Step {
    while !walk.rest().is_empty() {
        if walk.rest().iter().all(|&byte| byte == 0) {
            return walk.take("padding", walk.rest().len(), hex).map(drop);
        }
        let Some(&[a, b, c, d]) = walk.rest().first_chunk() else {
            return Err(walk.fault("an optional parameter needs 4 bytes for its tag and length"));
        };
        let tag = Tag(u16::from_be_bytes([a, b]));
        let name = tag.meaning().map_or_else(|| format!("parameter {:#06X}", tag.0), String::from);
        walk.take(&name, 4 + usize::from(u16::from_be_bytes([c, d])), |parameter| {
            match (tag, &parameter[4..]) {
                (Tag::RECEIPTED_MESSAGE_ID | Tag::ADDITIONAL_STATUS_INFO_TEXT, text) => {
                    quoted(text.strip_suffix(&[0]).unwrap_or(text))
                }
                (_, value) if tag == Tag::MESSAGE_PAYLOAD || tag.meaning().is_none() => hex(value),
                (_, &[value]) => show_byte(&name, value),
                (_, &[high, low]) => u16::from_be_bytes([high, low]).to_string(),
                (_, &[a, b, c, d]) => u32::from_be_bytes([a, b, c, d]).to_string(),
                (_, value) => hex(value),
            }
        })?;
    }
    Ok(())
}

fn word(walk: &mut Walk<'_>, name: &str, show: impl FnOnce(u32) -> String) -> Step<u32> {
    let value = |bytes: &[u8]| bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte));
    walk.take(name, 4, |bytes| show(value(bytes))).map(value)
}

fn c_string<'a>(walk: &mut Walk<'a>, name: &str) -> Step<&'a [u8]> {
    let end = walk
        .rest()
        .iter()
        .position(|&byte| byte == 0)
        .ok_or_else(|| walk.fault(format_args!("{name} has no terminating zero")))?;
    walk.take(name, end + 1, |bytes| quoted(&bytes[..end])).map(|bytes| &bytes[..end])
}
