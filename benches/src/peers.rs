//! The servers that ours is compared with: how each is installed, started and loaded.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread,
    time::Duration,
};

use anyhow::{Context, Result, ensure};
use smscbench_planner::result::RunResult;

use crate::{Bench, Running, taskset};

const BEARERBOX: &str = "/usr/sbin/bearerbox";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Peer {
    /// Answers from the header alone.
    Mute,
    /// Answers so too, and passes the bytes on.
    Ceiling,
    Rusmpp,
    Smpp34,
    Npm,
    Kannel,
}

/// A run, and the time for which the server worked in it.
pub struct Loaded {
    pub run: RunResult,
    pub busy_s: f64,
}

impl Loaded {
    pub fn server_busy(&self) -> f64 {
        (self.busy_s / (self.run.timing.warmup_s + self.run.timing.measured_s)).min(1.0)
    }

    pub fn cpu_ns(&self) -> f64 {
        (self.busy_s * 1e9 / self.run.counts.accepted as f64).round()
    }
}

impl Bench {
    fn smpp34(&self) -> PathBuf {
        self.programs.join("peers")
    }

    /// Those that are not in the workspace, from their packages.
    pub fn install_peers(&self) -> Result<()> {
        ensure!(Path::new(BEARERBOX).exists(), "Kannel is missing: install the package kannel");
        let (mut cargo, mut npm) = (Command::new("cargo"), Command::new("npm"));
        cargo
            .args("install --quiet --locked smpp34@1.5.1 --example perf_smsc --root".split(' '))
            .arg(self.smpp34());
        npm.args(["ci", "--silent", "--prefix"]).arg(interop(""));
        for (mut install, result) in
            [(cargo, self.smpp34().join("bin/perf_smsc")), (npm, interop("node_modules/smpp"))]
        {
            ensure!(result.exists() || install.status()?.success(), "{install:?} failed");
        }
        Ok(())
    }

    /// Starts `peer` on its core, and loads it.
    pub fn load_peer(&self, peer: Peer, line: &str) -> Result<Loaded> {
        let (folder, ports) = (tempfile::tempdir()?, free_ports()?);
        let address = format!("127.0.0.1:{}", ports[0]);
        let mut command = self.peer_command(peer, folder.path(), ports)?;
        let mut server = Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let mut output = BufReader::new(server.0.stdout.take().context("no output")?).lines();
        let mut said =
            || output.next().context("the peer has ended")?.context("the peer is unreadable");
        let sides = match peer {
            Peer::Mute | Peer::Rusmpp | Peer::Npm => {
                format!("--target smpp://127.0.0.1:{}", said()?)
            }
            Peer::Ceiling => format!("--target smpp://127.0.0.1:{} --sink {address}", said()?),
            Peer::Smpp34 => {
                await_listener(&address).map(|()| format!("--target smpp://{address}"))?
            }
            Peer::Kannel => format!("--sink {address}"),
        };
        let (before, run) = (server.cpu_seconds()?, self.load(&format!("{line} {sides}"))?);
        let busy_s = if matches!(peer, Peer::Mute | Peer::Ceiling) {
            // It polls, so only it knows when it worked.
            drop(server.0.stdin.take());
            said()?.parse()?
        } else {
            server.cpu_seconds()? - before
        };
        Ok(Loaded { run, busy_s })
    }

    /// The first of the `ports` is where it listens, or where it finds the sink.
    fn peer_command(&self, peer: Peer, folder: &Path, ports: [u16; 3]) -> Result<Command> {
        let (core, [port, admin, boxes]) = ([self.server_core], ports);
        let address = format!("127.0.0.1:{port}");
        let mut command = match peer {
            Peer::Mute | Peer::Ceiling => self.pinned("ceiling", &core),
            Peer::Rusmpp => self.pinned("rusmpp-peer", &core),
            Peer::Smpp34 => taskset(self.smpp34().join("bin/perf_smsc"), &core),
            Peer::Npm => taskset("node", &core),
            Peer::Kannel => taskset(BEARERBOX, &core),
        };
        match peer {
            Peer::Mute | Peer::Rusmpp => &mut command,
            Peer::Ceiling => command.arg(&address),
            Peer::Smpp34 => command.env("SMSC_BIND", &address).stderr(Stdio::null()),
            Peer::Npm => command
                .arg(interop("smpp_server.js"))
                .arg(r#"{"password":"bench123","batches":true}"#),
            Peer::Kannel => {
                let settings = fs::read_to_string(interop("kannel-relay.conf"))?
                    .replace("{smsc}", "smsc = smpp\nsystem-type = \"\"\nmax-pending-submits = 792")
                    .replace("{sink}", &port.to_string())
                    .replace("{admin}", &admin.to_string())
                    .replace("{boxes}", &boxes.to_string());
                fs::write(folder.join("kannel.conf"), settings)?;
                command
                    .args(["--verbosity", "4"])
                    .arg(folder.join("kannel.conf"))
                    .stderr(Stdio::null())
            }
        };
        Ok(command)
    }
}

fn interop(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/interop").join(name)
}

fn free_ports() -> Result<[u16; 3]> {
    let [a, b, c] = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0"));
    Ok([a?.local_addr()?.port(), b?.local_addr()?.port(), c?.local_addr()?.port()])
}

fn await_listener(address: &str) -> Result<()> {
    let listens = |_| {
        thread::sleep(Duration::from_millis(50));
        TcpStream::connect(address).is_ok()
    };
    ensure!((0..100).any(listens), "nothing listens at {address}");
    Ok(())
}
