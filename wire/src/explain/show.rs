//! The ways in which values are shown, whatever their protocol.

use crate::DataCoding;

pub(super) fn count(bytes: usize) -> String {
    format!("{bytes} byte{}", if bytes == 1 { "" } else { "s" })
}

pub(super) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}

pub(super) fn latin1(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub(super) fn quoted(bytes: &[u8]) -> String {
    format!("{:?}", latin1(bytes))
}

/// A byte, and those of `meanings` that apply.
pub(super) fn flags(value: u8, meanings: &[(bool, &str)]) -> String {
    let set: Vec<_> =
        meanings.iter().filter(|(applies, _)| *applies).map(|&(_, meaning)| meaning).collect();
    if set.is_empty() {
        format!("{value:#04X}")
    } else {
        format!("{value:#04X} ({})", set.join(", "))
    }
}

/// A number, and its name if `names` has one at that place.
pub(super) fn named(value: u8, names: &[&str]) -> String {
    names
        .get(usize::from(value))
        .filter(|name| !name.is_empty())
        .map_or(value.to_string(), |name| format!("{value} ({name})"))
}

pub(super) fn type_of_number(ton: u8) -> String {
    named(
        ton,
        &[
            "unknown",
            "international",
            "national",
            "network specific",
            "subscriber",
            "alphanumeric",
            "abbreviated",
        ],
    )
}

pub(super) fn coding(value: u8) -> String {
    let class = DataCoding(value).class().map_or(String::new(), |class| format!(", class {class}"));
    format!("{value:#04X} ({}{class})", DataCoding(value).alphabet().name())
}

pub(super) fn protocol_id(value: u8) -> String {
    let meaning = match value {
        0x20..=0x3F => "telematic device",
        0x40 => "type 0, shown to nobody",
        0x41..=0x47 => "replace type",
        0x5F => "return call",
        0x7F => "SIM data download",
        0x80..=0xBF => "reserved",
        _ => "",
    };
    flags(value, &[(!meaning.is_empty(), meaning)])
}
