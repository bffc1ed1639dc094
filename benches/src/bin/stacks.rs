//! The stacks of GSM 03.47 in turn, under the same load.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use serde_json::{Value, json};
use smscbench_benches::{Bench, LINE_RATE, rate, ratio, summarise};
use smscbench_planner::result::RunResult;
use smscbench_wire::link::Stack;

#[derive(Parser)]
struct Arguments {
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    #[arg(long, default_value = "results/stacks.json")]
    out: PathBuf,
}

fn main() -> Result<()> {
    let (arguments, bench) = (Arguments::parse(), Bench::new()?);
    let rounds = (0..arguments.rounds).map(|_| round(&bench)).collect::<Result<Vec<_>>>()?;
    summarise(&arguments.out, "stacks", &rounds)
}

fn round(bench: &Bench) -> Result<(Value, RunResult)> {
    let run = |stack| bench.run(&format!("{LINE_RATE} --duration 2s --set network.stack={stack}"));
    let (mut runs, mut figures) =
        (Stack::ALL.into_iter().map(run).collect::<Result<Vec<_>>>()?, json!({}));
    for (stack, run) in Stack::ALL.iter().zip(&runs) {
        let signalling = run
            .network
            .as_ref()
            .and_then(|network| network.signalling.as_ref())
            .context("no signalling")?;
        let busy_s = run.engine.as_ref().and_then(|engine| engine.busy_s);
        for (name, value) in [
            ("per_s", Some(rate(run))),
            ("against_smrse", Some(ratio(rate(run), rate(&runs[0])))),
            (
                "cpu_ns",
                busy_s.map(|busy| (busy * 1e9 / (rate(run) * run.timing.measured_s)).round()),
            ),
            ("messages", signalling.messages_per_delivered),
            ("bytes", signalling.bytes_per_delivered),
        ] {
            figures[format!("{stack}.{name}")] = value.into();
        }
    }
    Ok((figures, runs.remove(0)))
}
