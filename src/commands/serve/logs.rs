//! The log on standard error. A thread of its own writes it, so that no shard waits for a reader.

use std::{
    io::{self, Write},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
    time::{Duration, Instant},
};

use smscbench_engine::LINK_LOG;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};

use crate::{cli::NetworkChoice, failure::Failure};

/// Lines beyond these are counted and dropped, so that a hostile peer can't fill a disk with them.
const WAITING: usize = 4096;
const A_SECOND: u32 = 500;
/// For the last lines, if nobody reads them.
const PATIENCE: Duration = Duration::from_millis(500);

enum Item {
    Line(Vec<u8>),
    Flush(SyncSender<()>),
}

#[derive(Clone)]
struct Lines {
    items: SyncSender<Item>,
    dropped: Arc<AtomicU64>,
}

/// Dropping it waits for the lines so far.
pub(super) struct Logs(Lines);

impl Logs {
    pub(super) fn start(level: &str, network: NetworkChoice) -> Result<Self, Failure> {
        let (items, waiting) = mpsc::sync_channel(WAITING);
        let lines = Lines { items, dropped: Arc::default() };
        let (dropped, writer) = (lines.dropped.clone(), lines.clone());
        thread::Builder::new()
            .name("log".into())
            .spawn(move || write(&waiting, &dropped))
            .map_err(Failure::environment)?;
        let level = level.parse().unwrap_or(LevelFilter::INFO);
        // The built-in network's links come and go with the centre, which is no news.
        let links = if network == NetworkChoice::Builtin { LevelFilter::OFF } else { level };
        tracing_subscriber::fmt()
            .with_max_level(level)
            .with_target(false)
            .with_writer(move || writer.clone())
            .finish()
            .with(Targets::new().with_default(level).with_target(LINK_LOG, links))
            .try_init()
            .map_err(Failure::environment)?;
        Ok(Self(lines))
    }
}

impl Drop for Logs {
    fn drop(&mut self) {
        let (done, flushed) = mpsc::sync_channel(1);
        if self.0.items.try_send(Item::Flush(done)).is_ok() {
            let _ = flushed.recv_timeout(PATIENCE);
        }
    }
}

impl Write for Lines {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.dropped
            .fetch_add(self.items.try_send(Item::Line(line.into())).is_err().into(), Relaxed);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write(items: &Receiver<Item>, dropped: &AtomicU64) {
    let (mut since, mut written) = (Instant::now(), 0);
    for item in items {
        if since.elapsed() >= Duration::from_secs(1) {
            (since, written) = (Instant::now(), 0);
            if let count @ 1.. = dropped.swap(0, Relaxed) {
                tracing::warn!("{count} lines of the log were dropped");
            }
        }
        match item {
            // An error of the centre's own is never dropped for what peers do.
            Item::Line(line)
                if written < A_SECOND
                    || line.windows(7).take(40).any(|word| word == b" ERROR ") =>
            {
                written += 1;
                let _ = io::stderr().write_all(&line);
            }
            Item::Line(_) => drop(dropped.fetch_add(1, Relaxed)),
            Item::Flush(done) => drop(done.send(())),
        }
    }
}
