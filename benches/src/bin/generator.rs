//! Measures the load generator itself: its rate against the centre's, the import of large tables, and
//! its memory over a long run.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};
use clap::{Parser, ValueEnum};
use serde_json::{Value, json};
use smscbench_benches::{Bench, Peer, memory_bytes, rate, ratio, rounded, save, spread};

#[derive(Clone, Copy, ValueEnum)]
enum Subject {
    /// Against a server that does nothing, beside the centre's best rate
    Rate,
    /// Of one million rows and of ten million; needs 2 GB of disk
    Import,
    /// After one minute and after ten
    Memory,
}

#[derive(Parser)]
struct Arguments {
    #[arg(value_enum)]
    subject: Subject,
    /// How many times each rate and each import is measured
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// Where to write the figures as JSON
    #[arg(long)]
    out: Option<PathBuf>,
}

const FLOOD: &str = "line-rate --duration 2s";
const VARIED: &str = "--set traffic.length={min=2,p50=36,p90=116,p965=160,max=459} --set traffic.alphabet={gsm7=0.9,ucs2=0.1} --set traffic.recipients=zipf";

fn main() -> Result<()> {
    let (arguments, bench, folder) = (Arguments::parse(), Bench::new()?, tempfile::tempdir()?);
    let figures = match arguments.subject {
        Subject::Rate => rates(&bench, arguments.rounds, folder.path())?,
        Subject::Import => imports(&bench, arguments.rounds, folder.path())?,
        Subject::Memory => memory(&bench)?,
    };
    println!("{figures:#}");
    let Some(path) = arguments.out else {
        return Ok(());
    };
    save(&path, "generator", figures, &bench.brief()?)
}

fn rates(bench: &Bench, rounds: u32, folder: &Path) -> Result<Value> {
    let trace = folder.join("trace").display().to_string();
    let mut generate = bench.pinned("smscbench", &[bench.generator_core]);
    generate
        .args(["trace", "generate", "line-rate", "--rate", "1e6", "--duration", "5s", "-o", &trace])
        .args(VARIED.split(' '));
    ensure!(generate.stdout(Stdio::null()).status()?.success(), "no trace was made");
    let sources = [
        ("model", ""),
        ("varied_model", VARIED),
        ("trace", &format!("--trace {trace} --loop --rate max")),
    ];
    let (mut best, mut offered) = (Vec::new(), [const { Vec::new() }; 3]);
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        let centre = |io| bench.run(&format!("{FLOOD} --io {io}")).map(|run| rate(&run));
        best.push(centre("uring")?.max(centre("epoll")?));
        for (rates, (_, flags)) in offered.iter_mut().zip(sources) {
            rates.push(rate(&bench.load_peer(Peer::Mute, &format!("{FLOOD} {flags}"))?.run));
        }
    }
    let mut figures = json!({ "rounds": rounds, "centre_per_s": spread(best.clone()) });
    for (rates, (name, _)) in offered.into_iter().zip(sources) {
        let against = spread(rates.iter().zip(&best).map(|(&ours, &centre)| ratio(ours, centre)));
        figures[name] = json!({ "per_s": spread(rates), "against_centre": against });
    }
    Ok(figures)
}

fn imports(bench: &Bench, rounds: u32, folder: &Path) -> Result<Value> {
    let tables = [1_000_000, 10_000_000].map(|rows| (rows, folder.join(format!("{rows}.csv"))));
    tables.iter().try_for_each(|(rows, path)| write_table(path, *rows))?;
    let mut runs = Vec::new();
    for round in 1..=rounds {
        eprintln!("round {round} of {rounds}");
        runs.push([import(bench, &tables[0].1)?, import(bench, &tables[1].1)?]);
    }
    let figures = |size: usize| {
        let of = |figure: usize| spread(runs.iter().map(|run| run[size][figure]));
        json!({ "rows": tables[size].0, "seconds": of(0), "peak_resident_bytes": of(1) })
    };
    Ok(
        json!({ "rounds": rounds, "tables": [figures(0), figures(1)], "time_ratio": spread(runs.iter().map(|[small, large]| ratio(large[0], small[0]))) }),
    )
}

/// The worst case for memory: the rows are in no order, and no number is in two of them.
fn write_table(path: &Path, rows: u64) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, "time,from,to,text")?;
    for row in 0..rows {
        let at = row * 7_919_717 % rows * (86_400_000 / rows);
        let time = format!(
            "{:02}:{:02}:{:02}.{:03}",
            at / 3_600_000,
            at / 60_000 % 60,
            at / 1000 % 60,
            at % 1000
        );
        let text = &"Your parcel is ready for collection until Friday. Show this code at the counter"
            [..10 + row as usize % 70];
        writeln!(
            file,
            "2026-03-14 {time},+{},+{},{text}",
            47_900_000_000 + row,
            46_700_000_000 + row
        )?;
    }
    Ok(file.flush()?)
}

/// Its seconds, and its peak resident bytes.
fn import(bench: &Bench, table: &Path) -> Result<[f64; 2]> {
    let (mut command, started, mut peak) =
        (bench.pinned("smscbench", &[bench.generator_core]), Instant::now(), 0.0);
    command.args(["trace", "import"]).arg(table).arg("-o").arg(table.with_extension("trace"));
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    while child.try_wait()?.is_none() {
        peak = memory_bytes(child.id(), "VmHWM").unwrap_or(peak);
        thread::sleep(Duration::from_millis(10));
    }
    ensure!(child.wait()?.success(), "the import failed");
    Ok([rounded(started.elapsed().as_secs_f64()), peak])
}

fn memory(bench: &Bench) -> Result<Value> {
    let peak = |duration| {
        bench
            .run(&format!("busy-hour --duration {duration} --set slo={{}}"))
            .map(|run| run.generator.peak_resident_bytes.unwrap_or_default())
    };
    let (short, long) = (peak("1m")?, peak("10m")?);
    Ok(
        json!({ "profile": "busy-hour", "peak_resident_bytes": { "1m": short, "10m": long }, "ratio": ratio(long as f64, short as f64) }),
    )
}
