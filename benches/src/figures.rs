//! Medians over rounds, and the files in `results/`.

use std::{env, fs, path::Path, sync::LazyLock};

use anyhow::{Context, Result};
use serde_json::{Value, json};
use smscbench_planner::result::RunResult;

/// Is to be forced as a program starts.
pub(crate) static TICKS_AT_START: LazyLock<[f64; 2]> = LazyLock::new(ticks);

/// Of all cores so far: those that the hypervisor has taken, and all.
fn ticks() -> [f64; 2] {
    let stat = fs::read_to_string("/proc/stat").unwrap_or_default();
    let counts = Vec::from_iter(
        stat.split_whitespace().skip(1).take(8).map(|count| count.parse().unwrap_or(0.0)),
    );
    [counts.last().copied().unwrap_or(0.0), counts.iter().sum()]
}

/// Delivered where the server delivers, and otherwise acknowledged.
pub fn rate(run: &RunResult) -> f64 {
    run.rates.carried_per_s().unwrap_or_default().round()
}

/// To two decimals.
pub fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

pub fn ratio(ours: f64, theirs: f64) -> f64 {
    rounded(ours / theirs)
}

/// Null if there are no values.
pub fn spread(values: impl IntoIterator<Item = f64>) -> Value {
    let mut values: Vec<_> = values.into_iter().collect();
    if values.is_empty() {
        return Value::Null;
    }
    values.sort_by(f64::total_cmp);
    let median = (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0;
    json!({ "median": median, "min": values[0], "max": values[values.len() - 1] })
}

/// Writes `figures` with the command that made them, and the build and machine of one of their runs.
pub fn save(path: &Path, program: &str, figures: Value, run: &RunResult) -> Result<()> {
    let command: Vec<_> = [program.to_owned()].into_iter().chain(env::args().skip(1)).collect();
    let [stolen, all] = [0, 1].map(|place| ticks()[place] - TICKS_AT_START[place]);
    let mut document =
        json!({ "schema_version": 1, "command": command, "steal_share": ratio(stolen, all) });
    for part in [figures, json!({ "build": run.setup.build, "machine": run.setup.machine })] {
        part.as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| document[key] = value.clone());
    }
    fs::write(path, format!("{document:#}\n"))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Prints and saves the spread of each figure over the rounds.
pub fn summarise(path: &Path, program: &str, rounds: &[(Value, RunResult)]) -> Result<()> {
    let (first, run) = rounds.first().context("there must be a round")?;
    let keys = first.as_object().into_iter().flat_map(|figures| figures.keys());
    let figures: Value = keys
        .map(|key| {
            (key.clone(), spread(rounds.iter().filter_map(|(figures, _)| figures[key].as_f64())))
        })
        .collect();
    println!("{figures:#}");
    save(path, program, figures, run)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_that_no_round_has_is_null() {
        assert_eq!(spread([]), Value::Null);
        assert_eq!(spread([4.0, 1.0]), json!({ "median": 2.5, "min": 1.0, "max": 4.0 }));
    }
}
