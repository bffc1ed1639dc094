//! What the benchmark programs share: running the command and its peers on chosen cores.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};
use smscbench_planner::result::RunResult;

pub struct Bench {
    /// Where Cargo has put this program, and so the others.
    programs: PathBuf,
    pub server_core: usize,
    pub generator_core: usize,
}

impl Bench {
    pub fn new() -> Result<Self> {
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

    pub fn pinned(&self, program: &str, cores: &[usize]) -> Command {
        let cores: Vec<_> = cores.iter().map(usize::to_string).collect();
        let mut command = Command::new("taskset");
        command.args(["--cpu-list", &cores.join(",")]).arg(self.programs.join(program));
        command
    }

    /// A run that did not pass, as one that lost a message, ends the benchmark.
    pub fn smscbench(&self, cores: &[usize], arguments: &[&str]) -> Result<RunResult> {
        let result = self.attempt(cores, arguments)?;
        ensure!(result.verdict.pass, "a run failed: {}", result.verdict.reasons.join("; "));
        Ok(result)
    }

    /// Whatever its verdict.
    pub fn attempt(&self, cores: &[usize], arguments: &[&str]) -> Result<RunResult> {
        let folder = tempfile::tempdir()?;
        let mut command = self.pinned("smscbench", cores);
        let output = command
            .args(arguments)
            .args(["--json", "--out"])
            .arg(folder.path())
            .output()
            .context("cannot run taskset")?;
        serde_json::from_slice(&output.stdout)
            .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())
    }

    /// `smscbench run`, with a core for each side.
    pub fn run(&self, arguments: &[&str]) -> Result<RunResult> {
        self.smscbench(&[self.server_core, self.generator_core], &[&["run"], arguments].concat())
    }

    /// `smscbench load` against a program that prints its address, and runs until its input ends.
    pub fn load(&self, server: &str, arguments: &[&str]) -> Result<RunResult> {
        let mut server = self
            .pinned(server, &[self.server_core])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let mut address = String::new();
        BufReader::new(server.stdout.take().context("no output")?).read_line(&mut address)?;
        let result = self.smscbench(
            &[self.generator_core],
            &[&["load", "--target", &format!("smpp://{}", address.trim())], arguments].concat(),
        );
        server.wait()?;
        result
    }
}

/// Delivered where the server delivers, and otherwise acknowledged.
pub fn rate(run: &RunResult) -> f64 {
    run.rates.delivered_per_s.or(run.rates.accepted_per_s).unwrap_or_default().round()
}

/// To two decimals.
pub fn ratio(ours: f64, theirs: f64) -> f64 {
    (ours / theirs * 100.0).round() / 100.0
}

pub fn spread(values: impl IntoIterator<Item = f64>) -> Value {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let median = (values[values.len() / 2] + values[(values.len() - 1) / 2]) / 2.0;
    json!({ "median": median, "min": values[0], "max": values[values.len() - 1] })
}

/// Writes `figures` with the command that made them, and the build and machine of one of their runs.
pub fn save(path: &Path, program: &str, figures: Value, run: &RunResult) -> Result<()> {
    let command: Vec<_> = [program.to_owned()].into_iter().chain(env::args().skip(1)).collect();
    let mut document = json!({ "schema_version": 1, "command": command });
    for part in [figures, json!({ "build": run.setup.build, "machine": run.setup.machine })] {
        part.as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| document[key] = value.clone());
    }
    fs::write(path, format!("{document:#}\n"))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Prints and saves the spread of each figure over the rounds.
pub fn summarise(path: &Path, program: &str, rounds: &[(Value, RunResult)]) -> Result<()> {
    let (first, run) = rounds.first().context("there must be a round")?;
    let keys = first.as_object().into_iter().flat_map(|figures| figures.keys());
    let figures: Value = keys
        .map(|key| {
            (key.clone(), spread(rounds.iter().filter_map(|(figures, _)| figures[key].as_f64())))
        })
        .collect();
    println!("{figures:#}");
    save(path, program, figures, run)
}
