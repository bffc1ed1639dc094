//! How often `smscbench compare` calls noise a regression, and how often it sees a real slowdown.

use std::{
    path::{Path, PathBuf},
    process::Stdio,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use anyhow::{Result, ensure};
use clap::Parser;
use rustix::{
    process::setpriority_process,
    thread::{CpuSet, gettid, sched_setaffinity},
};
use serde_json::{Value, json};
use smscbench_benches::{Bench, save, spread};
use smscbench_planner::result::RunResult;

/// A busy thread with this nice value gets 14 % of a core from one with none.
const NICE: i32 = 8;

#[derive(Parser)]
struct Arguments {
    /// Of identical runs; half as many are slowed
    #[arg(long, default_value_t = 20)]
    pairs: usize,
    /// The runs on each side
    #[arg(long, default_value_t = 8)]
    repeat: usize,
    #[arg(long)]
    out: PathBuf,
    /// Keep the results here
    #[arg(long)]
    keep: Option<PathBuf>,
}

fn main() -> Result<()> {
    let (arguments, bench, scratch) = (Arguments::parse(), Bench::new()?, tempfile::tempdir()?);
    let (folder, mut identical, mut slowed) =
        (arguments.keep.as_deref().unwrap_or(scratch.path()), Vec::new(), Vec::new());
    for pair in 0..arguments.pairs {
        let sides = ["before", "same", "slow"].map(|side| folder.join(format!("{pair}-{side}")));
        // The sides take turns, so that what drifts on the machine befalls all alike.
        for run in 0..arguments.repeat {
            for (index, side) in sides.iter().enumerate().take(2 + pair % 2) {
                measure(&bench, &side.join(run.to_string()), index == 2)?;
            }
        }
        identical.push(compare(&bench, &sides[0], &sides[1])?);
        slowed.extend((pair % 2 == 1).then(|| compare(&bench, &sides[0], &sides[2])).transpose()?);
    }
    let summary = |comparisons: &[Value]| {
        let changes =
            comparisons.iter().filter_map(|comparison| comparison["changes"][1]["change"].as_f64());
        json!({ "pairs": comparisons.len(), "regressions": comparisons.iter().filter(|comparison| comparison["regression"] == true).count(), "change": spread(changes) })
    };
    let figures = json!({ "runs_a_side": arguments.repeat, "identical": summary(&identical), "slowed": summary(&slowed) });
    println!("{figures:#}");
    save(&arguments.out, "alarms", figures, &RunResult::load(&folder.join("0-before/0"))?)
}

fn measure(bench: &Bench, folder: &Path, slowed: bool) -> Result<()> {
    let done = AtomicBool::new(!slowed);
    let status = thread::scope(|scope| {
        let hog = scope.spawn(|| {
            let mut core = CpuSet::new();
            core.set(bench.server_core);
            sched_setaffinity(None, &core)
                .and_then(|()| setpriority_process(Some(gettid()), NICE))?;
            while !done.load(Relaxed) {
                std::hint::spin_loop();
            }
            anyhow::Ok(())
        });
        let mut run = bench.pinned("smscbench", &bench.both_cores());
        let status = run
            .args([
                "run",
                "line-rate",
                "--duration",
                "700ms",
                "--set",
                "load.warmup=200ms",
                "--out",
            ])
            .arg(folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status();
        done.store(true, Relaxed);
        hog.join().expect("it does not panic").and(Ok(status?))
    })?;
    ensure!(status.success(), "a run failed");
    Ok(())
}

fn compare(bench: &Bench, before: &Path, after: &Path) -> Result<Value> {
    let output = bench
        .pinned("smscbench", &[bench.generator_core])
        .args(["compare", "--json"])
        .args([before, after])
        .output()?;
    Ok(serde_json::from_slice(&output.stdout)?)
}
