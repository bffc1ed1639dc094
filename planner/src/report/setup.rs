//! How a result came about: its machine, its profile and its command.

use serde_json::Value;

use super::document::Table;
use crate::{
    result::{RunResult, Setup},
    words::{counted, mebibytes, percent, rate},
};

/// A profile may have a million ranges.
const LISTED_SETTINGS: usize = 200;

pub(super) fn machine(result: &RunResult) -> Table {
    let RunResult { setup, timing, .. } = result;
    let Setup { machine, build, .. } = setup;
    let processor = format!(
        "{} ({}), {} allowed",
        machine.cpu.as_deref().unwrap_or("unknown"),
        machine.architecture,
        counted(machine.allowed_cores.len(), "core")
    );
    let commit = build.commit.as_deref().unwrap_or_default();
    let build =
        format!("smscbench {} {commit}, {}, {}", build.version, build.profile, build.compiler);
    let engine = setup.shards.zip(setup.io.as_ref()).map(|(shards, io)| {
        threads(counted(shards, "shard"), io, setup.shard_cores.as_deref().unwrap_or_default())
    });
    let generators = counted(setup.generators.unwrap_or(1), "thread");
    let resident = result.engine.as_ref().and_then(|engine| engine.peak_resident_bytes);
    let signalling = result.network.as_ref().and_then(|network| network.signalling.as_ref());
    let [warmup, measured, drain] = [timing.warmup_s, timing.measured_s, timing.drain_s].map(rate);
    Table::of_pairs([
        ("Processor", Some(processor)),
        ("Memory", machine.memory_bytes.map(mebibytes)),
        ("Kernel", Some(machine.kernel.clone())),
        ("Build", Some(build)),
        ("Engine", engine),
        ("Engine's peak memory", resident.map(mebibytes)),
        ("Durability", setup.durability.clone()),
        ("Journal", result.journal()),
        ("Signalling", signalling.and_then(|signalling| signalling.in_words())),
        ("Target", setup.target.clone()),
        ("Sink", setup.sink.clone()),
        ("Generator", Some(threads(generators, &setup.generator_io, &setup.generator_cores))),
        ("Generator busy", result.generator.busy.map(percent)),
        ("Trace", setup.trace.as_ref().map(|trace| format!("{} ({})", trace.file, trace.checksum))),
        ("Seed", Some(setup.seed.to_string())),
        ("Started", Some(timing.started.clone())),
        ("Time", Some(format!("{warmup} s of warm-up, {measured} s measured, {drain} s of drain"))),
    ])
}

fn threads(count: String, io: &str, cores: &[usize]) -> String {
    let pinned = if cores.is_empty() { String::new() } else { format!(", on cores {cores:?}") };
    format!("{count}, {io}{pinned}")
}

/// A row for each of the profile's tables.
pub(super) fn profile(result: &RunResult) -> Table {
    let sections = result.setup.settings.as_object().into_iter().flatten();
    let tables = sections.flat_map(|(name, value)| {
        value
            .as_array()
            .map_or(std::slice::from_ref(value), Vec::as_slice)
            .iter()
            .map(move |table| (name.as_str(), Some(inline(table, true))))
    });
    let more = tables
        .clone()
        .count()
        .checked_sub(LISTED_SETTINGS + 1)
        .map(|more| format!("{} more, in result.json", more + 1));
    Table::of_pairs(tables.take(LISTED_SETTINGS).chain([("and", more)]))
}

/// As TOML has it.
fn inline(value: &Value, bare: bool) -> String {
    match value {
        Value::Object(fields) => {
            let field = |(key, value)| format!("{key}\u{A0}=\u{A0}{}", inline(value, false));
            let fields = Vec::from_iter(fields.iter().map(field)).join(", ");
            if bare { fields } else { format!("{{ {fields} }}") }
        }
        Value::Array(items) => {
            let listed = items.iter().take(LISTED_SETTINGS).map(|item| inline(item, false));
            let more = if items.len() > LISTED_SETTINGS { ", …" } else { "" };
            format!("[{}{more}]", Vec::from_iter(listed).join(", "))
        }
        leaf => leaf.to_string(),
    }
}

/// For a POSIX shell.
pub(super) fn quoted(command: &[String]) -> String {
    let quoted = |word: &String| {
        let is_plain = !word.is_empty()
            && word.chars().all(|character| {
                character.is_ascii_alphanumeric() || "_-./:=,@%+".contains(character)
            });
        if is_plain { word.clone() } else { format!("'{}'", word.replace('\'', r"'\''")) }
    };
    command.iter().map(quoted).collect::<Vec<_>>().join(" ")
}
