//! `--sweep KEY=A,B,C`: one command line for each value.

use clap::ValueEnum;
use smscbench_engine::MAX_SHARDS;

use super::output::RUNS;
use crate::{
    cli::{Capacity, IoChoice},
    failure::Failure,
    profile::without_password,
};

const MAX_VALUES: usize = 64;
/// Short names for keys of the profile.
const ALIASES: [(&str, &[&str]); 4] = [
    ("window", &["account.window", "load.window"]),
    ("sessions", &["account.sessions", "load.sessions"]),
    ("protocol", &["traffic.protocol"]),
    ("receipts", &["traffic.receipts"]),
];

/// The key, and each value with its command line.
pub(super) fn variants(
    text: &str,
    base: &Capacity,
) -> Result<(String, Vec<(String, Capacity)>), Failure> {
    let bad =
        |cause: &str| Failure::input(format_args!("--sweep {}: {cause}", without_password(text)));
    let (key, values) = text
        .split_once('=')
        .map_or((text, Vec::new()), |(key, values)| (key.trim(), split(values)));
    if values.is_empty() || values.len() > MAX_VALUES || values.contains(&"") {
        return Err(bad("there must be 1 to 64 values")
            .help("write --sweep KEY=A,B,C, as in --sweep window=1,10,99"));
    }
    if text.contains("password") || matches!(key, "rate" | "load.rate" | "load.duration") {
        return Err(bad("this key can't be swept"));
    }
    if base.target.are_given()
        && matches!(key, "shards" | "durability" | "protocol" | "traffic.protocol")
    {
        return Err(bad("that is the target's own, and can't be set from here"));
    }
    let variant = |value: &str| {
        let mut arguments = base.clone();
        let count = || {
            value
                .parse()
                .ok()
                .filter(|count| (1..=MAX_SHARDS).contains(count))
                .ok_or_else(|| bad(&format!("`{value}` is no count from 1 to {MAX_SHARDS}")))
        };
        match key {
            "shards" => arguments.engine.shards = Some(count()?),
            "generators" => arguments.trial.generators = Some(count()?),
            "durability" => {
                arguments.engine.store = match value {
                    "memory" => None,
                    "journal" => Some(
                        base.engine
                            .store
                            .clone()
                            .unwrap_or_else(|| [RUNS, "store"].iter().collect()),
                    ),
                    _ => return Err(bad("the durabilities are memory and journal")),
                }
            }
            "io" => {
                arguments.engine.io = IoChoice::from_str(value, true)
                    .map_err(|_| bad("the drivers are uring and epoll"))?
            }
            _ => {
                let (own, alias) = ([key], ALIASES.iter().find(|alias| alias.0 == key));
                arguments.trial.common.set.extend(
                    alias
                        .map_or(&own[..], |alias| alias.1)
                        .iter()
                        .map(|key| format!("{key}={value}")),
                );
            }
        }
        Ok((value.to_owned(), arguments))
    };
    Ok((key.into(), values.into_iter().map(variant).collect::<Result<_, Failure>>()?))
}

/// At the commas that are not within a list, a table or a string.
fn split(values: &str) -> Vec<&str> {
    let (mut depth, mut quoted) = (0, false);
    let divides = |character| {
        quoted ^= character == '"';
        depth += if quoted {
            0
        } else {
            i32::from("[{".contains(character)) - i32::from("]}".contains(character))
        };
        character == ',' && depth == 0 && !quoted
    };
    values.split(divides).map(str::trim).collect()
}

/// The name of a value's folder.
pub(super) fn folder(place: usize, key: &str, value: &str) -> String {
    let name = format!("{}-{key}-{value}", place + 1);
    name.chars()
        .take(60)
        .map(|character| {
            if character.is_ascii_alphanumeric() || ".-".contains(character) {
                character
            } else {
                '_'
            }
        })
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_value_may_be_a_list_or_a_table() {
        assert_eq!(
            super::split(r#"["5m", "1h"], { a = "],", b = 2 },3"#),
            [r#"["5m", "1h"]"#, r#"{ a = "],", b = 2 }"#, "3"]
        );
    }
}
