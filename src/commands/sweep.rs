//! `--sweep KEY=A,B,C`: one command line for each value.

use std::path::Path;

use clap::ValueEnum;
use smscbench_engine::MAX_SHARDS;
use smscbench_planner::result::RunResult;

use super::output::{Measured, RUNS, in_turn};
use crate::{
    cli::{EngineFlags, IoChoice, TrialFlags},
    failure::Failure,
    profile::setting_without_password,
    terminal,
};

const MAX_VALUES: usize = 64;
/// Short names for keys of the profile.
const ALIASES: [(&str, &[&str]); 4] = [
    ("window", &["account.window", "load.window"]),
    ("sessions", &["account.sessions", "load.sessions"]),
    ("protocol", &["traffic.protocol"]),
    ("receipts", &["traffic.receipts"]),
];

/// What a sweep may change.
#[derive(Clone)]
pub(super) struct Flags {
    pub(super) trial: TrialFlags,
    pub(super) engine: EngineFlags,
}

/// Each value with its flags. Without `--sweep`, there is one, and no key.
pub(super) struct Sweep {
    key: Option<String>,
    pub(super) variants: Vec<(String, Flags)>,
}

impl Sweep {
    /// `refusal` says why a key can't be swept here, if so.
    pub(super) fn new(
        text: Option<&str>,
        base: Flags,
        refusal: impl Fn(&str) -> Option<&'static str>,
    ) -> Result<Self, Failure> {
        match text {
            Some(text) => variants(text, &base, refusal),
            None => Ok(Self { key: None, variants: vec![(String::new(), base)] }),
        }
    }

    /// `measure` is given each variant's place and folder, and `join` makes one result of theirs.
    pub(super) fn run(
        &self,
        folder: &Path,
        mut measure: impl FnMut(usize, &Path) -> Result<Measured, Failure>,
        join: impl Fn(String, &[(String, RunResult)]) -> Option<RunResult>,
    ) -> Result<Measured, Failure> {
        let Some(key) = &self.key else {
            return measure(0, folder);
        };
        let mut names = Vec::new();
        let (results, fault) = in_turn(
            self.variants.len(),
            |place| {
                let value = &self.variants[place].0;
                terminal::say(format_args!("{key} = {value}"));
                names.push(value.clone());
                folder.join(folder_name(place, key, value))
            },
            measure,
        );
        match join(key.clone(), &Vec::from_iter(names.into_iter().zip(results))) {
            Some(result) => Ok((result, fault)),
            None => Err(fault.expect("only a fault ends a sweep before its first value")),
        }
    }
}

fn variants(
    text: &str,
    base: &Flags,
    refusal: impl Fn(&str) -> Option<&'static str>,
) -> Result<Sweep, Failure> {
    let bad = |cause: &str| {
        Failure::input(format_args!("--sweep {}: {cause}", setting_without_password(text)))
    };
    let (key, values) = text
        .split_once('=')
        .map_or((text, Vec::new()), |(key, values)| (key.trim(), split(values)));
    if values.is_empty() || values.len() > MAX_VALUES || values.contains(&"") {
        return Err(bad(&format!("there must be 1 to {MAX_VALUES} values"))
            .help("write --sweep KEY=A,B,C, as in --sweep window=1,10,99"));
    }
    if let Some(why) =
        text.contains("password").then_some("this key can't be swept").or(refusal(key))
    {
        return Err(bad(why));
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
    Ok(Sweep {
        key: Some(key.into()),
        variants: values.into_iter().map(variant).collect::<Result<_, Failure>>()?,
    })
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
fn folder_name(place: usize, key: &str, value: &str) -> String {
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
