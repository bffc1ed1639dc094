//! `smscbench capacity`. How near it comes to a known capacity is shown in virtual time.

use std::fs;

use serde_json::{Value, json};

use crate::{foreign::npm_smpp, support::*};

const QUICK: &str = "--trial 300ms --duration 600ms --set load.warmup=100ms --json";

#[test]
fn a_sweep_searches_under_each_value_and_leaves_a_report_for_each() {
    let sandbox = Sandbox::new();
    let arguments = "line-rate --set account.throughput={messages=10,interval=\"100ms\"} --set account.window=5 --sweep sessions=2,8 --shards 1 --out out";
    let result = sandbox.run(&format!("capacity {arguments} {QUICK}")).json(0);
    assert_is_a_result(&result);
    for (place, sessions) in [2.0, 8.0].into_iter().enumerate() {
        let capacity = &result["sweep"]["values"][place]["capacity"];
        let [per_s, low, high] =
            ["per_s", "low", "high"].map(|key| capacity[key].as_f64().unwrap());
        // However the host stalls, a session's 600 ms hold the answers of seven intervals and of one window.
        assert!(
            0.0 < low && low <= per_s && per_s <= high && per_s <= 125.0 * sessions,
            "{capacity}"
        );
        let folder = sandbox.path(&format!("out/{}-sessions-{sessions}", place + 1));
        let own: Value =
            serde_json::from_slice(&fs::read(folder.join("result.json")).unwrap()).unwrap();
        assert_eq!(own["setup"]["settings"]["account"][0]["sessions"], sessions);
        assert!(own["capacity"] == *capacity && folder.join("report.html").exists());
    }
    assert_eq!(result["capacity"], result["sweep"]["values"][1]["capacity"]);
}

#[test]
#[ignore = "needs Node.js with the npm package smpp"]
fn a_foreign_centre_is_never_given_more_than_it_serves() {
    let (sandbox, (_server, url)) = (Sandbox::new(), npm_smpp(json!({ "serves": 1000 })));
    let mut command = sandbox.command(&format!(
        "capacity --target {url} --set load.sessions=1 --set load.window=5 --set traffic.receipts=0 {QUICK}"
    ));
    let result =
        Finished::from(command.env("SMSCBENCH_PASSWORD", "s3cret").output().unwrap()).json(0);
    assert_is_a_result(&result);
    assert!(
        (1.0..=1000.0).contains(&result["capacity"]["per_s"].as_f64().unwrap()),
        "{}",
        result["capacity"]
    );
}

#[test]
fn a_bad_sweep_is_refused_before_any_trial() {
    let sandbox = Sandbox::new();
    for (arguments, words) in [
        ("--sweep window", "there must be 1 to 64 values"),
        ("--sweep window=10,0", "account.window=0"),
        ("--sweep shards=1,many", "`many` is no count"),
        ("--sweep load.sesions=1,2", "sessions"),
        ("--sweep shards=1,2 --target smpp://127.0.0.1:1", "the target's own"),
        ("--rate 100", "takes no --rate"),
        ("--trial 0s", "from 100ms"),
    ] {
        sandbox.run(&format!("capacity {arguments}")).assert_error(2, words);
    }
    assert!(!sandbox.path("results").exists());
}
