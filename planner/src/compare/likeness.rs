//! How two results differ in what they were measured on.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::result::RunResult;

const LISTED: usize = 4;

pub(super) fn differences(before: &RunResult, after: &RunResult) -> Vec<String> {
    let differing = aspects(before)
        .into_iter()
        .zip(aspects(after))
        .filter_map(|((aspect, before), (_, after))| warning(aspect, [before, after]));
    let interrupted = [before, after]
        .iter()
        .any(|result| result.timing.interrupted)
        .then(|| "a run was interrupted".to_owned());
    differing.chain(interrupted).collect()
}

/// An empty key adds nothing to the names of what is under it.
fn aspects(result: &RunResult) -> [(&'static str, Value); 3] {
    let setup = &result.setup;
    let command = if result.capacity.is_some() {
        "capacity"
    } else if result.hotpath.is_some() {
        "hotpath"
    } else {
        "run or load"
    };
    let hosts = result
        .cluster
        .as_ref()
        .map(|cluster| Vec::from_iter(cluster.hosts.iter().map(|host| (host.role, &host.machine))));
    let trace = setup.trace.as_ref().map(|trace| json!([trace.checksum, trace.speed]));
    let set_up = json!({
        "command": command,
        "io": setup.io,
        "shards": setup.shards,
        "generators": setup.generators,
        "transport": setup.transport,
        "durability": setup.durability,
        "target": setup.target,
        "build": setup.build.profile,
        "centres": result.centres(),
    });
    [
        ("machines", json!({ "": setup.machine, "hosts": hosts })),
        ("profiles", json!({ "trace": trace, "": setup.settings })),
        ("set-ups", set_up),
    ]
}

/// `None` if the sides are alike.
fn warning(aspect: &str, sides: [Value; 2]) -> Option<String> {
    let mut keys = BTreeMap::new();
    for (side, whole) in sides.iter().enumerate() {
        leaves(whole, "", &mut |key, value| {
            keys.entry(key.to_owned()).or_insert([const { Value::Null }; 2])[side] = value.clone()
        });
    }
    let shown = |value: &Value| if value.is_null() { "unset".into() } else { value.to_string() };
    let mut differing: Vec<_> = keys
        .iter()
        .filter(|(_, [one, other])| one != other)
        .map(|(key, [one, other])| format!("{key} {} and {}", shown(one), shown(other)))
        .collect();
    if differing.len() > LISTED {
        let more = differing.split_off(LISTED).len();
        differing.push(format!("and {more} more"));
    }
    (!differing.is_empty()).then(|| format!("the {aspect} differ: {}", differing.join("; ")))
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
