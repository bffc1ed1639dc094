//! What the benchmark programs share: running the command and its peers on chosen cores.

mod centre;
mod figures;
mod peers;
mod process;

use std::{
    env,
    ffi::OsStr,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, bail, ensure};
use smscbench_planner::result::RunResult;

use self::process::Running;
pub use self::{
    centre::Centre,
    figures::{rate, ratio, rounded, save, spread, summarise},
    peers::{Loaded, Peer},
    process::memory_bytes,
};

/// The workload of the published figures.
pub const LINE_RATE: &str = "line-rate --set subscribers.count=10000000";

pub struct Bench {
    /// Where Cargo has put this program, and so the others.
    programs: PathBuf,
    pub server_core: usize,
    pub generator_core: usize,
}

impl Bench {
    pub fn new() -> Result<Self> {
        std::sync::LazyLock::force(&figures::TICKS_AT_START);
        let [server_core, .., generator_core] = smscbench_runtime::allowed_cores()?[..] else {
            bail!("the benchmark needs two cores");
        };
        let programs = env::current_exe()?.parent().map(Path::to_owned).context("no folder")?;
        ensure!(
            ["smscbench", "rusmpp-peer", "ceiling"].iter().all(|name| programs.join(name).exists()),
            "first run `cargo build --release --workspace`"
        );
        Ok(Self { programs, server_core, generator_core })
    }

    pub fn both_cores(&self) -> [usize; 2] {
        [self.server_core, self.generator_core]
    }

    /// One of the workspace's programs.
    pub fn pinned(&self, program: &str, cores: &[usize]) -> Command {
        taskset(self.programs.join(program), cores)
    }

    /// A run that did not pass, as one that lost a message, ends the benchmark.
    pub fn smscbench(&self, cores: &[usize], line: &str) -> Result<RunResult> {
        let result = self.attempt(cores, line)?;
        ensure!(result.verdict.pass, "`{line}` failed: {}", result.verdict.reasons.join("; "));
        Ok(result)
    }

    /// Whatever its verdict. No argument in the `line` has a space.
    pub fn attempt(&self, cores: &[usize], line: &str) -> Result<RunResult> {
        let folder = tempfile::tempdir()?;
        let mut command = self.pinned("smscbench", cores);
        command.args(line.split_whitespace()).args(["--json", "--out"]).arg(folder.path());
        let output = command.output().context("cannot run taskset")?;
        serde_json::from_slice(&output.stdout)
            .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())
    }

    /// `smscbench run`, with a core for each side.
    pub fn run(&self, line: &str) -> Result<RunResult> {
        self.smscbench(&self.both_cores(), &format!("run {line}"))
    }

    /// For its account of the build and the machine.
    pub fn brief(&self) -> Result<RunResult> {
        self.run("sandbox --duration 100ms --set load.warmup=0s")
    }

    /// `smscbench load`, on its core.
    pub fn load(&self, line: &str) -> Result<RunResult> {
        self.smscbench(&[self.generator_core], &format!("load {line}"))
    }
}

fn taskset(program: impl AsRef<OsStr>, cores: &[usize]) -> Command {
    let cores: Vec<_> = cores.iter().map(usize::to_string).collect();
    let mut command = Command::new("taskset");
    command.args(["--cpu-list", &cores.join(",")]).arg(program);
    command
}
