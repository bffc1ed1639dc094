//! Operating `serve`: metrics, logs, reloads, and peers that misbehave.

use std::{
    io::Write,
    process::{Command as Process, Stdio},
    time::Duration,
};

use rustix::process::{Signal, kill_process};
use smscbench_wire::{
    AddressType,
    smpp::{self, Command, Party, ShortMessage, Status},
};

use crate::{peers::*, support::*};

fn accounts(second: &str) -> String {
    format!(
        "[[account]]\nshort_number = \"26100\"\npassword = \"hush1234\"\n[[account]]\npassword = \"hush5678\"\n{second}"
    )
}

#[test]
fn sighup_reloads_the_accounts_and_a_bad_file_leaves_them_in_force() {
    let sandbox = Sandbox::new();
    sandbox.write("centre.toml", accounts("short_number = \"26200\""));
    let (mut server, listen) = sandbox.serve_all("centre.toml --shards 2");
    let mut client = Client::bind(&listen, "26100", "hush1234").unwrap();
    assert_eq!(Client::bind(&listen, "26100", "hush9999").err(), Some(Status::BAD_PASSWORD));

    sandbox.write("centre.toml", accounts("short_number = \"26300\""));
    kill_process(server.pid(), Signal::HUP).unwrap();
    assert!(eventually(|| Client::bind(&listen, "26300", "hush5678").is_ok()));
    assert_eq!(Client::bind(&listen, "26200", "hush5678").err(), Some(Status::BAD_SYSTEM_ID));

    sandbox.write("centre.toml", accounts("short_number = \"26400\"\npassword = \"hush0000"));
    kill_process(server.pid(), Signal::HUP).unwrap();
    let log = server.await_log("the accounts stay as they were: centre.toml:");
    assert!(
        client.status_of(1, 2) == Status::OK
            && eventually(|| Client::bind(&listen, "26300", "hush5678").is_ok())
    );
    assert!(
        log.contains("refused a login")
            && log.contains("reloaded 2 accounts")
            && !log.contains("hush"),
        "{log}"
    );
}

#[test]
fn a_rejected_message_is_logged_with_its_account_code_and_cause() {
    let sandbox = Sandbox::new();
    let (server, listen) = sandbox.serve_all("--shards 2");
    let mut client = Client::bind(&listen, "26100", "bench123").unwrap();
    let to_nobody = ShortMessage {
        destination: Party::new(AddressType::UNKNOWN, b"26999"),
        short_message: b"private",
        ..ShortMessage::default()
    };
    for message in [to_nobody, ShortMessage { priority_flag: 4, ..to_nobody }] {
        client.send(|out| message.encode(Command::SUBMIT_SM, 2, out));
        assert_ne!(client.receive().unwrap().status, Status::OK);
    }
    drop(client);
    let log = server.signal(Signal::TERM).stderr;
    let count = |words| log.matches(words).count();
    assert_eq!(
        [
            "rejected a message",
            "account=26100 code=ESME_RINVDSTADR",
            "the recipient is no number",
            "account=26100 code=ESME_RINVPRTFLG",
            "private"
        ]
        .map(count),
        [2, 1, 1, 1, 0],
        "{log}"
    );
}

#[test]
fn links_are_logged_unless_the_network_is_built_in() {
    let sandbox = Sandbox::new();
    for (network, lines) in [("builtin", 0), ("external", 1)] {
        let (server, listen) = sandbox.serve_all(&format!("--shards 1 --network {network}"));
        let _switch = (network == "external").then(|| switch(&listen));
        assert!(eventually(|| metric(&listen, "links") > 0.0));
        let log = server.signal(Signal::TERM).stderr;
        assert_eq!(log.matches("a switch has bound").count(), lines, "{log}");
        assert!(log.matches("a link has ended").count() <= lines, "{log}");
    }
}

#[test]
fn metrics_count_and_health_is_told() {
    let sandbox = Sandbox::new();
    let (mut server, listen) = sandbox.serve_all("--shards 2");
    let mut client = Client::bind(&listen, "26100", "bench123").unwrap();
    assert!((2..12).all(|number| client.status_of(number, number) == Status::OK));
    assert!(eventually(|| ["accepted_total", "delivered_total", "waiting", "sessions"]
        .map(|name| metric(&listen, name))
        == [10.0, 10.0, 0.0, 1.0]));
    assert_eq!([get(&listen, "/healthz").0, get(&listen, "/other").0], [200, 404]);
    server.await_log("waiting 0 in 0.0 MiB; sessions 1");
}

#[test]
#[ignore = "needs the Python package prometheus_client"]
fn the_metrics_are_read_by_prometheuss_own_client() {
    let sandbox = Sandbox::new();
    let (_server, listen) = sandbox.serve_all("--shards 2");
    let mut python = Process::new("python3")
        .arg(fixture("../interop/read_metrics.py"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    python.stdin.take().unwrap().write_all(get(&listen, "/metrics").1.as_bytes()).unwrap();
    let families = Finished::from(python.wait_with_output().unwrap()).json(0);
    assert_eq!(
        (&families["smscbench_accepted"], &families["smscbench_waiting"]),
        (&serde_json::json!(["counter", 2]), &serde_json::json!(["gauge", 2]))
    );
    assert!(families.as_object().unwrap().values().all(|family| family[0] != "unknown"));
}

#[test]
fn a_peer_that_does_not_read_is_cut_off_and_others_do_not_notice() {
    let sandbox = Sandbox::new();
    let (mut server, listen) = sandbox.serve_all("--shards 1");
    let [mut deaf, mut other] =
        [(); 2].map(|()| Client::bind(&listen, "26100", "bench123").unwrap());
    deaf.0.set_write_timeout(Some(Duration::from_secs(1))).unwrap();
    let flood = |out: &mut Vec<u8>| {
        (0..4096).for_each(|sequence| {
            smpp::encode_header(Command::ENQUIRE_LINK, Status::OK, sequence, out)
        })
    };
    assert!((0..2000).any(|_| !deaf.send(flood)));
    assert_eq!(other.status_of(1, 2), Status::OK);
    server.await_log("cut off a peer that does not read");
    assert!(eventually(|| metric(&listen, "sessions") == 1.0));
}
