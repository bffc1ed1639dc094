//! Runs on several hosts, around a real NATS server.

use std::{
    fs,
    process::{Command, Stdio},
};

use rustix::process::Signal;
use serde_json::Value;

use crate::support::*;

const LONG: &str = "--rate 2000 --duration 30s --set load.warmup=0s --set slo={}";

fn execute(line: &str) {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

fn broker(mut command: Command) -> Running {
    let mut broker = Running::from(command.stderr(Stdio::piped()).spawn().unwrap());
    broker.await_log("Server is ready");
    broker
}

/// On loopback, with its port.
pub(crate) fn local_broker(sandbox: &Sandbox, flags: &str) -> (Running, u16) {
    let ([port], mut command) = (free_ports(), Command::new("/usr/sbin/nats-server"));
    command
        .args(format!("-a 127.0.0.1 -p {port} {flags}").split_whitespace())
        .current_dir(sandbox.path(""));
    (broker(command), port)
}

pub(crate) fn agent(mut command: Command) -> Running {
    let mut agent = Running::from(command.spawn().unwrap());
    agent.await_log("waits for work");
    agent
}

/// Five hosts on a bridge that leads nowhere else. The first has the bridge.
struct Namespaces(Vec<String>);

impl Namespaces {
    const BROKER: &str = "--nats nats://10.99.0.1:4222";

    fn new() -> Self {
        let made =
            Self((0..5).map(|host| format!("smscbench-{}-{host}", std::process::id())).collect());
        made.0.iter().for_each(|name| execute(&format!("ip netns add {name}")));
        let ip = |host: usize, lines: &[&str]| {
            lines.iter().for_each(|line| execute(&format!("ip -n {} {line}", made.0[host])))
        };
        ip(
            0,
            &[
                "link set lo up",
                "link add hub type bridge",
                "addr add 10.99.0.1/24 dev hub",
                "link set hub up",
            ],
        );
        for host in 1..5 {
            ip(
                0,
                &[
                    &format!("link add port{host} type veth peer name eth0 netns {}", made.0[host]),
                    &format!("link set port{host} master hub up"),
                ],
            );
            ip(host, &[&format!("addr add 10.99.0.{}/24 dev eth0", host + 1), "link set eth0 up"]);
        }
        made
    }

    fn within(&self, host: usize, inner: &Command) -> Command {
        let mut command = Command::new("ip");
        command
            .args(["netns", "exec", &self.0[host]])
            .arg(inner.get_program())
            .args(inner.get_args());
        command
            .current_dir(inner.get_current_dir().unwrap_or("/".as_ref()))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }
}

impl Drop for Namespaces {
    fn drop(&mut self) {
        self.0
            .iter()
            .for_each(|name| drop(Command::new("ip").args(["netns", "delete", name]).status()));
    }
}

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
    let [key, certificate] =
        ["key.pem", "cert.pem"].map(|name| sandbox.path(name).display().to_string());
    execute(&format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=broker -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false -keyout {key} -out {certificate}"
    ));
    // So small that letters go in pieces.
    sandbox.write("nats.conf", "max_payload: 1024");
    let (mut broker, port) = local_broker(
        &sandbox,
        "-c nats.conf --tls --tlscert cert.pem --tlskey key.pem --user bench --pass hush-hush",
    );
    let nats =
        |password| format!("--nats tls://bench:{password}@127.0.0.1:{port} --nats-ca cert.pem");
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
