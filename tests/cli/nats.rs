//! What runs on several hosts need: a real NATS server, its credentials, agents, and network namespaces.

use std::process::{Command, Stdio};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use nkeys::KeyPair;
use serde_json::{Value, json};

use crate::support::*;

fn execute(line: &str) {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
}

pub(crate) fn broker(mut command: Command) -> Running {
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
pub(crate) struct Namespaces(Vec<String>);

impl Namespaces {
    pub(crate) const BROKER: &str = "--nats nats://10.99.0.1:4222";

    pub(crate) fn new() -> Self {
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

    pub(crate) fn within(&self, host: usize, inner: &Command) -> Command {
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

/// `NAME.pem` for 127.0.0.1, which is its own authority, and `NAME.key`.
pub(crate) fn certify(sandbox: &Sandbox, name: &str) {
    let path = sandbox.path(name).display().to_string();
    execute(&format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:false -keyout {path}.key -out {path}.pem"
    ));
}

/// A server's settings, and the credentials of its one user, who may use the subjects below `smscbench.` alone.
pub(crate) fn credentials() -> (String, String) {
    let (operator, account, user) =
        (KeyPair::new_operator(), KeyPair::new_account(), KeyPair::new_user());
    let (ours, unlimited) = (
        json!({ "allow": ["smscbench.>"] }),
        json!({ "subs": -1, "data": -1, "payload": -1, "conn": -1 }),
    );
    let settings = format!(
        "operator: {}\nresolver: MEMORY\nresolver_preload: {{ {}: {} }}\n",
        token(&operator, &operator, json!({ "type": "operator", "version": 2 })),
        account.public_key(),
        token(&operator, &account, json!({ "type": "account", "version": 2, "limits": unlimited }))
    );
    let rights = json!({ "type": "user", "version": 2, "pub": ours, "sub": ours, "subs": -1, "data": -1, "payload": -1 });
    let blocks = [
        ("NATS USER JWT", token(&account, &user, rights)),
        ("USER NKEY SEED", user.seed().unwrap()),
    ];
    (
        settings,
        blocks
            .map(|(name, text)| {
                format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n\n")
            })
            .concat(),
    )
}

fn token(issuer: &KeyPair, subject: &KeyPair, nats: Value) -> String {
    let claims =
        json!({ "iat": 1, "iss": issuer.public_key(), "sub": subject.public_key(), "nats": nats });
    let signed = [json!({ "typ": "JWT", "alg": "ed25519-nkey" }), claims]
        .map(|part| URL_SAFE_NO_PAD.encode(part.to_string()))
        .join(".");
    format!("{signed}.{}", URL_SAFE_NO_PAD.encode(issuer.sign(signed.as_bytes()).unwrap()))
}
