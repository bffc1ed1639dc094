//! The kinds of value in a profile. Each reader gives the value, or says what was expected.

use std::{net::SocketAddr, ops::RangeInclusive, str::FromStr, time::Duration};

use smscbench_wire::{Address, AddressType, Msisdn, Zone};

use super::tree::{Node, Value};
use crate::terminal::grouped;

/// Far beyond any validity period, and far below what the clock can count.
const LONGEST: Duration = Duration::from_hours(24 * 3650);

type Read<T> = Result<T, String>;

/// Quotes around a number change nothing.
fn numeric<T: FromStr>(node: &Node) -> Option<T> {
    node.text()?.trim().parse().ok()
}

pub(super) fn number(range: RangeInclusive<f64>) -> impl Fn(&Node) -> Read<f64> {
    move |node| {
        let number = numeric(node).filter(|number| range.contains(number));
        number.ok_or_else(|| {
            format!("a number from {} to {}", range.start(), grouped(*range.end() as u64))
        })
    }
}

pub(super) fn share(node: &Node) -> Read<f64> {
    number(0.0..=1.0)(node).map_err(|_| "a share from 0.0 to 1.0".into())
}

pub(super) fn whole<T: TryFrom<u64>>(range: RangeInclusive<u64>) -> impl Fn(&Node) -> Read<T> {
    move |node| {
        // `1e6` is a float to TOML, and a fair way to write a million.
        let float =
            numeric(node).filter(|float: &f64| float.fract() == 0.0 && (0.0..9e15).contains(float));
        let value = numeric(node).or(float.map(|float| float as u64));
        let value =
            value.filter(|value| range.contains(value)).and_then(|value| T::try_from(value).ok());
        value.ok_or_else(|| {
            format!("a whole number from {} to {}", range.start(), grouped(*range.end()))
        })
    }
}

/// Of a number with its unit.
pub(crate) fn bytes_in(text: &str) -> Option<u64> {
    let text = text.trim().to_ascii_lowercase();
    let (number, unit) = text
        .split_at(text.find(|character: char| !character.is_ascii_digit() && character != '.')?);
    let binary =
        (1..).zip(["kib", "mib", "gib", "tib"]).map(|(power, name)| (name, 1024_f64.powi(power)));
    let (_, factor) = [("b", 1.0), ("kb", 1e3), ("mb", 1e6), ("gb", 1e9), ("tb", 1e12)]
        .into_iter()
        .chain(binary)
        .find(|(name, _)| *name == unit.trim())?;
    Some((number.parse::<f64>().ok()? * factor) as u64)
}

/// In bytes.
pub(super) fn size(node: &Node) -> Read<u64> {
    let bytes = node.text().and_then(bytes_in).or(whole(0..=u64::MAX)(node).ok());
    bytes
        .filter(|bytes| (1 << 16..=1 << 50).contains(bytes))
        .ok_or_else(|| "a size of at least 64KiB, such as \"512MiB\" or \"8GB\"".into())
}

/// May be zero.
pub(super) fn duration(node: &Node) -> Read<Duration> {
    match node.text().map(|text| humantime::parse_duration(text.trim())) {
        Some(Ok(duration)) if duration <= LONGEST => Ok(duration),
        Some(Ok(_)) => Err("ten years at most".into()),
        _ => Err("a duration with its unit, such as \"50ms\", \"10s\", \"5m\" or \"72h\"".into()),
    }
}

pub(super) fn period(node: &Node) -> Read<Duration> {
    duration(node).and_then(|period| {
        if period.is_zero() { Err("longer than zero".into()) } else { Ok(period) }
    })
}

pub(super) fn msisdn(node: &Node) -> Read<Msisdn> {
    let digits = node.text().map(|text| text.trim().trim_start_matches('+'));
    digits.and_then(|digits| digits.parse().ok()).ok_or_else(|| "a number of 1 to 15 digits".into())
}

pub(super) fn address(node: &Node) -> Read<Address> {
    let latin1: Option<Vec<u8>> =
        node.text().and_then(|text| text.chars().map(|letter| letter.try_into().ok()).collect());
    let address = latin1
        .and_then(|text| Address::from_text(AddressType::UNKNOWN, &text).ok())
        .filter(|address| !address.is_empty());
    address.ok_or_else(|| "a number, or a name of up to 11 characters".into())
}

pub(super) fn name(node: &Node) -> Read<String> {
    let text = node
        .text()
        .filter(|text| !text.is_empty() && !text.contains(char::is_control))
        .ok_or("a name")?;
    if text.contains(char::REPLACEMENT_CHARACTER) {
        Err("saved as UTF-8 or UTF-16".into())
    } else {
        Ok(text.to_owned())
    }
}

/// GSM 03.47 allows 20 characters. SMPP 3.4 allows 8, though most clients send more.
pub(super) fn password(node: &Node) -> Read<String> {
    let text = node.text().filter(|text| {
        (1..=20).contains(&text.len()) && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
    });
    text.map(str::to_owned).ok_or_else(|| "1 to 20 printable ASCII characters".into())
}

pub(super) fn socket_address(node: &Node) -> Read<SocketAddr> {
    let address =
        node.text().and_then(|text| text.trim().replace("localhost:", "127.0.0.1:").parse().ok());
    address.ok_or_else(|| "an IP address and a port, such as \"127.0.0.1:2775\"".into())
}

pub(super) fn one_of<T: Copy>(choices: &[(&str, T)]) -> impl Fn(&Node) -> Read<T> {
    move |node| {
        let chosen = choices.iter().find(|(word, _)| {
            node.text().is_some_and(|text| text.trim().eq_ignore_ascii_case(word))
        });
        chosen.map(|&(_, value)| value).ok_or_else(|| {
            choices.iter().map(|(word, _)| format!("{word:?}")).collect::<Vec<_>>().join(" or ")
        })
    }
}

pub(super) fn boolean(node: &Node) -> Read<bool> {
    match node.value {
        Value::Boolean(value) => Ok(value),
        _ => one_of(&[("true", true), ("false", false)])(node).map_err(|_| "true or false".into()),
    }
}

pub(super) fn zone(node: &Node) -> Read<Zone> {
    node.text()
        .and_then(|text| text.trim().parse().ok())
        .ok_or_else(|| "\"UTC\" or an offset in quarter hours, such as \"+01:00\"".into())
}

/// A number, and whether a `*` after it makes it a prefix.
pub(crate) fn number_or_prefix(text: &str) -> Option<(Msisdn, bool)> {
    let text = text.trim().trim_start_matches('+');
    let digits = text.strip_suffix('*').unwrap_or(text);
    Some((digits.parse().ok()?, digits != text))
}
