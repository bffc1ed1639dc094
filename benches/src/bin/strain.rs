//! The centre under what is hard for it, each time beside its easy case or beside the ceiling.

use std::{path::PathBuf, thread, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::{Parser, ValueEnum};
use serde_json::{Value, json};
use smscbench_benches::{Bench, Centre, LINE_RATE, Loaded, Peer, rate, ratio, summarise};
use smscbench_planner::result::RunResult;

const EXTERNAL: &str = "line-rate --network external";

#[derive(Clone, Copy, ValueEnum)]
enum Subject {
    /// Ten million waiting messages: their memory, and the rate beside them
    Backlog,
    /// A thousand sessions
    Sessions,
    /// Two shards against one, in memory
    Shards,
    /// The 99th percentile at half of capacity, and the round trip from idle
    Latency,
    /// The CPU of an idle centre
    Idle,
}

#[derive(Parser)]
struct Arguments {
    subject: Subject,
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    #[arg(long)]
    out: PathBuf,
}

type Round = Result<(Value, RunResult)>;

fn main() -> Result<()> {
    let (arguments, bench) = (Arguments::parse(), &Bench::new()?);
    let repeat = |round: &dyn Fn() -> Round| {
        (0..arguments.rounds).map(|_| round()).collect::<Result<Vec<_>>>()
    };
    let rounds = match arguments.subject {
        Subject::Backlog => {
            let (full, figures) = fill(bench)?;
            repeat(&|| beside_backlog(bench, &full, figures.clone()))
        }
        Subject::Sessions => repeat(&|| sessions(bench)),
        Subject::Shards => repeat(&|| shards(bench)),
        Subject::Latency => repeat(&|| latency(bench)),
        Subject::Idle => repeat(&|| idle(bench)),
    };
    summarise(&arguments.out, "strain", &rounds?)
}

/// A new centre with these settings, under a load with them and with `load`.
fn ours(bench: &Bench, cores: &[usize], settings: &str, load: &str) -> Result<Loaded> {
    bench.serve(cores, &format!("{EXTERNAL} {settings}"))?.load(
        bench,
        "smpp",
        &format!("{LINE_RATE} {settings} {load}"),
    )
}

fn ceiling(bench: &Bench, settings: &str, load: &str) -> Result<Loaded> {
    bench.load_peer(Peer::Ceiling, &format!("{LINE_RATE} {settings} {load}"))
}

/// Each message has failed once, and waits for its retry.
fn fill(bench: &Bench) -> Result<(Centre, Value)> {
    const RATE: f64 = 400_000.0;
    let centre =
        bench.serve(&[bench.server_core], &format!(r#"{EXTERNAL} --set centre.retry=["1h"]"#))?;
    let absent = "--set subscribers.prefix=9995 --set subscribers.unreachable=1 --set load.warmup=0s --set load.drain=0s";
    let [target, network] = ["smpp", "network"].map(|service| centre.address(service));
    let (mut waiting, mut seed) = (0.0_f64, 0);
    // A million at a time keeps the ledger small. Each meets the messages of those before, so no verdict counts.
    while waiting < 1e7 {
        seed += 1;
        ensure!(seed < 50, "only {waiting} messages wait");
        let seconds = (1e7 - waiting).min(1e6) / RATE;
        bench.attempt(&[bench.generator_core], &format!("load {LINE_RATE} {absent} --target smpp://{target} --network {network} --rate {RATE} --duration {:.0}ms --set load.seed={seed}", (1e3 * seconds).ceil()))?;
        waiting = centre.metric("waiting")?;
    }
    let figures = json!({
        "waiting": waiting,
        "resident_bytes_each": (centre.resident_bytes()? / waiting).round(),
    });
    Ok((centre, figures))
}

fn beside_backlog(bench: &Bench, full: &Centre, mut figures: Value) -> Round {
    let empty = ours(bench, &[bench.server_core], "", "--duration 2s")?.run;
    let full = full.load(bench, "smpp", &format!("{LINE_RATE} --duration 2s"))?.run;
    (figures["empty_per_s"], figures["full_per_s"]) = (rate(&empty).into(), rate(&full).into());
    figures["ratio"] = ratio(rate(&full), rate(&empty)).into();
    Ok((figures, full))
}

fn sessions(bench: &Bench) -> Round {
    let (many, load) = ("--set account.sessions=1000", "--duration 3s");
    let (ceiling, ours) =
        (ceiling(bench, many, load)?.run, ours(bench, &[bench.server_core], many, load)?.run);
    Ok((
        json!({ "ceiling_per_s": rate(&ceiling), "centre_per_s": rate(&ours), "ratio": ratio(rate(&ours), rate(&ceiling)) }),
        ours,
    ))
}

fn shards(bench: &Bench) -> Round {
    let run = |shards| {
        bench.run(&format!("{LINE_RATE} --duration 2s --transport memory --shards {shards}"))
    };
    let (one, two) = (run(1)?, run(2)?);
    let crossing = ratio(two.counter("crossed") as f64, two.counter("accepted") as f64);
    Ok((
        json!({ "one_per_s": rate(&one), "two_per_s": rate(&two), "crossing": crossing, "ratio": ratio(rate(&two), rate(&one)) }),
        two,
    ))
}

fn latency(bench: &Bench) -> Round {
    let (core, mut figures) = ([bench.server_core], json!({}));
    let capacity = ours(bench, &core, "", "--duration 1s")?.run;
    let half = format!("--duration 2s --rate {}", rate(&capacity) / 2.0);
    let p99 = |loaded: Loaded| loaded.run.latency_us.accept.p99.context("no latency");
    // Each message finds every thread asleep.
    let (single, seldom) = (
        "--set account.sessions=1 --set account.window=1",
        "--rate 500 --duration 1s --set load.warmup=100ms",
    );
    let p50 = |loaded: Loaded| loaded.run.latency_us.service.p50.context("no latency");
    let least = p50(ceiling(bench, single, seldom)?)?;
    for (name, ours, ceiling) in [
        ("round_trip_one_shard", p50(ours(bench, &core, single, seldom)?)?, least),
        ("round_trip_two_shards", p50(ours(bench, &bench.both_cores(), single, seldom)?)?, least),
        ("p99_at_half", p99(ours(bench, &core, "", &half)?)?, p99(ceiling(bench, "", &half)?)?),
    ] {
        for (part, value) in
            [("centre_us", ours), ("ceiling_us", ceiling), ("ratio", ratio(ours, ceiling))]
        {
            figures[format!("{name}.{part}")] = value.into();
        }
    }
    Ok((figures, capacity))
}

fn idle(bench: &Bench) -> Round {
    const SPAN: Duration = Duration::from_secs(3);
    let centre = bench.serve(&bench.both_cores(), "sandbox")?;
    thread::sleep(SPAN / 10);
    let before = centre.cpu_seconds()?;
    thread::sleep(SPAN);
    Ok((
        json!({ "percent_of_a_core": ratio(100.0 * (centre.cpu_seconds()? - before), SPAN.as_secs_f64()) }),
        bench.brief()?,
    ))
}
