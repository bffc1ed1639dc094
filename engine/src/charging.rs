//! A charging record for each accepted message (operator's requirements 5.1.3). Shards collect them
//! in batches, and a thread of its own writes them as CSV.

use std::{
    fs::File,
    io::{self, BufRead, BufReader},
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::Duration,
};

use smscbench_runtime::{Error, Time};
use smscbench_wire::{Address, Alphabet, Msisdn};

use crate::partition::MessageId;

const VERSION: &str = "1";
const COLUMNS: [&str; 11] = [
    "version",
    "time",
    "message_id",
    "flow",
    "from",
    "to",
    "charged_to",
    "reverse",
    "alphabet",
    "length",
    "parts",
];
const BATCH: usize = 4096;
/// The longest that a record stays in its shard.
const LINGER: Duration = Duration::from_millis(100);
/// With more batches than this unwritten, shards stop taking messages in, as none may go uncharged.
const MAX_UNWRITTEN: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Charge {
    pub(crate) at: Time,
    pub(crate) id: MessageId,
    pub(crate) originator: Address,
    pub(crate) recipient: Address,
    pub(crate) from_account: bool,
    pub(crate) to_account: bool,
    /// An account's short number, or `None` for the originating handset.
    pub(crate) payer: Option<Msisdn>,
    pub(crate) alphabet: Alphabet,
    /// In characters, without headers.
    pub(crate) length: u32,
    pub(crate) parts: u8,
}

/// A shard's end. Dropping it hands over what it has left.
#[derive(Clone, Debug)]
pub(crate) struct Till {
    batch: Vec<Charge>,
    writer: mpsc::Sender<Vec<Charge>>,
    unwritten: Arc<AtomicUsize>,
}

impl Till {
    pub(crate) fn add(&mut self, charge: Charge) {
        self.batch.push(charge);
    }

    /// Hands the batch over if it is full or old, and gives when to do so next.
    pub(crate) fn poll(&mut self, now: Time) -> Time {
        let due = self.batch.first().map_or(Time::NEVER, |oldest| oldest.at + LINGER);
        if now < due && self.batch.len() < BATCH {
            return due;
        }
        self.hand_over();
        Time::NEVER
    }

    pub(crate) fn is_congested(&self) -> bool {
        self.unwritten.load(Relaxed) > MAX_UNWRITTEN
    }

    fn hand_over(&mut self) {
        self.unwritten.fetch_add(1, Relaxed);
        // A writer that has failed is reported where it is joined.
        let _ = self.writer.send(std::mem::take(&mut self.batch));
    }
}

impl Drop for Till {
    fn drop(&mut self) {
        self.hand_over();
    }
}

/// A centre's way to the charging file, for [`crate::Config::charging`].
#[derive(Clone, Debug)]
pub struct Charges(pub(crate) Till);

/// The thread that appends to the charging file.
#[derive(Debug)]
pub struct ChargingWriter {
    path: PathBuf,
    thread: thread::JoinHandle<io::Result<()>>,
}

impl ChargingWriter {
    /// Appends to `path`, which must be new, empty, or a charging file of this version.
    pub fn start(path: &Path) -> Result<(Self, Charges), Error> {
        let (writer, batches) = mpsc::channel();
        let unwritten = Arc::new(AtomicUsize::new(0));
        let till = Till { batch: Vec::new(), writer, unwritten: unwritten.clone() };
        let thread = open(path).and_then(|file| {
            thread::Builder::new()
                .name("charging".into())
                .spawn(move || write(file, &batches, &unwritten))
        });
        match thread {
            Ok(thread) => Ok((Self { path: path.to_owned(), thread }, Charges(till))),
            Err(cause) => Err(Error::Write { path: path.to_owned(), cause }),
        }
    }

    /// While a centre still has its [`Charges`], that means a write has failed.
    pub(crate) fn is_finished(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until every copy of the [`Charges`] is dropped, and the file is synced.
    pub fn finish(self) -> Result<(), Error> {
        let written = self.thread.join().map_err(|_| Error::Panicked("charging".into()))?;
        written.map_err(|cause| Error::Write { path: self.path, cause })
    }
}

fn open(path: &Path) -> io::Result<csv::Writer<File>> {
    let file = File::options().read(true).append(true).create(true).open(path)?;
    let mut header = Vec::new();
    BufReader::new(io::Read::take(&file, file.metadata()?.len().min(1024)))
        .read_until(b'\n', &mut header)?;
    let mut file = csv::Writer::from_writer(file);
    if header.is_empty() {
        file.write_record(COLUMNS)?;
        file.flush()?;
    } else if header.trim_ascii_end() != COLUMNS.join(",").as_bytes() {
        return Err(io::Error::other("the file holds something other than charging records"));
    }
    Ok(file)
}

fn write(
    mut file: csv::Writer<File>,
    batches: &mpsc::Receiver<Vec<Charge>>,
    unwritten: &AtomicUsize,
) -> io::Result<()> {
    for batch in batches {
        batch.iter().try_for_each(|charge| write_record(&mut file, charge))?;
        file.flush()?;
        unwritten.fetch_sub(1, Relaxed);
    }
    // A pipe or a device has nothing to sync.
    if file.get_ref().metadata()?.is_file() { file.get_ref().sync_all() } else { Ok(()) }
}

fn write_record(file: &mut csv::Writer<File>, charge: &Charge) -> csv::Result<()> {
    let time = jiff::Timestamp::from_nanosecond(charge.at.nanos().into()).unwrap_or_default();
    let side = |account: bool| if account { 'a' } else { 'p' };
    // A spreadsheet would run a name that starts like a formula.
    let mut from = charge.originator.to_string();
    if from.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        from.insert(0, '\'');
    }
    file.write_record([
        VERSION,
        &format!("{time:.3}"),
        &String::from_utf8_lossy(&charge.id.hex()),
        &format!("{}2{}", side(charge.from_account), side(charge.to_account)),
        &from,
        &charge.recipient.to_string(),
        &charge.payer.map_or_else(|| from.clone(), |account| account.to_string()),
        if charge.payer.is_some() && !charge.from_account { "true" } else { "false" },
        charge.alphabet.name(),
        &charge.length.to_string(),
        &charge.parts.to_string(),
    ])
}
