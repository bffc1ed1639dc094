//! `smscbench run`.

use std::fs;

use base64::Engine;
use hdrhistogram::{
    Histogram,
    serialization::{
        Deserializer,
        interval_log::{IntervalLogIterator, LogEntry},
    },
};
use rustix::process::{Signal, kill_process};
use serde_json::Value;
use smscbench_planner::result::RunResult;

use crate::support::*;

/// All but the attempts, whose number depends on timing.
fn ledger(result: &Value) -> (Value, Value) {
    let mut counts = result["counts"].clone();
    counts.as_object_mut().unwrap().remove("attempts").unwrap();
    (counts, result["receipts"].clone())
}

#[test]
fn the_ledger_is_the_same_with_1_2_and_8_shards_over_sockets_and_in_memory() {
    let sandbox = Sandbox::new();
    let reference = sandbox.run(&format!("run {BRIEF} --json --shards 1 --io epoll")).json(0);
    let counts = &reference["counts"];
    assert_eq!(
        [&counts["offered"], &counts["accepted"], &counts["pending"], &counts["lost"]],
        [2500, 2500, 0, 0]
    );
    assert!(
        ["delivered", "expired", "failed"].iter().all(|fate| counts[fate].as_u64() > Some(0)),
        "{counts}"
    );

    for (shards, transport) in [(2, "tcp"), (8, "tcp"), (1, "memory"), (2, "memory"), (8, "memory")]
    {
        let result = sandbox
            .run(&format!("run {BRIEF} --json --shards {shards} --transport {transport}"))
            .json(0);
        assert_eq!(ledger(&result), ledger(&reference), "{shards} shards over {transport}");
        assert_eq!(result["setup"]["transport"], transport);
        assert_eq!(result["notes"].to_string().contains("in memory"), transport == "memory");
        let accepted: Vec<_> = result["engine"]["shards"]
            .as_array()
            .unwrap()
            .iter()
            .map(|shard| shard["counters"]["accepted"].as_u64().unwrap())
            .collect();
        assert!(accepted.len() == shards && !accepted.contains(&0), "{accepted:?}");
    }
}

#[test]
fn a_run_prints_one_screen_and_leaves_a_result_whose_logs_add_up_to_it() {
    let sandbox = Sandbox::new();
    let finished = sandbox.run(&format!("run {BRIEF} --shards 1 --set account.password=hush1234"));
    assert_eq!(finished.code, Some(0), "{finished:?}");
    let lines: Vec<_> = finished.stdout.lines().collect();
    // The notes depend on the build and the host.
    let figures = lines
        .iter()
        .take_while(|line| !line.starts_with("Note") && !line.starts_with("Warning"))
        .count();
    assert!(
        figures <= 20
            && lines.iter().all(|line| line.chars().count() <= 80)
            && lines.contains(&"Verdict    PASS"),
        "{}",
        finished.stdout
    );

    let path = sandbox.path(lines.last().unwrap().strip_prefix("Result     ").unwrap());
    assert!(path.starts_with(sandbox.path("results/runs")));
    let text = fs::read_to_string(&path).unwrap();
    assert!(!text.contains("hush1234") && !text.contains("bench123"));
    let result: RunResult = serde_json::from_str(&text).unwrap();
    assert_eq!((result.rates.offered_per_s, result.latency_us.accept.count), (Some(2000.0), 2000));

    let mut total = Histogram::<u64>::new(3).unwrap();
    for entry in IntervalLogIterator::new(&fs::read(path.with_file_name("accept.hlog")).unwrap()) {
        if let LogEntry::Interval(interval) = entry.unwrap() {
            let bytes = base64::engine::general_purpose::STANDARD
                .decode(interval.encoded_histogram())
                .unwrap();
            total += Deserializer::new().deserialize::<u64, _>(&mut &bytes[..]).unwrap();
        }
    }
    assert_eq!(total.len(), 2000);
    assert!(
        (total.value_at_quantile(0.99) as f64 / 1e3 / result.latency_us.accept.p99.unwrap() - 1.0)
            .abs()
            < 0.01
    );
}

#[test]
fn line_rate_delivers_all_that_it_offers() {
    let result = Sandbox::new()
        .run("run line-rate --duration 300ms --set load.warmup=0s --shards 1 --json")
        .json(0);
    assert!(result["counts"]["offered"].as_u64() >= Some(8 * 99));
    assert_eq!(result["counts"]["delivered"], result["counts"]["offered"]);
}

#[test]
fn a_missed_objective_or_a_rejection_fails_the_run_with_its_reason() {
    let sandbox = Sandbox::new();
    for (setting, reason) in [
        ("slo.accept_p50=1ns", "slo.accept_p50 missed"),
        ("centre.home=9995", "most often mS-not-SC-Subscriber"),
    ] {
        let result = sandbox
            .run(&format!(
                "run {BRIEF} --shards 1 --json --set subscribers.unreachable=0 --set {setting}"
            ))
            .json(1);
        assert_eq!(result["verdict"]["pass"], false);
        assert!(
            matches!(&result["verdict"]["reasons"].as_array().unwrap()[..], [only] if only.to_string().contains(reason)),
            "{}",
            result["verdict"]
        );
    }
}

#[test]
fn a_rate_that_cannot_be_offered_fails_and_is_not_reported_as_reached() {
    let result = Sandbox::new()
        .run("run line-rate --rate 1e9 --duration 200ms --set load.warmup=0s --shards 1 --json")
        .json(1);
    let count = |name: &str| result["counts"][name].as_u64().unwrap();
    assert_eq!((count("offered"), count("accepted") + count("unsent")), (200_000_000, 200_000_000));
    assert!(
        result["rates"]["accepted_per_s"].as_f64() < Some(1e8)
            && result["latency_us"]["accept"]["p50"].as_f64() > Some(1e6)
    );
}

#[test]
fn ctrl_c_keeps_the_partial_result_and_leaves_no_child() {
    let sandbox = Sandbox::new();
    let mut run = sandbox
        .start(&format!("run {} --shards 1 --out partial --json", BRIEF.replace("1s", "1h")));
    run.await_load();
    let engine = only_child(run.pid());
    let result = run.signal(Signal::INT).json(1);
    assert!(has_ended(engine));
    assert_eq!(
        result,
        serde_json::from_slice::<Value>(&fs::read(sandbox.path("partial/result.json")).unwrap())
            .unwrap()
    );
    assert_eq!(
        (&result["timing"]["interrupted"], &result["verdict"]["reasons"]),
        (&true.into(), &["the run was interrupted"][..].into())
    );
    assert!(
        (result["rates"]["offered_per_s"].as_f64().unwrap() - 2000.0).abs() < 50.0
            && result["counts"]["delivered"].as_u64() > Some(0)
    );
}

#[test]
fn the_engine_does_not_outlive_a_killed_run() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("run sandbox --duration 1m --shards 1");
    run.await_load();
    let engine = only_child(run.pid());
    run.child().kill().unwrap();
    assert!(eventually(|| has_ended(engine)));
}

#[test]
fn a_run_whose_engine_dies_says_so() {
    let sandbox = Sandbox::new();
    let mut run = sandbox.start("run sandbox --duration 1m --shards 1 --json");
    run.await_load();
    kill_process(only_child(run.pid()), Signal::KILL).unwrap();
    let finished = run.take();
    finished.assert_error(3, "the engine process ended during the run (signal: 9");
    assert_eq!(finished.json(3)["verdict"]["pass"], false);
}

#[test]
fn a_result_of_version_1_still_opens_whole() {
    let stored: Value =
        serde_json::from_slice(&fs::read(fixture("result-v1.json")).unwrap()).unwrap();
    let read: RunResult = serde_json::from_value(stored.clone()).unwrap();
    assert_holds(&serde_json::to_value(read).unwrap(), &stored);
}

/// Everything in `old` is in `new`, which may have more keys.
fn assert_holds(new: &Value, old: &Value) {
    match old {
        Value::Object(fields) => {
            fields.iter().for_each(|(key, old)| assert_holds(new.get(key).expect(key), old))
        }
        Value::Array(items) => {
            items.iter().enumerate().for_each(|(index, old)| assert_holds(&new[index], old))
        }
        _ => assert_eq!(new, old),
    }
}

#[test]
fn a_delivery_objective_counts_the_messages_that_never_arrive() {
    let run = |objective: &str| {
        Sandbox::new().run(&format!("run sandbox --duration 300ms --set load.warmup=0s --set load.drain=300ms --set subscribers.unreachable=0.1 --set slo.{objective}=1h"))
    };
    let (median, tail) = (run("delivery_p50"), run("delivery_p99"));
    assert!(
        median.code == Some(0) && tail.code == Some(1) && tail.stdout.contains("slo.delivery_p99"),
        "{median:?} {tail:?}"
    );
}
