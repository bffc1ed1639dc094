//! How two results differ in what they were measured on.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::result::RunResult;

const LISTED: usize = 4;

pub(super) fn differences(before: &RunResult, after: &RunResult) -> Vec<String> {
    let aspects = |result: &RunResult| {
        let setup = &result.setup;
        let command = if result.capacity.is_some() {
            "capacity"
        } else if result.hotpath.is_some() {
            "hotpath"
        } else {
            "run or load"
        };
        [
            (
                "machines",
                json!({ "": setup.machine, "hosts": result.cluster.as_ref().map(|cluster| Vec::from_iter(cluster.hosts.iter().map(|host| (host.role, &host.machine)))) }),
            ),
            (
                "profiles",
                json!({ "trace": setup.trace.as_ref().map(|trace| json!([trace.checksum, trace.speed])), "": setup.settings }),
            ),
            (
                "set-ups",
                json!({
                    "command": command, "io": setup.io, "shards": setup.shards, "generators": setup.generators, "transport": setup.transport,
                    "durability": setup.durability, "target": setup.target, "build": setup.build.profile, "centres": result.centres(),
                }),
            ),
        ]
    };
    let differing = aspects(before).into_iter().zip(aspects(after)).filter_map(
        |((aspect, before), (_, after))| {
            let mut keys = BTreeMap::new();
            [&before, &after].into_iter().enumerate().for_each(|(side, value)| {
                leaves(value, "", &mut |key, value| {
                    keys.entry(key.to_owned()).or_insert([const { Value::Null }; 2])[side] =
                        value.clone()
                })
            });
            let differing: Vec<_> = keys
                .iter()
                .filter(|(_, [one, other])| one != other)
                .map(|(key, [one, other])| format!("{key} {one} and {other}"))
                .collect();
            let more = differing
                .len()
                .checked_sub(LISTED + 1)
                .map_or(String::new(), |more| format!("; and {} more", more + 1));
            (!differing.is_empty()).then(|| {
                format!(
                    "the {aspect} differ: {}{more}",
                    differing[..differing.len().min(LISTED)].join("; ")
                )
            })
        },
    );
    let interrupted = [before, after]
        .iter()
        .any(|result| result.timing.interrupted)
        .then(|| "a run was interrupted".to_owned());
    differing.chain(interrupted).collect()
}

fn leaves(value: &Value, path: &str, leaf: &mut dyn FnMut(&str, &Value)) {
    let mut into =
        |step: &str, value| leaves(value, format!("{path}.{step}").trim_matches('.'), leaf);
    match value {
        Value::Object(fields) => fields.iter().for_each(|(key, value)| into(key, value)),
        Value::Array(items) if items.iter().any(Value::is_object) => {
            items.iter().enumerate().for_each(|(index, item)| into(&index.to_string(), item))
        }
        _ => leaf(path, value),
    }
}
