//! `smscbench serve`, as a server that is loaded like any other.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::Stdio,
};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::{Bench, Loaded, Running, memory_bytes};

pub struct Centre {
    process: Running,
    /// Its first line.
    pub ready: Value,
}

impl Bench {
    pub fn serve(&self, cores: &[usize], line: &str) -> Result<Centre> {
        let mut serve = self.pinned("smscbench", cores);
        serve.arg("serve").args(line.split_whitespace()).args([
            "--ephemeral",
            "--json",
            "--log",
            "off",
        ]);
        let (mut process, mut ready) =
            (Running(serve.stdout(Stdio::piped()).spawn()?), String::new());
        BufReader::new(process.0.stdout.take().context("no output")?).read_line(&mut ready)?;
        Ok(Centre { process, ready: serde_json::from_str(&ready).context("serve did not start")? })
    }
}

impl Centre {
    pub fn address(&self, service: &str) -> &str {
        self.ready["listen"][service].as_str().unwrap_or_default()
    }

    /// With the generator as its accounts, in `protocol`, and as its network.
    pub fn load(&self, bench: &Bench, protocol: &str, line: &str) -> Result<Loaded> {
        let (before, [target, network]) = (
            self.metric("busy_seconds_total")?,
            [protocol, "network"].map(|service| self.address(service)),
        );
        let run =
            bench.load(&format!("{line} --target {protocol}://{target} --network {network}"))?;
        Ok(Loaded { run, busy_s: self.metric("busy_seconds_total")? - before })
    }

    /// Of all shards together.
    pub fn metric(&self, name: &str) -> Result<f64> {
        let (mut stream, mut page) = (TcpStream::connect(self.address("metrics"))?, String::new());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
        stream.read_to_string(&mut page)?;
        let name = format!("smscbench_{name}{{");
        let values = page
            .lines()
            .filter_map(|line| line.strip_prefix(&name)?.split_once(' ')?.1.parse::<f64>().ok());
        values.reduce(|sum, value| sum + value).with_context(|| format!("no metric {name}"))
    }

    pub fn resident_bytes(&self) -> Result<f64> {
        memory_bytes(self.process.0.id(), "VmRSS").context("no VmRSS")
    }

    pub fn cpu_seconds(&self) -> Result<f64> {
        self.process.cpu_seconds()
    }
}
