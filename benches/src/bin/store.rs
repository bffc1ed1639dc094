//! What the journal costs, how fast it is read back, and what overload does.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use serde_json::{Value, json};
use smscbench_benches::{Bench, rate, ratio, rounded, summarise};
use smscbench_planner::result::RunResult;

const MANY_SESSIONS: &str = "line-rate --set account.sessions=64";

#[derive(Clone, Copy, ValueEnum)]
enum Subject {
    /// With a journal against without, at 64 sessions
    Rate,
    /// One and ten million messages, taken in and restored
    Recovery,
    /// Three times the most that is carried
    Overload,
}

#[derive(Parser)]
struct Arguments {
    subject: Subject,
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    /// A folder on the disk that is to be measured
    #[arg(long, default_value = "target")]
    disk: PathBuf,
    #[arg(long)]
    out: PathBuf,
}

fn main() -> Result<()> {
    let (arguments, bench) = (Arguments::parse(), Bench::new()?);
    let round = |_| match (arguments.subject, tempfile::tempdir_in(&arguments.disk)?) {
        (Subject::Rate, store) => journal_rate(&bench, store.path()),
        (Subject::Recovery, store) => recovery(&bench, store.path()),
        (Subject::Overload, _) => overload(&bench),
    };
    let rounds = (0..arguments.rounds).map(round).collect::<Result<Vec<_>>>()?;
    summarise(&arguments.out, "store", &rounds)
}

fn journal_rate(bench: &Bench, store: &Path) -> Result<(Value, RunResult)> {
    let plain = format!("{MANY_SESSIONS} --duration 3s");
    let (memory, journal) =
        (bench.run(&plain)?, bench.run(&format!("{plain} --store {}", store.display()))?);
    let bytes = journal.counter("journal_bytes") / journal.counter("accepted").max(1);
    let figures = json!({
        "memory_per_s": rate(&memory), "journal_per_s": rate(&journal), "ratio": ratio(rate(&journal), rate(&memory)),
        "sync_us": journal.mean_sync_us().map(f64::round), "bytes_per_message": bytes,
    });
    Ok((figures, journal))
}

/// No switch is there, so all that is accepted waits. The load is offered until the store is full.
fn recovery(bench: &Bench, folder: &Path) -> Result<(Value, RunResult)> {
    let measure = |messages: u64| {
        let (store, mut runs, mut seconds) =
            (folder.join(messages.to_string()), Vec::<RunResult>::new(), 0.0);
        let settings = format!(
            "{MANY_SESSIONS} --network external --set centre.max_messages={messages} --store {}",
            store.display()
        );
        let centre = bench.serve(&[bench.server_core], &settings)?;
        let load = format!(
            "{MANY_SESSIONS} --target smpp://{} --duration 2s --set load.warmup=0s --set slo.max_rejected=1 --set subscribers.count=10000000",
            centre.address("smpp")
        );
        while runs.last().is_none_or(|run| run.counts.rejected == 0) {
            runs.push(bench.load(&format!("{load} --set load.seed={}", runs.len()))?);
            seconds += 2.0;
        }
        let before_full: u64 = runs[..runs.len() - 1].iter().map(|run| run.counts.accepted).sum();
        drop(centre);
        let (started, centre) = (Instant::now(), bench.serve(&[bench.server_core], &settings)?);
        ensure!(centre.ready["recovery"]["messages"] == messages, "{}", centre.ready);
        Ok((started.elapsed().as_secs_f64(), before_full as f64 / (seconds - 2.0), runs.remove(0)))
    };
    let ((small, ..), (large, intake, run)) = (measure(1_000_000)?, measure(10_000_000)?);
    let figures = json!({
        "one_million_s": rounded(small), "ten_million_s": rounded(large), "time_ratio": ratio(large, small),
        "intake_per_s": intake.round(), "recovery_per_s": (1e7 / large).round(), "against_intake": ratio(1e7 / large, intake),
    });
    Ok((figures, run))
}

fn overload(bench: &Bench) -> Result<(Value, RunResult)> {
    let peak = bench.run("line-rate --duration 3s")?;
    let offer = |duration| {
        bench.attempt(
            &bench.both_cores(),
            &format!("run line-rate --rate {} --duration {duration}", 3.0 * rate(&peak)),
        )
    };
    let (short, long) = (offer("3s")?, offer("12s")?);
    ensure!(
        [&short, &long].iter().all(|run| run.counts.lost == Some(0) && run.counts.unsent > 0),
        "that was no overload, or lost messages"
    );
    let memory = |run: &RunResult| {
        run.engine.as_ref().and_then(|engine| engine.peak_resident_bytes).unwrap_or(0) as f64
    };
    let figures = json!({ "peak_per_s": rate(&peak), "overloaded_per_s": rate(&short), "ratio": ratio(rate(&short), rate(&peak)), "memory_after_12_s_over_3_s": ratio(memory(&long), memory(&short)) });
    Ok((figures, peak))
}
