//! Runs the centre and its peers in turn under the same load, one core for the server and one for the
//! generator.

use std::path::PathBuf;

use anyhow::Result;
use clap::Parser;
use serde_json::{Value, json};
use smscbench_benches::{Bench, LINE_RATE, Loaded, Peer, rate, ratio, rounded, save, spread};

#[derive(Parser)]
struct Arguments {
    /// How many times each server runs
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// The measured time of each run
    #[arg(long, default_value = "3s")]
    duration: String,
    /// Where to write the figures as JSON
    #[arg(long, default_value = "results/comparison.json")]
    out: PathBuf,
}

#[derive(Clone, Copy, PartialEq)]
enum Server {
    Peer(Peer),
    /// With its driver, and the accounts' protocol.
    Ours(&'static str, &'static str),
}

const FULL: &str = "accept, store, route, deliver";
const ACKNOWLEDGE: &str = "decode, acknowledge";
/// Those that ratios are wanted of run next to each other.
const SERVERS: [(&str, &str, Server); 8] = [
    ("the ceiling", "acknowledge and relay, unread", Server::Peer(Peer::Ceiling)),
    ("smscbench, io_uring", FULL, Server::Ours("uring", "smpp")),
    ("rusmpp on tokio", ACKNOWLEDGE, Server::Peer(Peer::Rusmpp)),
    ("smscbench, epoll", FULL, Server::Ours("epoll", "smpp")),
    ("smscbench, io_uring, UCP", FULL, Server::Ours("uring", "ucp")),
    ("Kannel", "accept, route, relay", Server::Peer(Peer::Kannel)),
    ("smpp34", ACKNOWLEDGE, Server::Peer(Peer::Smpp34)),
    ("npm smpp", ACKNOWLEDGE, Server::Peer(Peer::Npm)),
];
/// A side that is busier than this sets the pace.
const FULLY_BUSY: f64 = 0.85;

fn main() -> Result<()> {
    let (arguments, bench) = (Arguments::parse(), Bench::new()?);
    bench.install_peers()?;
    let load = format!("{LINE_RATE} --duration {} --set load.drain=60s", arguments.duration);
    let mut runs = SERVERS.map(|_| Vec::new());
    for round in 1..=arguments.rounds {
        eprintln!("round {round} of {}", arguments.rounds);
        for ((.., server), runs) in SERVERS.iter().zip(&mut runs) {
            runs.push(match *server {
                Server::Peer(peer) => bench.load_peer(peer, &load)?,
                Server::Ours(io, protocol) => bench
                    .serve(
                        &[bench.server_core],
                        &format!("line-rate --network external --io {io}"),
                    )?
                    .load(&bench, protocol, &load)?,
            });
        }
    }
    let rows = Vec::from_iter((0..SERVERS.len()).map(|place| row(place, &runs)));
    println!(
        "{:26}{:>10}{:>24}{:>9}{:>9}  Bottleneck",
        "Server", "A second", "Range", "CPU, ns", "Ratio"
    );
    for row in &rows {
        let figure = |name: &str, part: &str| row[name][part].as_f64().unwrap_or_default();
        let (word, range) = (
            |name: &str| row[name].as_str().unwrap_or_default(),
            format!("{} to {}", figure("per_s", "min"), figure("per_s", "max")),
        );
        let [rate, cpu, against] =
            ["per_s", "cpu_ns", "against_rusmpp"].map(|name| figure(name, "median"));
        println!(
            "{:26}{rate:10.0}{range:>24}{cpu:9.0}{against:9.2}  {}",
            word("server"),
            word("bottleneck")
        );
    }
    let run = &runs[1][0].run;
    save(
        &arguments.out,
        "compare",
        json!({ "rounds": arguments.rounds, "servers": rows, "settings": run.setup.settings }),
        run,
    )
}

fn row(place: usize, all: &[Vec<Loaded>]) -> Value {
    let ((server, work, _), runs) = (SERVERS[place], &all[place]);
    // Round by round.
    let against = |peer: Peer| {
        let theirs = SERVERS
            .iter()
            .zip(all)
            .filter(|(server, _)| server.2 == Server::Peer(peer))
            .flat_map(|(_, runs)| runs);
        spread(
            runs.iter().zip(theirs).map(|(ours, theirs)| ratio(rate(&ours.run), rate(&theirs.run))),
        )
    };
    let server_busy = spread(runs.iter().map(|loaded| rounded(loaded.server_busy())));
    let generator_busy = spread(runs.iter().filter_map(|loaded| loaded.run.generator.busy));
    let bottleneck = match [&server_busy, &generator_busy]
        .map(|busy| busy["median"].as_f64() > Some(FULLY_BUSY))
    {
        [true, true] => "both",
        [true, false] => "server",
        [false, true] => "generator",
        [false, false] => "windows",
    };
    json!({
        "server": server,
        "work": work,
        "per_s": spread(runs.iter().map(|loaded| rate(&loaded.run))),
        "cpu_ns": spread(runs.iter().map(Loaded::cpu_ns)),
        "against_rusmpp": against(Peer::Rusmpp),
        "against_kannel": against(Peer::Kannel),
        "against_ceiling": against(Peer::Ceiling),
        "server_busy": server_busy,
        "generator_busy": generator_busy,
        "bottleneck": bottleneck,
    })
}
