//! Runs the centre and its peer in turn under the same load, one core for the server and one for the
//! generator, and compares what the centre delivers with what the peer acknowledges.

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use serde_json::{Value, json};
use smscbench_benches::{Bench, rate, ratio, save, spread};
use smscbench_planner::result::RunResult;

#[derive(Parser)]
struct Arguments {
    /// How many times each server runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// The measured time of each run
    #[arg(long, default_value = "5s")]
    duration: String,
    /// Where to write the figures as JSON
    #[arg(long)]
    out: Option<PathBuf>,
}

/// One server's runs.
struct Row {
    server: &'static str,
    work: &'static str,
    runs: Vec<RunResult>,
}

impl Row {
    /// Round by round.
    fn against(&self, other: &Self) -> Value {
        spread(
            self.runs.iter().zip(&other.runs).map(|(ours, theirs)| ratio(rate(ours), rate(theirs))),
        )
    }

    fn figures(&self, peer: &Self, smpp: &Self) -> Value {
        json!({
            "server": self.server,
            "work": self.work,
            "per_s": spread(self.runs.iter().map(rate)),
            "against_peer": self.against(peer),
            "against_smpp_on_io_uring": self.against(smpp),
            "generator_busy": spread(self.runs.iter().filter_map(|run| run.generator.busy)),
            "generator_bound_runs": self.runs.iter().filter(|run| run.generator.bound).count(),
        })
    }
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let (bench, load) = (Bench::new()?, ["line-rate", "--duration", &arguments.duration]);
    let centre = |io, protocol| {
        bench.run(
            &[&load[..], &["--io", io, "--set", &format!("traffic.protocol={protocol}")]].concat(),
        )
    };

    let full = "accept, store, route, deliver";
    let mut rows = [
        ("rusmpp on tokio", "decode, acknowledge"),
        ("smscbench, io_uring", full),
        ("smscbench, epoll", full),
        ("smscbench, io_uring, UCP", full),
    ]
    .map(|(server, work)| Row { server, work, runs: Vec::new() });
    for round in 1..=arguments.rounds {
        eprintln!("round {round} of {}", arguments.rounds);
        for (row, run) in rows.iter_mut().zip([
            bench.load("rusmpp-peer", &load)?,
            centre("uring", "smpp")?,
            centre("epoll", "smpp")?,
            centre("uring", "ucp")?,
        ]) {
            row.runs.push(run);
        }
    }

    let figures: Vec<_> = rows.iter().map(|row| row.figures(&rows[0], &rows[1])).collect();
    println!(
        "{:26}{:31}{:>10}{:>22}{:>7}{:>16}",
        "Server", "Work", "A second", "Range", "Ratio", "Generator busy"
    );
    for (row, figures) in rows.iter().zip(&figures) {
        let figure = |name: &str, part: &str| figures[name][part].as_f64().unwrap_or_default();
        let range = format!("{} to {}", figure("per_s", "min"), figure("per_s", "max"));
        let (rate, ratio, busy) = (
            figure("per_s", "median"),
            figure("against_peer", "median"),
            figure("generator_busy", "median"),
        );
        println!(
            "{:26}{:31}{rate:10.0}{range:>22}{ratio:7.2}{:14.0} %",
            row.server,
            row.work,
            100.0 * busy
        );
    }
    let run = &rows[1].runs[0];
    let figures =
        json!({ "rounds": arguments.rounds, "servers": figures, "settings": run.setup.settings });
    arguments.out.map_or(Ok(()), |path| save(&path, "compare", figures, run))
}
