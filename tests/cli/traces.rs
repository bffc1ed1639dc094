//! Trace files, and their replay by `run` and `load`.

use std::fs;

use serde_json::json;

use crate::support::*;

fn with_version_1() -> (Sandbox, Vec<u8>) {
    let (sandbox, bytes) = (Sandbox::new(), fs::read(fixture("trace-v1.trace")).unwrap());
    sandbox.write("t", &bytes);
    (sandbox, bytes)
}

#[test]
fn a_trace_of_version_1_still_opens_and_replays() {
    let (sandbox, _) = with_version_1();
    let shown = sandbox.run("trace show t --json").json(0);
    assert_eq!(
        [&shown["messages"], &shown["span_s"], &shown["flows"]],
        [&json!(5), &json!(2.75), &json!({ "a2p": 2, "p2p": 1, "p2a": 2 })]
    );
    for (pace, offered) in [
        ("--speed 10", 5),
        ("--rate max", 5),
        ("--rate 1000", 5),
        ("--speed 10 --duration 100ms", 3),
        ("--loop --rate 1000 --duration 200ms --set load.warmup=0s", 200),
    ] {
        let result = sandbox.run(&format!("run sandbox --trace t {pace} --json")).json(0);
        assert_eq!(
            [
                &result["counts"]["offered"],
                &result["counts"]["delivered"],
                &result["latency_us"]["accept"]["count"]
            ],
            [offered; 3],
            "{pace}"
        );
        assert_eq!(result["setup"]["trace"]["checksum"], shown["checksum"]);
    }
}

#[test]
fn load_says_what_of_a_trace_it_cannot_offer() {
    let (sandbox, _) = with_version_1();
    let (_server, smpp, _) = sandbox.serve("--shards 1");
    let result =
        sandbox.run(&format!("load --target smpp://{smpp} --trace t --speed 20 --json")).json(0);
    assert_eq!([&result["counts"]["offered"], &result["counts"]["delivered"]], [2, 2]);
    assert!(
        result["notes"]
            .to_string()
            .contains("3 of the trace's 5 messages are left out: they start at a handset")
    );
}

#[test]
fn nothing_of_a_person_is_in_a_trace_unless_it_is_asked_for() {
    let sandbox = Sandbox::new();
    let holds = |flags: &str| {
        assert_eq!(
            sandbox
                .run(&format!("trace import {} -o t {flags}", fixture("records.csv").display()))
                .code,
            Some(0)
        );
        let bytes = fs::read(sandbox.path("t")).unwrap();
        // A text, a number as a sender, and a number as a recipient.
        [&b"STOPP"[..], &[0x74, 0x19, 0x32, 0x54, 0x76], &[0x67, 0x45, 0x23, 0x91, 0x47]]
            .map(|part| bytes.windows(part.len()).any(|window| window == part))
    };
    assert_eq!(
        [holds(""), holds("--keep-text"), holds("--keep-numbers")],
        [[false; 3], [true, false, false], [false, true, true]]
    );
}

#[test]
fn a_trace_that_is_cut_damaged_newer_or_none_is_refused() {
    let (sandbox, bytes) = with_version_1();
    let changed = |at: usize| {
        let mut bytes = bytes.clone();
        bytes[at] ^= 2;
        bytes
    };
    for (bytes, words) in [
        (bytes[..bytes.len() - 1].to_vec(), "t: the trace is cut off"),
        (bytes[..10].to_vec(), "t: the trace is cut off"),
        (changed(100), "t: the trace is damaged"),
        (changed(8), "a trace of version 3, and this smscbench reads version 1"),
        (b"time,from,to,text\n".to_vec(), "this is not a trace"),
        (Vec::new(), "this is not a trace"),
    ] {
        sandbox.write("t", bytes);
        sandbox.run("trace show t").assert_error(2, words);
        sandbox.run("run --trace t").assert_error(2, words);
    }
    sandbox.run("trace generate line-rate -o t").assert_error(2, "a trace needs a rate");
}

#[test]
fn the_centres_charging_records_make_a_trace_of_what_it_took() {
    let sandbox = Sandbox::new();
    let result =
        sandbox.run(&format!("run {BRIEF} --set centre.charging=charges.csv --json")).json(0);
    let imported = sandbox.run("trace import charges.csv -o t --json").json(0);
    let generated = sandbox.run("trace generate --rate 2000 --duration 1250ms -o t --json").json(0);
    assert_eq!(imported["messages"], result["counts"]["accepted"]);
    for key in ["flows", "alphabets", "length", "applications"] {
        assert_eq!(imported[key], generated[key]);
    }
    let old = fs::read_to_string(fixture("charging-v1.csv")).unwrap();
    sandbox.write("old.csv", &old);
    assert_eq!(
        sandbox.run("trace import old.csv -o t --json").json(0)["applications"],
        json!({ "26200": 1 })
    );
    sandbox.write("new.csv", old.replace("\n1,", "\n2,"));
    sandbox.run("trace import new.csv -o t").assert_error(2, "a charging record of version 2");
}

#[test]
fn a_replay_names_the_applications_that_another_account_plays() {
    let sandbox = Sandbox::new();
    let rows = "1773478800.1,2002,4790000001,20\n1773478800.2,26100,4790000002,20\n";
    sandbox.write("in.csv", format!("time,from,to,length\n{rows}"));
    sandbox.run("trace import in.csv -o t --json").json(0);
    let notes = sandbox.run("run sandbox --trace t --json").json(0)["notes"].to_string();
    assert!(notes.contains("accounts with other numbers: 2002 by 26100;"), "{notes}");
}

#[test]
fn a_trace_of_less_than_a_second_shows_no_mean_rate() {
    let (sandbox, _) = with_version_1();
    assert!(sandbox.run("trace show t").stdout.contains("Rate          mean "));
    let rows = "1773478800.1,26100,4790000001,20\n1773478800.2,26100,4790000002,20\n";
    sandbox.write("in.csv", format!("time,from,to,length\n{rows}"));
    let shown = sandbox.run("trace import in.csv -o t").stdout;
    assert!(shown.contains("Rate          busiest second 2\n"), "{shown}");
}
