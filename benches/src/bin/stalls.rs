//! A shard's longest turn while its tables grow to ten million messages, and while a million expire at once.
//!
//! The shard runs on this thread in virtual time, and a turn is timed by the thread's CPU clock: a core that
//! the host takes away is no work of the shard's. Turns in which the system had to find a page are kept apart.

use std::{fs::File, os::unix::fs::FileExt, path::PathBuf, time::Duration};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use rustix::time::{ClockId, clock_gettime};
use serde_json::{Value, json};
use smscbench_benches::{Bench, summarise};
use smscbench_engine::{Account, Centre, Config, Service, Shard};
use smscbench_runtime::{InMemory, Pipe, Time};
use smscbench_wire::{
    AddressType,
    smpp::{Bind, Command, Party, ShortMessage},
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
struct Arguments {
    #[arg(long, default_value_t = 3)]
    rounds: usize,
    #[arg(long, default_value = "results/stalls.json")]
    out: PathBuf,
}

fn main() -> Result<()> {
    let (arguments, run) = (Arguments::parse(), Bench::new()?.brief()?);
    let rounds =
        (0..arguments.rounds).map(|_| Ok((round()?, run.clone()))).collect::<Result<Vec<_>>>()?;
    summarise(&arguments.out, "stalls", &rounds)
}

struct Timed {
    shard: InMemory<Shard>,
    stat: File,
    /// In microseconds: of the turns without a page fault, and of those with one.
    turns: [Vec<f64>; 2],
}

impl Timed {
    fn faults(&self) -> Result<String> {
        let mut bytes = [0; 512];
        let length = self.stat.read_at(&mut bytes, 0)?;
        Ok(String::from_utf8_lossy(&bytes[..length]).split(' ').nth(9).context("no faults")?.into())
    }

    /// Until it has nothing more to do at `now`.
    fn work(&mut self, now: Time) -> Result<()> {
        let cpu = || Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        loop {
            let (faults, started) = (self.faults()?, cpu());
            let (poll, took) = (self.shard.turn(&|| now), cpu() - started);
            let has_faulted = self.faults()? != faults;
            self.turns[usize::from(has_faulted)].push(took.as_micros() as f64);
            if poll.deadline > now {
                return Ok(());
            }
        }
    }

    fn report(&mut self, name: &str, figures: &mut Value) {
        let [mut clean, faulted] = std::mem::take(&mut self.turns);
        clean.sort_by(f64::total_cmp);
        figures[format!("{name}.p99_us")] = clean.get(clean.len() * 99 / 100).copied().into();
        figures[format!("{name}.longest_us")] = clean.last().copied().into();
        figures[format!("{name}.longest_with_page_fault_us")] =
            faulted.into_iter().fold(0.0, f64::max).into();
    }
}

/// No switch is there, so all that is accepted waits.
fn round() -> Result<Value> {
    const MILLION: u32 = 1_000_000;
    /// As many as a turn reads.
    const BATCH: u32 = 500;
    let (now, mut figures) = (Time::from_secs(1_800_000_000), json!({}));
    let mut config = Config::new("9990000100".parse()?, "switch".into());
    let mut account = Account::new("26100".parse()?, "account".into());
    (account.window, account.idle_timeout) = (BATCH, Duration::from_hours(1));
    (config.accounts, config.max_messages, config.max_memory) =
        (vec![account], 20_000_000, 8 << 30);
    let (centre, mut shards) = Centre::new(config, 1, now)?;
    let shard = InMemory::new(shards.remove(0), centre.handles()[0].clone());
    let mut timed =
        Timed { shard, stat: File::open("/proc/thread-self/stat")?, turns: Default::default() };
    let ((session, far), mut bytes) = (Pipe::pair(), Vec::new());
    timed.shard.open(far, Service::Smpp.into(), now);
    Bind::new(b"26100", b"account").encode(Command::BIND_TRANSMITTER, 1, &mut bytes);
    for number in 0..10 * MILLION {
        let recipient = format!("9994{:09}", u64::from(number) * 7_919_717 % 10_000_000);
        let message = ShortMessage {
            destination: Party::new(AddressType::INTERNATIONAL, recipient.as_bytes()),
            validity_period: if number % 10 == 0 { b"000000000500000R" } else { b"" },
            short_message: &[b'a'; 80],
            ..ShortMessage::default()
        };
        message.encode(Command::SUBMIT_SM, number + 2, &mut bytes);
        if (number + 1) % BATCH == 0 {
            session.send(&bytes);
            timed.work(now)?;
            session.receive(&mut bytes);
            bytes.clear();
        }
    }
    timed.report("growth", &mut figures);
    timed.work(now + Duration::from_secs(301))?;
    timed.report("expiry", &mut figures);
    let counters = centre.report()[0].counters;
    ensure!([counters.expired, counters.waiting] == [1_000_000, 9_000_000], "{counters:?}");
    Ok(figures)
}
