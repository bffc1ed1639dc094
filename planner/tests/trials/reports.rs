//! What a report must say of a result, and what it must not.

use std::fs;

use serde_json::json;
use smscbench_planner::{
    report::{Format, Report},
    result::{Capacity, RunResult, Sweep},
};

use crate::world::plain_result;

fn markdown(result: RunResult) -> String {
    let folder = tempfile::tempdir().unwrap();
    Report::new(&[("one".into(), result)]).save(folder.path(), &[Format::Markdown]).unwrap();
    fs::read_to_string(folder.path().join("report.md")).unwrap()
}

fn with_capacity(limited_by: &str) -> RunResult {
    let capacity = json!({
        "per_s": 700, "low": 700, "high": 777, "limited_by": limited_by, "because": "it was full",
        "gsm_03_47": { "r_ok_load_per_min": 42_000, "r_error_load_per_min": 0 }, "trials": [],
    });
    let mut result = plain_result();
    result.capacity = Some(serde_json::from_value::<Capacity>(capacity).unwrap());
    result
}

#[test]
fn the_reason_for_a_failure_is_given_once() {
    for mut result in [plain_result(), with_capacity("target")] {
        result.verdict.pass = false;
        result.verdict.reasons = vec!["the backlog met later trials".into()];
        assert_eq!(markdown(result).matches("backlog met later trials").count(), 1);
    }
}

#[test]
fn a_sweep_gives_no_upper_end_where_the_generator_was_the_limit() {
    let values =
        [("1".into(), with_capacity("engine-cpu")), ("2".into(), with_capacity("generator"))];
    let report = markdown(Sweep::of("shards".into(), &values).unwrap());
    assert!(report.contains("| 1 | 700 | 777 |") && report.contains("| 2 | 700 | – |"), "{report}");
}
