//! A UCP frame.

use super::{
    Fault,
    show::{coding, named, quoted},
    walk::{Step, Walk},
};
use crate::{
    Zone,
    ucp::{self, Buffer, ETX, ErrorCode, Fields, Login, Message, Operation, Reason, STX},
};

const SERIES_50: &str = "AdC OAdC AC NRq NAdC NT NPID LRq LRAd LPID DD DDT VP RPID SCTS Dst Rsn DSCTS MT NB Msg MMS PR DCs \
                         MCLs RPI CPg RPLy OTOA HPLMN XSer RES4 RES5";

pub(super) fn frame(walk: &mut Walk<'_>) -> Step {
    walk.title = "UCP".into();
    if walk.rest().first() == Some(&STX) {
        walk.take("STX", 1, |_| String::new())?;
    }
    let length = walk
        .rest()
        .iter()
        .position(|byte| [ETX, b'\r', b'\n'].contains(byte))
        .unwrap_or(walk.rest().len());
    walk.within(length, contents)?;
    if walk.rest().first() == Some(&ETX) {
        walk.take("ETX", 1, |_| String::new())?;
    }
    walk.at += walk.rest().len() - walk.rest().trim_ascii_start().len();
    Ok(())
}

/// A wrong length or checksum is told last, as the fields show what may have caused it.
fn contents(walk: &mut Walk<'_>) -> Step {
    let (frame, start) = (walk.rest(), walk.at);
    two_digits(walk, "TRN")?;
    let (length_at, length) = (walk.at, field(walk, "LEN")?);
    let (is_result, operation) = kind(walk)?;

    let data = &walk.rest()
        [..walk.rest().iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1)];
    let (names, found) = (names(operation, is_result, data), Fields(data).count());
    for index in 0..found {
        field(walk, names.get(index).copied().unwrap_or("field"))?;
    }
    let decoded = if is_result { Ok(()) } else { decode(walk, operation, data) };
    let (sum_at, sum) = (walk.at, ucp::checksum(&frame[..walk.at - start]));
    if walk.rest().len() != 2
        && let Some(length) = ucp::number(length).filter(|&length| length as usize > frame.len())
    {
        let cause =
            format!("the frame is cut short: it has {} of the {length} bytes of LEN", frame.len());
        return Err(Fault { offset: start + frame.len(), cause });
    }
    let given = walk.take("checksum", walk.rest().len(), quoted)?;

    if ucp::number(length) != Some(frame.len() as u32) {
        let cause =
            format!("LEN should be {:05}, the count of all between STX and ETX", frame.len());
        return Err(Fault { offset: length_at, cause });
    }
    if !given.eq_ignore_ascii_case(&sum) {
        let cause = format!("the checksum should be {}", String::from_utf8_lossy(&sum));
        return Err(Fault { offset: sum_at, cause });
    }
    let has_extra = Fields(data).skip(names.len()).any(|extra| !extra.is_empty());
    if !names.is_empty() && !is_result && (found < names.len() || has_extra) {
        let cause = format!(
            "operation {:02} has {} fields, and there are {found}",
            operation.0,
            names.len()
        );
        return Err(Fault { offset: sum_at, cause });
    }
    decoded.map_err(|reason| Fault {
        offset: offset_of(walk, reason).unwrap_or(start),
        cause: reason.into(),
    })
}

/// Takes O/R and OT, and gives whether the frame is a result, and its operation.
fn kind(walk: &mut Walk<'_>) -> Step<(bool, Operation)> {
    let is_result = match field(walk, "O/R")? {
        b"O" => false,
        b"R" => true,
        _ => return Err(walk.blame("O/R must be O or R")),
    };
    let operation = Operation(two_digits(walk, "OT")?);
    walk.title = format!(
        "UCP {} {:02}, {}",
        if is_result { "result of operation" } else { "operation" },
        operation.0,
        operation.meaning().unwrap_or("unknown")
    );
    Ok((is_result, operation))
}

/// Of the field that the decoder objects to. A reason opens with its name, unless it is about the message.
fn offset_of(walk: &Walk<'_>, reason: &str) -> Option<usize> {
    let about =
        |name: &str| walk.fields.iter().find(|field| field.name == name).map(|field| field.offset);
    reason.split(' ').next().and_then(about).or(about("Msg"))
}

fn names(operation: Operation, is_result: bool, data: &[u8]) -> Vec<&'static str> {
    let names = match operation {
        _ if is_result && data.starts_with(b"N") => "NAck EC SM",
        _ if is_result && operation.answers_with_validity() => "Ack MVP SM",
        _ if is_result => "Ack SM",
        Operation::CALL_INPUT => "AdC OAdC AC MT Msg",
        Operation::MULTIPLE_ADDRESS => {
            let recipients = Fields(data)
                .next()
                .and_then(ucp::number)
                .map_or(0, |count| data.len().min(count as usize));
            return [&["NPL"][..], &vec!["RAd"; recipients], &["OAdC", "AC", "MT", "Msg"]].concat();
        }
        Operation::TRANSFER => "AdC OAdC AC NRq NAd NPID DD DDT VP Msg",
        Operation::ALERT => "AdC PID",
        Operation(51..=58) => SERIES_50,
        Operation::SESSION | Operation::LIST => {
            "OAdC OTON ONPI STYP PWD NPWD VERS LAdC LTON LNPI OPID RES1"
        }
        _ => "",
    };
    names.split_whitespace().collect()
}

/// Notes what the centre's own decoder makes of the frame, or gives its objection.
fn decode(walk: &mut Walk<'_>, operation: Operation, data: &[u8]) -> Result<(), &'static str> {
    let syntax = |nack: ucp::Nack| {
        if nack.code == ErrorCode::NOT_ALLOWED { Ok(()) } else { Err(nack.reason) }
    };
    if operation == Operation::SESSION {
        return Login::decode(data, &mut [0; 64]).map(drop).or_else(syntax);
    }
    if !operation.is_submission()
        && ![Operation::DELIVER, Operation::NOTIFICATION].contains(&operation)
    {
        return Ok(());
    }
    let mut buffer = Buffer::default();
    let message = match Message::decode(operation, data, Zone::UTC, &mut buffer) {
        Ok(message) => message,
        Err(nack) => return syntax(nack),
    };
    // Each note goes under its own field, which lies further up.
    let mut under = |name: &str, note: &dyn Fn(&mut Walk<'_>)| {
        let after = walk
            .fields
            .iter()
            .position(|field| field.name == name)
            .map_or(walk.fields.len(), |place| place + 1);
        let later = walk.fields.split_off(after);
        note(walk);
        walk.fields.extend(later);
    };
    under("Msg", &|walk| walk.note_text(&message.text));
    if message.originator.msisdn().is_none() && !message.originator.is_empty() {
        under("OAdC", &|walk| walk.note("name", quoted(&message.originator.text())));
    }
    if message.text.coding.0 != 0 {
        under("XSer", &|walk| walk.note("data coding", coding(message.text.coding.0)));
    }
    if message.single_shot {
        under("XSer", &|walk| walk.note("single shot", "yes"));
    }
    Ok(())
}

fn two_digits(walk: &mut Walk<'_>, name: &str) -> Step<u8> {
    let value = ucp::number(field(walk, name)?).filter(|&value| value < 100);
    value
        .map(|value| value as u8)
        .ok_or_else(|| walk.blame(format_args!("{name} must be two digits")))
}

fn field<'a>(walk: &mut Walk<'a>, name: &str) -> Step<&'a [u8]> {
    let end = walk
        .rest()
        .iter()
        .position(|&byte| byte == b'/')
        .ok_or_else(|| walk.fault(format_args!("{name} has no closing slash")))?;
    walk.take(name, end + 1, |bytes| show(name, &bytes[..end])).map(|bytes| &bytes[..end])
}

fn show(name: &str, text: &[u8]) -> String {
    let plain = text.escape_ascii().to_string();
    let meaning = match (name, ucp::number(text)) {
        ("NT", Some(kinds @ 0..8)) => {
            return named(
                kinds as u8,
                &[
                    "default",
                    "delivered",
                    "not delivered",
                    "delivered, not delivered",
                    "buffered",
                    "buffered, delivered",
                    "buffered, not delivered",
                    "all",
                ],
            );
        }
        ("Dst", Some(status @ 0..3)) => {
            return named(status as u8, &["delivered", "buffered", "not delivered"]);
        }
        ("MT", Some(kind @ 2..5)) => {
            return named(kind as u8, &["", "", "numeric", "alphanumeric", "transparent"]);
        }
        ("EC", Some(code @ ..100)) => return ErrorCode(code as u8).to_string(),
        ("Rsn", Some(code @ ..1000)) => Reason(code as u16).meaning().map(String::from),
        ("OTOA", Some(1139)) => Some("international".into()),
        ("OTOA", Some(5039)) => Some("alphanumeric".into()),
        ("DDT" | "VP" | "MVP" | "SCTS" | "DSCTS", _) => ucp::decode_time(text, Zone::UTC)
            .map(|time| time.to_string()[..text.len() / 2 * 3 + 1].to_owned()),
        ("PWD", _) => ucp::decode_hex(text, &mut [0; 64]).map(quoted),
        _ => None,
    };
    meaning.map_or(plain.clone(), |meaning| format!("{plain} ({meaning})"))
}
