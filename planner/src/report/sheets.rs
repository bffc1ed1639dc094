//! Results as tables for a spreadsheet. A column is named by its key in the result.

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::result::{RunResult, Sweep};

/// The files that have any rows.
pub(super) fn of(results: &[(String, RunResult)]) -> Vec<(String, String)> {
    type Rows = fn(&RunResult) -> Vec<Value>;
    let sheets: [(&str, Rows); 8] = [
        ("alternatives", |result| {
            result
                .alternatives
                .as_ref()
                .map_or(Vec::new(), |alternatives| rows(&alternatives.values))
        }),
        ("summary", |result| vec![summary(result)]),
        ("flows", |result| rows(&result.flows)),
        ("series", |result| rows(&result.series)),
        ("spectrum", |result| rows(&result.spectrum)),
        ("repeats", |result| rows(&result.repeats)),
        ("trials", |result| {
            result.capacity.as_ref().map_or(Vec::new(), |capacity| rows(&capacity.trials))
        }),
        ("sweep", |result| {
            let Some(Sweep { key, values }) = &result.sweep else { return Vec::new() };
            values
                .iter()
                .map(|each| json!({ "key": key, "value": each.value, "capacity": each.capacity }))
                .collect()
        }),
    ];
    let sheet = |(name, rows): (&str, Rows)| {
        let labelled = results.iter().flat_map(|(label, result)| {
            rows(result).into_iter().map(move |row| json!({ "result": label, "": row }))
        });
        Some((format!("{name}.csv"), csv(labelled)?))
    };
    sheets.into_iter().filter_map(sheet).collect()
}

fn rows(items: &[impl Serialize]) -> Vec<Value> {
    items.iter().map(|item| json!(item)).collect()
}

fn summary(result: &RunResult) -> Value {
    let mut row = json!(result);
    row["setup"]["settings"].take();
    row["setup"]["command"] = super::setup::quoted(&result.setup.command).into();
    row["engine"]["busiest_shard"] = json!(result.busiest_shard());
    json!({ "answer": super::answer(result), "": row })
}

/// A column for each leaf that any row has a value in. Lists of objects have sheets of their own.
pub(super) fn csv(rows: impl Iterator<Item = Value>) -> Option<String> {
    let flat = |row: Value| {
        let mut cells = Map::new();
        flatten(row, "", &mut cells);
        cells
    };
    let (rows, mut columns): (Vec<_>, Map<_, _>) = (rows.map(flat).collect(), Map::new());
    columns.extend(rows.iter().flat_map(Map::keys).map(|key| (key.clone(), Value::Null)));
    // The byte-order mark is how Excel knows UTF-8.
    let mut writer = csv::Writer::from_writer(Vec::from("\u{FEFF}"));
    writer.write_record(columns.keys().map(|key| inert(key))).ok()?;
    for row in &rows {
        let cell = |key| {
            row.get(key)
                .map_or(String::new(), |value| value.as_str().map_or(value.to_string(), inert))
        };
        writer.write_record(columns.keys().map(cell)).ok()?;
    }
    String::from_utf8(writer.into_inner().ok()?).ok().filter(|_| !rows.is_empty())
}

fn flatten(value: Value, path: &str, cells: &mut Map<String, Value>) {
    match value {
        Value::Null => {}
        Value::Object(fields) => fields.into_iter().for_each(|(key, value)| {
            flatten(value, format!("{path}.{key}").trim_matches('.'), cells)
        }),
        Value::Array(items)
            if items.is_empty() || items.iter().any(|item| item.is_object() || item.is_array()) => {
        }
        Value::Array(items) => {
            let words: Vec<_> = items
                .iter()
                .map(|item| item.as_str().map_or(item.to_string(), String::from))
                .collect();
            cells.insert(path.into(), words.join(" / ").into());
        }
        leaf => drop(cells.insert(path.into(), leaf)),
    }
}

/// Text that no spreadsheet takes for a formula, not even one that divides cells at semicolons.
fn inert(text: &str) -> String {
    let part = |part: &str| {
        if part
            .trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        {
            format!("'{part}")
        } else {
            part.into()
        }
    };
    text.replace(char::is_control, " ").split(';').map(part).collect::<Vec<_>>().join(";")
}
