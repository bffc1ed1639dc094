//! `smscbench load` against servers that we did not write.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use serde_json::{Value, json};

use crate::support::*;

const SECOND: &str = "--duration 1s --set load.warmup=0s --json";

/// The npm package `smpp` as a server, and its URL without a password.
pub(crate) fn npm_smpp(mut options: Value) -> (Running, String) {
    options["password"] = "s3cret".into();
    let mut node = Command::new("node");
    node.arg(fixture("../interop/smpp_server.js"))
        .arg(options.to_string())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped());
    let (mut server, mut port) =
        (Running::from(node.spawn().expect("Node.js is not installed")), String::new());
    BufReader::new(server.child().stdout.as_mut().unwrap()).read_line(&mut port).unwrap();
    (
        server,
        format!(
            "smpp://client@127.0.0.1:{}",
            port.trim().parse::<u16>().expect("run `npm ci` in tests/interop")
        ),
    )
}

fn load(sandbox: &Sandbox, arguments: &str) -> Finished {
    sandbox
        .command(&format!("load {arguments}"))
        .env("SMSCBENCH_PASSWORD", "s3cret")
        .output()
        .unwrap()
        .into()
}

fn counts<const N: usize>(result: &Value, names: [&str; N]) -> [u64; N] {
    names
        .map(|name| result["counts"][name].as_u64().unwrap_or_else(|| panic!("{name} in {result}")))
}

#[test]
#[ignore = "needs Node.js with the npm package smpp"]
fn npm_smpp_is_loaded_with_its_refusals_counted_and_its_receipts_timed() {
    let (sandbox, (_server, url)) = (Sandbox::new(), npm_smpp(json!({ "throttle": 10 })));
    let finished = load(
        &sandbox,
        &format!(
            "--target {url} {SECOND} --out out --generators 2 --set load.sessions=3 --set slo.max_rejected=0.1"
        ),
    );
    let result = finished.json(0);
    assert_eq!(
        counts(&result, ["offered", "accepted", "rejected", "delivered", "pending"]),
        [1000, 900, 100, 900, 0]
    );
    assert_eq!(result["refusals"], json!({ "ESME_RTHROTTLED (throttled)": 100 }));
    assert_eq!(
        [
            &result["sessions"]["throttled"],
            &result["latency_us"]["receipt"]["count"],
            &result["receipts"]["unexpected"]
        ],
        [100, 900, 0]
    );
    let saved = fs::read_dir(sandbox.path("out"))
        .unwrap()
        .map(|file| fs::read_to_string(file.unwrap().path()).unwrap());
    assert!(saved.chain([finished.stdout, finished.stderr]).all(|text| !text.contains("s3cret")));

    sandbox.run(&format!("load --target {url}")).assert_error(2, "ESME_RINVPASWD");
}

#[test]
#[ignore = "needs Node.js with the npm package smpp"]
fn a_server_that_hangs_up_is_dialled_again() {
    let (_server, url) = npm_smpp(json!({ "hangUp": 300 }));
    let result =
        load(&Sandbox::new(), &format!("--target {url} {SECOND} --set traffic.receipts=0")).json(1);
    let [accepted, unanswered, unsent] = counts(&result, ["accepted", "unanswered", "unsent"]);
    assert!(unanswered > 0 && (accepted + unanswered, unsent) == (1000, 0));
    assert_eq!(
        [&result["sessions"]["reconnections"], &result["sessions"]["cut_off"]],
        [1, unanswered]
    );
}

/// Only the lower bound is the claim, and a busy host can't break that.
#[test]
#[ignore = "needs Node.js with the npm package smpp"]
fn a_server_that_freezes_for_one_second_of_five_has_a_p99_of_nearly_that_second() {
    let (_server, url) = npm_smpp(json!({ "freeze": 2000 }));
    let result = load(
        &Sandbox::new(),
        &format!("--target {url} --duration 5s --set load.warmup=0s --set load.window=10 --json"),
    )
    .json(0);
    assert!(
        result["latency_us"]["accept"]["p99"].as_f64() > Some(930_000.0),
        "{}",
        result["latency_us"]
    );
}

#[test]
#[ignore = "needs Node.js with the npm package smpp"]
fn a_gateway_is_measured_from_the_account_to_the_sink() {
    let (sandbox, [sink]) = (Sandbox::new(), free_ports());
    let (_server, url) = npm_smpp(json!({ "upstream": sink }));
    let texts =
        "--set traffic.length={min=1,max=300} --set traffic.alphabet={gsm7=1,ucs2=1,8bit=1}";
    let result =
        load(&sandbox, &format!("--target {url} --sink 127.0.0.1:{sink} {SECOND} {texts}")).json(0);
    let [offered, delivered, lost, corrupted] =
        counts(&result, ["offered", "delivered", "lost", "corrupted"]);
    assert!(offered > 900 && [delivered, lost, corrupted] == [offered, 0, 0]);
    assert_eq!(
        [&result["receipts"]["received"], &result["latency_us"]["delivery"]["count"]],
        [offered; 2]
    );
}

#[test]
#[ignore = "needs Kannel"]
fn kannel_relays_from_the_sink_back_to_it_in_either_protocol() {
    for smsc in [
        "smsc = smpp\nsystem-type = \"\"\nmax-pending-submits = 50",
        "smsc = emi\nflow-control = 0\nwindow = 50",
    ] {
        let (sandbox, [sink, admin, boxes]) = (Sandbox::new(), free_ports());
        let template = fs::read_to_string(fixture("../interop/kannel-relay.conf")).unwrap();
        sandbox.write(
            "kannel.conf",
            template
                .replace("{smsc}", smsc)
                .replace("{sink}", &sink.to_string())
                .replace("{admin}", &admin.to_string())
                .replace("{boxes}", &boxes.to_string()),
        );
        let mut bearerbox = Command::new("/usr/sbin/bearerbox");
        bearerbox
            .args(["--verbosity", "2"])
            .arg(sandbox.path("kannel.conf"))
            .stderr(File::create(sandbox.path("log")).unwrap());
        let _kannel = Running::from(bearerbox.spawn().expect("Kannel is not installed"));
        let finished = sandbox.run(&format!(
            "load --sink 127.0.0.1:{sink} {SECOND} --set traffic.length={{min=1,max=300}}"
        ));
        // Over UCP, Kannel now and then submits the second part of a text before the first.
        let result = finished.json(i32::from(finished.stdout.contains("out of order")));
        let reasons = result["verdict"]["reasons"].as_array().unwrap();
        assert!(
            reasons.iter().all(|reason| reason.to_string().contains("out of order")),
            "{reasons:?}"
        );
        let [offered, accepted, delivered, lost, duplicated] =
            counts(&result, ["offered", "accepted", "delivered", "lost", "duplicated"]);
        assert!(
            offered > 900 && [accepted, delivered, lost, duplicated] == [offered, offered, 0, 0]
        );
    }
}
