//! Whether simulations predict real runs, and how fast they are.

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};
use serde_json::{Value, json};
use smscbench_benches::{Bench, ratio, rounded};
use smscbench_planner::result::RunResult;

const CALIBRATION: [&str; 3] = [
    "line-rate --rate 10000 --duration 2s",
    "default --rate 10000 --duration 2s",
    "line-rate --duration 2s",
];
const MIXES: [&str; 3] = [
    "outage --duration 7s --set load.drain=0s",
    "bulk-campaign --duration 3s --set load.drain=0s",
    "otp --duration 3s --set load.drain=0s",
];
/// A day of five million subscribers and twenty million messages.
const DAY: &str = "busy-hour --set centre.time_scale=1 --set subscribers.count=5000000 --set load.arrivals=poisson --set traffic.arrivals=poisson --set slo={}";

#[derive(Clone, Copy, ValueEnum)]
enum Subject {
    /// Calibrates on three runs, and predicts three other mixes
    Accuracy,
    /// A simulated day, against as many attempts in memory
    Speed,
}

#[derive(Parser)]
struct Arguments {
    subject: Subject,
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    #[arg(long)]
    out: PathBuf,
}

fn main() -> Result<()> {
    let (arguments, bench) = (Arguments::parse(), Bench::new()?);
    let round = |_| {
        if matches!(arguments.subject, Subject::Accuracy) {
            accuracy(&bench)
        } else {
            speed(&bench)
        }
    };
    let rounds = (0..arguments.rounds).map(round).collect::<Result<Vec<_>>>()?;
    smscbench_benches::summarise(&arguments.out, "predictions", &rounds)
}

fn command(bench: &Bench, line: &str) -> Result<RunResult> {
    bench.attempt(&bench.both_cores(), line)
}

fn accuracy(bench: &Bench) -> Result<(Value, RunResult)> {
    let (folder, mut costs, mut figures, mut last) =
        (tempfile::tempdir()?, String::new(), json!({}), None);
    for (place, profile) in CALIBRATION.iter().enumerate() {
        let (result, path) = (
            command(bench, &format!("run {profile}"))?,
            folder.path().join(format!("{place}.json")),
        );
        std::fs::write(&path, result.to_json())?;
        costs += &format!(" --costs {}", path.display());
    }
    for mix in MIXES {
        let [simulated, real] = [
            command(bench, &format!("simulate {mix}{costs}"))?,
            command(bench, &format!("run {mix}"))?,
        ];
        let of = |result: &RunResult| {
            result
                .engine
                .as_ref()
                .and_then(|engine| Some([engine.busy_s?, engine.shards[0].memory_bytes as f64]))
                .context("no engine")
        };
        for ((name, predicted), found) in
            ["busy_s", "memory_bytes"].into_iter().zip(of(&simulated)?).zip(of(&real)?)
        {
            for (side, value) in
                [("predicted", predicted), ("real", found), ("ratio", ratio(predicted, found))]
            {
                figures[format!("{}.{name}.{side}", real.setup.profile)] = value.into();
            }
        }
        last = Some(real);
    }
    Ok((figures, last.context("there are mixes")?))
}

fn speed(bench: &Bench) -> Result<(Value, RunResult)> {
    let in_memory = command(
        bench,
        &format!(
            "run {DAY} --transport memory --shards 1 --rate max --duration 5s --set load.warmup=0s --set load.drain=0s --set network.latency=0s --set network.links=8"
        ),
    )?;
    let attempts_per_s =
        in_memory.counts.attempts.context("no attempts")? as f64 / in_memory.timing.measured_s;
    let (started, day) =
        (Instant::now(), command(bench, &format!("simulate {DAY} --rate 231.5 --duration 24h"))?);
    let (seconds, attempts) =
        (started.elapsed().as_secs_f64(), day.counts.attempts.context("no attempts")? as f64);
    anyhow::ensure!(day.verdict.pass, "{:?}", day.verdict.reasons);
    let needed = attempts / attempts_per_s;
    Ok((
        json!({ "messages": day.counts.accepted, "attempts": attempts, "simulated_s": rounded(seconds), "in_memory_s": rounded(needed), "ratio": ratio(seconds, needed) }),
        day,
    ))
}
