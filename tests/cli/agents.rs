//! Runs on several hosts, around a real NATS server.

use std::{fs, process::Command};

use rustix::process::Signal;
use serde_json::Value;

use crate::{nats::*, support::*};

const LONG: &str = "--rate 2000 --duration 30s --set load.warmup=0s --set slo={}";

fn hosts(result: &Value) -> &[Value] {
    result["cluster"]["hosts"].as_array().unwrap()
}

#[test]
#[ignore = "needs nats-server, and root for network namespaces"]
fn four_hosts_give_the_totals_of_one_and_a_lost_one_is_named() {
    let (sandbox, network) = (Sandbox::new(), Namespaces::new());
    let _broker = broker(network.within(0, &Command::new("/usr/sbin/nats-server")));
    let start =
        |(host, name)| {
            agent(network.within(
                host,
                &sandbox.command(&format!("agent {} --name {name}", Namespaces::BROKER)),
            ))
        };
    let mut agents = [(1, "e1"), (2, "e2"), (3, "g1"), (4, "g2")].map(start);
    let run = |line: &str| {
        Running::from(
            network
                .within(0, &sandbox.command(&format!("{line} {} --json", Namespaces::BROKER)))
                .spawn()
                .unwrap(),
        )
    };

    let one = sandbox.run(&format!("run {BRIEF} --json")).json(0);
    for (engines, generators, centres) in [(2, 2, 2), (1, 3, 3)] {
        let many = run(&format!("run {BRIEF} --engines {engines} --generators {generators}"))
            .take()
            .json(0);
        assert_is_a_result(&many);
        assert_eq!((&many["cluster"]["centres"], hosts(&many).len()), (&centres.into(), 4));
        for count in [
            "offered",
            "accepted",
            "rejected",
            "delivered",
            "expired",
            "failed",
            "pending",
            "lost",
            "duplicated",
            "reordered",
        ] {
            assert_eq!(many["counts"][count], one["counts"][count], "{count}");
        }
        assert_eq!(many["receipts"], one["receipts"]);
        assert_eq!(many["latency_us"]["accept"]["count"], one["latency_us"]["accept"]["count"]);
        let accepted = Vec::from_iter(
            hosts(&many).iter().map(|host| host["counts"]["accepted"].as_u64().unwrap()),
        );
        assert!(accepted.iter().all(|&own| own > 500), "{accepted:?}");
        assert_eq!(accepted.iter().sum::<u64>(), 2 * one["counts"]["accepted"].as_u64().unwrap());
    }

    let flood = run("run line-rate --duration 500ms --set load.warmup=0s --engines 2 --generators 2 --out flood").take().json(0);
    let plan =
        sandbox.run("plan line-rate flood --rate 100000 --duration 1s --json").json(0).to_string();
    assert!(
        flood["setup"]["shards"] == 2
            && plan.contains("Rate of 1 shard")
            && plan.contains("÷ 2 centres"),
        "{plan}"
    );

    let mut cut = run(&format!("run {LONG} --engines 2 --generators 2"));
    cut.await_log("2 s");
    agents[3].child().kill().unwrap();
    let cut = cut.take();
    cut.assert_error(3, "the agent g2 (generator) was lost");
    let partial = cut.json(3);
    assert_is_a_result(&partial);
    assert_eq!(
        Vec::from_iter(hosts(&partial).iter().map(|host| host["lost"] == true)),
        [false, false, false, true]
    );
    assert!(
        partial["timing"]["measured_s"].as_f64() < Some(10.0)
            && partial["verdict"]["pass"] == false
    );
    assert!(
        (partial["rates"]["accepted_per_s"].as_f64().unwrap() / 2000.0 - 1.0).abs() < 0.2,
        "{}",
        partial["rates"]
    );
    run("run --engines 2 --generators 2").take().assert_error(3, "these answered: ");
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn over_tls_with_a_password_a_lost_broker_ends_the_run_and_the_agents_stop() {
    let sandbox = Sandbox::new();
    certify(&sandbox, "broker");
    // So small that letters go in pieces.
    sandbox.write("nats.conf", "max_payload: 1024");
    let (mut broker, port) = local_broker(
        &sandbox,
        "-c nats.conf --tls --tlscert broker.pem --tlskey broker.key --user bench --pass hush-hush",
    );
    let nats =
        |password| format!("--nats tls://bench:{password}@127.0.0.1:{port} --nats-ca broker.pem");
    sandbox.run(&format!("agent {}", nats("wrong"))).assert_error(3, "authorization violation");
    sandbox
        .run(&format!("agent --nats tls://bench:hush-hush@127.0.0.1:{port}"))
        .assert_error(3, "certificate");

    let mut agents = ["--store store --role engine", "--role generator"]
        .map(|flags| agent(sandbox.command(&format!("agent {} {flags}", nats("hush-hush")))));
    let mut run = sandbox.start(&format!("run {LONG} {} --json --out cut", nats("hush-hush")));
    run.await_log("2 s");
    broker.child().kill().unwrap();
    let cut = run.take();
    cut.assert_error(3, &format!("the NATS server at tls://bench:***@127.0.0.1:{port} was lost"));
    let partial = cut.json(3);
    assert!(
        partial["counts"]["delivered"].as_u64() > Some(1000)
            && partial["setup"]["durability"] == "journal"
    );
    assert!(
        !fs::read_to_string(sandbox.path("cut/report.html")).unwrap().contains("hush")
            && !cut.stdout.contains("hush")
    );
    agents.iter_mut().for_each(|agent| {
        assert!(agent.await_log("done").contains("the leader has fallen silent"))
    });
    agents.into_iter().for_each(|agent| assert_eq!(agent.signal(Signal::TERM).code, Some(0)));
}

#[test]
#[ignore = "needs nats-server and openssl"]
fn a_credentials_file_and_a_client_certificate_let_a_run_in_and_neither_does_alone() {
    let (sandbox, (settings, user)) = (Sandbox::new(), credentials());
    ["broker", "client"].iter().for_each(|name| certify(&sandbox, name));
    sandbox.write("nats.conf", settings);
    sandbox.write("bench.creds", user);
    sandbox.write("stranger.creds", credentials().1);
    let (_broker, port) = local_broker(
        &sandbox,
        "-c nats.conf --tlsverify --tlscert broker.pem --tlskey broker.key --tlscacert client.pem",
    );
    let server = format!("--nats tls://127.0.0.1:{port} --nats-ca broker.pem");
    let certified = format!("{server} --nats-cert client.pem --nats-key client.key");
    for (flags, code, words) in [
        (format!("{server} --nats-creds bench.creds"), 3, "cannot connect to NATS"),
        (certified.clone(), 3, "authorization violation"),
        (format!("{certified} --nats-creds stranger.creds"), 3, "authorization violation"),
        (format!("{certified} --nats-creds nats.conf"), 2, "--nats-creds nats.conf: "),
    ] {
        sandbox.run(&format!("run {flags}")).assert_error(code, words);
    }
    let nats = format!("{certified} --nats-creds bench.creds");
    let _agents = [(); 2].map(|()| agent(sandbox.command(&format!("agent {nats}"))));
    assert_eq!(
        sandbox.run(&format!("run {BRIEF} {nats} --json")).json(0)["counts"]["accepted"],
        2500
    );
}

#[test]
#[ignore = "needs nats-server"]
fn an_agent_loads_only_a_target_that_its_own_flags_allow_and_takes_no_path() {
    let sandbox = Sandbox::new();
    let ((_broker, port), (_centre, smpp, _)) =
        (local_broker(&sandbox, ""), sandbox.serve("--shards 1"));
    let nats = format!("--nats 127.0.0.1:{port}");
    let load = || {
        sandbox.run(&format!("load {BRIEF} {nats} --target smpp://26100:bench123@{smpp} --json"))
    };
    let strict = agent(sandbox.command(&format!("agent {nats}")));
    load().assert_error(3, &format!("it may not load {smpp} without --allow-target"));
    sandbox
        .run(&format!("run {nats} --set centre.charging=records.csv"))
        .assert_error(2, "an agent takes no path");
    sandbox.run(&format!("run {nats} --store store")).assert_error(2, "an agent takes no path");
    strict.signal(Signal::TERM);
    let _allowed = agent(sandbox.command(&format!("agent {nats} --allow-target {smpp}")));
    assert_eq!(load().json(0)["counts"]["accepted"], 2500);
}
