//! `--store`, on real files.

use std::{fs, path::PathBuf};

use rustix::process::{Resource, Rlimit, Signal, prlimit};
use smscbench_wire::smpp::{Command, Status};

use crate::{peers::*, support::*};

const SERVE: &str = "--store store --network external --shards 1";

/// The one segment of a store in which 50 messages wait.
fn fifty(sandbox: &Sandbox) -> PathBuf {
    let (server, listen) = sandbox.serve_all(SERVE);
    let mut client = Client::bind(&listen, "26100", "bench123").unwrap();
    assert!((2..52).all(|number| client.status_of(1, number) == Status::OK));
    sandbox
        .run(&format!("serve --ephemeral {SERVE}"))
        .assert_error(3, "store is in use by another process");
    sandbox.run("run --store store").assert_error(3, "store is in use by another process");
    server.signal(Signal::TERM).assert_error(0, "kept in the journal 50");
    assert_eq!(client.receive().unwrap().command, Command::UNBIND);
    fs::read_dir(sandbox.path("store")).unwrap().next().unwrap().unwrap().path()
}

fn deliver_all(sandbox: &Sandbox, flags: &str) -> (Vec<u32>, String) {
    let (server, listen) = sandbox.serve_all(&format!("{SERVE} {flags}"));
    let network = switch(&listen);
    assert!(eventually(|| metric(&listen, "waiting") == 0.0));
    let log = server.signal(Signal::TERM).stderr;
    (network.join().unwrap(), log)
}

#[test]
fn damage_stops_the_start_with_its_place_and_salvage_counts_it() {
    let sandbox = Sandbox::new();
    let segment = fifty(&sandbox);
    let mut bytes = fs::read(&segment).unwrap();
    let middle = bytes
        .windows(5)
        .enumerate()
        .filter(|(_, word)| word == &[0x05, 0x81, 0x62, 0x01, 0xF0])
        .nth(25)
        .unwrap()
        .0;
    bytes[middle] ^= 1;
    fs::write(&segment, bytes).unwrap();
    let refused = sandbox.run(&format!("serve --ephemeral {SERVE}"));
    refused.assert_error(2, "00000001.journal: the journal is damaged at offset ");
    refused.assert_error(2, "--salvage");
    let (arrived, log) = deliver_all(&sandbox, "--salvage");
    assert!(
        arrived.len() == 49
            && arrived.is_sorted()
            && log.contains("1 damaged place: at least 1 record lost"),
        "{arrived:?} {log}"
    );
}

#[test]
fn a_file_that_cannot_grow_refuses_messages_and_loses_none() {
    let sandbox = Sandbox::new();
    fifty(&sandbox);
    let (mut server, listen) = sandbox.serve_all(SERVE);
    prlimit(Some(server.pid()), Resource::Fsize, Rlimit { current: Some(0), maximum: Some(0) })
        .unwrap();
    let mut client = Client::bind(&listen, "26100", "bench123").unwrap();
    assert_eq!([100, 101].map(|number| client.status_of(1, number)), [Status::SYSTEM_ERROR; 2]);
    assert!(eventually(
        || get(&listen, "/healthz") == (503, "the journal cannot be written\n".into())
    ));
    drop(client);
    server.signal(Signal::TERM).assert_error(3, "File too large");
    assert_eq!(deliver_all(&sandbox, "").0, Vec::from_iter(2..52));
}

#[test]
fn a_journal_of_the_first_version_opens_whole() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("store")).unwrap();
    for file in fs::read_dir(fixture("journal-v1")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), sandbox.path("store").join(file.file_name())).unwrap();
    }
    let (arrived, log) = deliver_all(&sandbox, "");
    assert!(
        arrived == [4, 5, 6] && log.contains("restored 3 messages and 1 report"),
        "{arrived:?} {log}"
    );
}

#[test]
fn a_run_with_a_journal_has_the_ledger_of_one_without() {
    let sandbox = Sandbox::new();
    let run = |flags: &str| sandbox.run(&format!("run {BRIEF} --json {flags}")).json(0);
    let plain = run("--shards 1");
    for flags in ["--shards 1 --io epoll", "--shards 3", "--shards 2 --transport memory"] {
        let result = run(&format!("{flags} --store store"));
        assert_is_a_result(&result);
        assert_eq!(
            (&result["setup"]["durability"], &result["receipts"]),
            (&"journal".into(), &plain["receipts"])
        );
        assert!(
            ["delivered", "expired", "failed"]
                .iter()
                .all(|fate| result["counts"][fate] == plain["counts"][fate])
        );
        assert!(result["engine"]["shards"][0]["counters"]["journal_syncs"].as_u64() > Some(10));
    }
}
