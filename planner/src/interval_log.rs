//! HdrHistogram interval logs: a file for each latency, a line for each second.

use std::{
    fs::File,
    io::{self, BufReader, BufWriter, Read, Seek, Write},
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use hdrhistogram::{
    Histogram,
    serialization::{
        Deserializer, Serializer, V2DeflateSerializer, V2Serializer,
        interval_log::IntervalLogWriterBuilder,
    },
};
use smscbench_loadgen::{Interval, Latencies};
use smscbench_runtime::{Error, Time};

/// Values are nanoseconds, and the format's convention shows each line's maximum in milliseconds.
const MAX_VALUE_DIVISOR: f64 = 1e6;

/// The format wants each histogram compressed, which would take a measured core for milliseconds
/// and show in the very latencies that it logs. So they are spooled as they are, and compressed when
/// the run is over.
pub struct IntervalLog {
    folder: PathBuf,
    /// One nameless file for each latency.
    spools: Vec<(&'static str, BufWriter<File>)>,
    intervals: usize,
    serializer: V2Serializer,
    /// The first, which is told at the end.
    error: Option<io::Error>,
}

impl IntervalLog {
    /// For `accept.hlog` and its siblings in `folder`, which is shown to be writable.
    pub fn new(folder: &Path) -> Result<Self, Error> {
        let spool = |name| Ok((name, BufWriter::new(tempfile::tempfile_in(folder)?)));
        let spools = Latencies::NAMES.into_iter().map(spool).collect::<io::Result<_>>();
        let spools = spools.map_err(|cause| Error::Write { path: folder.to_owned(), cause })?;
        Ok(Self {
            folder: folder.to_owned(),
            spools,
            intervals: 0,
            serializer: V2Serializer::new(),
            error: None,
        })
    }

    pub(crate) fn add(&mut self, interval: &Interval) {
        self.intervals += 1;
        let times =
            [interval.start, interval.length].map(|time| (time.as_nanos() as u64).to_le_bytes());
        let spooled = self.spools.iter_mut().zip(interval.latencies.all()).try_for_each(
            |((_, spool), histogram)| {
                spool.write_all(times.as_flattened())?;
                self.serializer.serialize(histogram, spool).map(drop).map_err(io::Error::other)
            },
        );
        self.error = self.error.take().or(spooled.err());
    }

    /// `start` is when the load began.
    pub(crate) fn finish(self, start: Time) -> Result<(), Error> {
        if let Some(cause) = self.error {
            return Err(Error::Write { path: self.folder, cause });
        }
        for (name, spool) in self.spools {
            let path = self.folder.join(name).with_extension("hlog");
            write_log(&path, name, start, spool, self.intervals)
                .map_err(|cause| Error::Write { path, cause })?;
        }
        Ok(())
    }
}

fn write_log(
    path: &Path,
    name: &str,
    start: Time,
    spool: BufWriter<File>,
    intervals: usize,
) -> io::Result<()> {
    let mut spool = BufReader::new(spool.into_inner()?);
    spool.rewind()?;
    let start = SystemTime::UNIX_EPOCH + Duration::from_nanos(start.nanos());
    let (mut file, mut serializer) =
        (BufWriter::new(File::create(path)?), V2DeflateSerializer::new());
    let mut log = IntervalLogWriterBuilder::new()
        .add_comment(&format!("smscbench {name} latency in nanoseconds"))
        .with_start_time(start)
        .with_base_time(start)
        .with_max_value_divisor(MAX_VALUE_DIVISOR)
        .begin_log_with(&mut file, &mut serializer)?;
    for _ in 0..intervals {
        let mut times = [[0; 8]; 2];
        spool.read_exact(times.as_flattened_mut())?;
        let [start, length] = times.map(|nanos| Duration::from_nanos(u64::from_le_bytes(nanos)));
        let histogram: Histogram<u64> =
            Deserializer::new().deserialize(&mut spool).map_err(io::Error::other)?;
        log.write_histogram(&histogram, start, length, None).map_err(io::Error::other)?;
    }
    file.flush()
}
