//! `--pcap`, and every stack as tshark reads it.

use std::{collections::BTreeSet, fs, process::Command};

use rustix::process::Signal;
use serde_json::Value;

use crate::support::*;

/// Attempts that need segments, absent subscribers with their alerts, and messages from handsets.
fn capture(sandbox: &Sandbox, settings: &str) -> Value {
    let texts = "--set traffic.length=160 --set traffic.alphabet=gsm7 --set subscribers.count=60";
    sandbox
        .run(&format!(
            "run {BRIEF} --rate 300 {texts} --shards 1 --pcap run.pcap --json {settings}"
        ))
        .json(0)
}

/// Only Wireshark's decoder of MAP shows the operation codes of TCAP's components.
const ALL_AS_MAP: &[&str] = &["-o", "gsm_map.tcap.ssn:8,12"];

/// A line for each packet that passes `filter`, with its `fields`.
fn tshark(sandbox: &Sandbox, options: &[&str], filter: &str, fields: &str) -> Vec<String> {
    let mut tshark = Command::new("tshark");
    tshark.args(options);
    tshark
        .args(["-n", "-T", "fields", "-E", "separator=|", "-Y", filter, "-r"])
        .arg(sandbox.path("run.pcap"));
    let output = tshark
        .args(fields.split(' ').flat_map(|field| ["-e", field]))
        .output()
        .expect("tshark is not installed");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().map(String::from).collect()
}

#[track_caller]
fn assert_has(sandbox: &Sandbox, filter: &str, fields: &str, expected: &[&str]) {
    let found = BTreeSet::from_iter(tshark(sandbox, ALL_AS_MAP, filter, fields));
    assert!(expected.iter().all(|&line| found.contains(line)), "{found:#?}");
}

fn assert_is_whole(sandbox: &Sandbox, result: &Value, protocol: &str) {
    let signalling = &result["network"]["signalling"];
    let counted: u64 = ["messages_from_centre", "messages_to_centre"]
        .iter()
        .map(|way| signalling[way].as_u64().unwrap())
        .sum();
    let packets = tshark(sandbox, &[], protocol, "_ws.malformed _ws.expert.message");
    // Wireshark knows no SMS-MAP.
    let unknown =
        [248, 249, 250, 251].map(|code| format!("_ws.malformed|Unknown invokeData {code}"));
    assert!(
        packets.iter().all(|packet| packet.starts_with('|') || unknown.contains(packet)),
        "{:?}",
        BTreeSet::from_iter(&packets)
    );
    // The answers to the unbinds come after the books are closed.
    assert!(
        (counted..=counted + 16).contains(&(packets.len() as u64)),
        "{} of {signalling}",
        packets.len()
    );
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_sms_map_on_m3ua_sccp_and_tcap() {
    let sandbox = Sandbox::new();
    let result = capture(&sandbox, "--set network.stack=sms-map-v2");
    assert_is_whole(&sandbox, &result, "m3ua");
    assert_has(
        &sandbox,
        "m3ua",
        "m3ua.message_class m3ua.message_type m3ua.info_string",
        &["3|1|xxxxxxxx", "3|4|", "4|1|", "4|3|", "0|1|", "1|1|", "3|2|"],
    );
    let addresses = "m3ua.protocol_data_opc m3ua.protocol_data_si sccp.message_type sccp.calling.digits sccp.calling.ssn sccp.called.digits sccp.called.ssn";
    assert_has(
        &sandbox,
        "sccp",
        addresses,
        &["1|3|0x11|9990000100|12|9990000200|8", "2|3|0x09|9990000200|8|9990000100|12"],
    );
    let dialogues = "tcap.begin_element tcap.continue_element tcap.end_element tcap.application_context_name tcap.result gsm_old.localValue";
    let expected = [
        "1|||0.4.0.0.1.0.25.2||250",
        "1|||0.4.0.0.1.0.21.2||249",
        "1|||0.4.0.0.1.0.23.2||251",
        "||1|0.4.0.0.1.0.25.2|0|56,248",
        "|1||0.4.0.0.1.0.25.2|0|",
        "|1||||250",
    ];
    assert_has(&sandbox, "tcap", dialogues, &expected);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_the_fallback_to_version_1_and_clause_2_on_tcap() {
    let sandbox = Sandbox::new();
    let result = capture(&sandbox, "--set network.stack=sms-map-v2 --set network.switch_version=1");
    assert_is_whole(&sandbox, &result, "m3ua");
    assert_has(
        &sandbox,
        "tcap",
        "tcap.p_abortCause tcap.application_context_name gsm_old.localValue",
        &["3||", "||250", "||27", "||251"],
    );
    let result = capture(&sandbox, "--set network.stack=tcap");
    assert_is_whole(&sandbox, &result, "m3ua");
    assert_has(
        &sandbox,
        "tcap",
        "tcap.begin_element gsm_old.localValue",
        &["1|1", "1|2", "1|3", "|1", "|29"],
    );
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_osi_from_tpkt_up_to_acse() {
    let sandbox = Sandbox::new();
    let result = capture(
        &sandbox,
        "--set network.stack=osi --set network.association=transient --set network.unbind_guard=10ms",
    );
    assert_is_whole(&sandbox, &result, "tpkt");
    let fields = "cotp.type ses.type pres.abstract_syntax_name acse.aSO_context_name acse.result acse.reason";
    let expected = [
        "0x0e|||||",
        "0x0d|||||",
        "0x0f|13|2.2.1.0.1,1.3.40.0.4.6.0|1.3.40.0.4.4.1||",
        "0x0f|13|2.2.1.0.1,1.3.40.0.4.6.0|1.3.40.0.4.4.0||",
        "0x0f|14||1.3.40.0.4.4.1|0|",
        "0x0f|1,1||||",
        "0x0f|9||||0",
        "0x0f|10||||0",
    ];
    assert_has(&sandbox, "tpkt", fields, &expected);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_smpp_and_ucp_with_their_passwords_blanked() {
    let sandbox = Sandbox::new();
    capture(&sandbox, "");
    assert_has(
        &sandbox,
        "smpp",
        "smpp.command_id smpp.password _ws.malformed",
        &["0x00000009|xxxxxxxx|", "0x00000004||", "0x00000005||"],
    );
    capture(&sandbox, "--set traffic.protocol=ucp");
    assert_has(
        &sandbox,
        "ucp",
        "ucp.hdr.OT ucp.parm.PWD _ws.malformed",
        &["60|xxxxxxxx|", "51||", "52||"],
    );
}

#[test]
fn no_capture_has_a_password_and_each_can_be_imported() {
    let sandbox = Sandbox::new();
    for (stack, protocol) in [
        ("smrse", "smpp"),
        ("sms-map-v1", "ucp"),
        ("osi --set network.association=transient", "smpp"),
    ] {
        let settings = format!("--set network.stack={stack}");
        let (server, listen) =
            sandbox.serve_all(&format!("--network external --pcap serve.pcap {settings}"));
        let [target, network] = [protocol, "network"].map(|name| listen[name].as_str().unwrap());
        sandbox.run(&format!("load --target {protocol}://{target} --network {network} --rate 500 --duration 200ms --set load.warmup=0s --pcap load.pcap --json {settings}")).json(0);
        server.signal(Signal::TERM);
        for file in ["serve.pcap", "load.pcap"] {
            let text = String::from_utf8_lossy(&fs::read(sandbox.path(file)).unwrap()).into_owned();
            assert!(
                !text.contains("bench123")
                    && !text.contains("62656E6368313233")
                    && text.contains("xxxxxxxx"),
                "{file} of {stack}"
            );
            sandbox.run(&format!("trace import {file} -o captured.trace"));
            assert_eq!(
                sandbox.run("trace show captured.trace --json").json(0)["messages"],
                100,
                "{file} of {stack}"
            );
            fs::remove_file(sandbox.path("captured.trace")).unwrap();
        }
    }
}

#[test]
fn a_capture_stays_within_its_limit() {
    let sandbox = Sandbox::new();
    let finished = sandbox.run("run line-rate --rate 20000 --duration 500ms --set load.warmup=0s --pcap run.pcap --pcap-limit 1MiB --json");
    finished.json(0);
    assert!(
        (1 << 19..=1 << 20).contains(&fs::metadata(sandbox.path("run.pcap")).unwrap().len())
            && finished.stderr.contains("only the first")
    );
    sandbox.run("run --pcap missing/run.pcap").assert_error(3, "cannot write missing/run.pcap");
    sandbox
        .run("run --set network.stack=sms-map-v1 --set centre.answer_timeout=5s")
        .assert_error(2, "T-fmtsm");
}
