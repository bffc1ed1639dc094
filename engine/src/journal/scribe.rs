//! The writer of one shard's log. It waits for the disk, so that the shard never does.

use std::{
    io,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Release},
        mpsc::{Receiver, RecvTimeoutError, Sender},
    },
    time::{Duration, Instant},
};

use smscbench_runtime::{Disk, DiskFile, Handle};

use super::{
    format::{self, Header, Name, Record, VERSION},
    reserve::Reserve,
};

const SEGMENT_SIZE: u64 = 64 << 20;
/// With no further batch for this long, a mark shows that the last one was synced.
const QUIET: Duration = Duration::from_millis(5);

#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) records: Vec<u8>,
    /// A checkpoint begins with it, or ends with it.
    pub(super) begins: bool,
    pub(super) ends: bool,
    /// The shard knows that the batch before has failed, and has made up for it.
    pub(super) is_retry: bool,
    /// What a copy of all that waits would take.
    pub(super) waiting: u64,
}

/// What became of a batch.
#[derive(Debug)]
pub(super) struct WriteResult {
    pub(super) batch: Batch,
    pub(super) written: io::Result<()>,
    /// There is no room for such a copy.
    pub(super) is_tight: bool,
    pub(super) took: Duration,
}

/// A scribe's end of its exchange with its shard.
pub(super) struct Desk {
    pub(super) batches: Receiver<Batch>,
    pub(super) results: Sender<WriteResult>,
    pub(super) has_result: Arc<AtomicBool>,
    pub(super) shard: Handle,
}

/// Where a log ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    /// The last segment; number 0 if there is none.
    pub(super) name: Name,
    pub(super) synced: u64,
    /// The oldest segment that is needed.
    pub(super) first: u32,
}

struct Segment {
    file: Box<dyn DiskFile>,
    length: u64,
    records: u64,
    /// A mark follows all that is synced.
    is_marked: bool,
}

/// Give it a thread with [`Self::run`], or turns with [`Self::step`].
pub struct Scribe {
    disk: Arc<dyn Disk>,
    desk: Desk,
    end: End,
    segment: Option<Segment>,
    /// The segment in which the latest checkpoint began.
    checkpoint: u32,
    /// The oldest that has not been removed.
    oldest: u32,
    reserve: Reserve,
    has_failed: bool,
}

impl Scribe {
    pub(super) fn new(disk: Arc<dyn Disk>, desk: Desk, end: End) -> Self {
        let reserve = Reserve::new(&*disk);
        Self {
            disk,
            desk,
            end,
            segment: None,
            checkpoint: end.first,
            oldest: end.first,
            reserve,

            has_failed: false,
        }
    }

    /// Until its shard has been dropped, and all of that shard's is synced.
    pub fn run(mut self) -> Result<(), smscbench_runtime::Error> {
        let mut written = true;
        loop {
            let is_marked = self.segment.as_ref().is_none_or(|segment| segment.is_marked);
            match self.desk.batches.recv_timeout(if is_marked { Duration::MAX } else { QUIET }) {
                Ok(batch) => written = self.take(batch),
                Err(RecvTimeoutError::Timeout) => self.mark(),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.mark();
        let synced = self.segment.as_mut().map_or(Ok(()), |segment| segment.file.sync());
        let ended = synced.and(if written {
            Ok(())
        } else {
            Err(io::Error::other("the last records are missing, so deliveries may repeat"))
        });
        ended.map_err(|cause| smscbench_runtime::Error::Write { path: self.disk.path(""), cause })
    }

    /// Writes the batch that waits, and says whether there was one.
    pub fn step(&mut self) -> bool {
        let Ok(batch) = self.desk.batches.try_recv() else {
            self.mark();
            return false;
        };
        self.take(batch);
        true
    }

    /// Says whether it was written.
    fn take(&mut self, mut batch: Batch) -> bool {
        let started = Instant::now();
        let written = if self.has_failed && !batch.is_retry {
            Err(io::Error::other("an earlier write has failed"))
        } else {
            self.write(&mut batch)
        };
        self.has_failed = written.is_err();
        if self.has_failed {
            self.abandon();
            self.reserve.release();
        } else if self.reserve.is_released() {
            self.remove_covered();
        }
        // A checkpoint that is under way needs the room.
        let may_reserve =
            !self.has_failed && (self.checkpoint == self.end.first || !self.reserve.is_released());
        let is_tight = !(may_reserve && self.reserve.cover(&*self.disk, batch.waiting));
        // The shard may be gone already.
        let _ = self.desk.results.send(WriteResult {
            batch,
            written,
            is_tight,
            took: started.elapsed(),
        });
        self.desk.has_result.store(true, Release);
        self.desk.shard.wake();
        self.remove_covered();
        !self.has_failed
    }

    fn write(&mut self, batch: &mut Batch) -> io::Result<()> {
        if !batch.has_work() {
            return Ok(());
        }
        let kept =
            self.segment.take().filter(|segment| !batch.begins && segment.length < SEGMENT_SIZE);
        let mut end = self.end;
        let mut segment = match kept {
            Some(segment) => segment,
            None => {
                end = End {
                    name: Name { number: end.name.number + 1, ..end.name },
                    synced: 0,
                    ..end
                };
                let mut file = self.disk.open(&end.name.to_string(), 0)?;
                file.append(
                    &Header {
                        version: VERSION,
                        first: end.first,
                        previous_length: self.end.synced,
                    }
                    .encode(),
                )?;
                // Before anything follows it, so that a bad header with more behind it is never a torn one.
                file.sync().and_then(|()| self.disk.sync())?;
                Segment { file, length: Header::SIZE as u64, records: 0, is_marked: true }
            }
        };
        let (checkpoint, length) =
            (if batch.begins { end.name.number } else { self.checkpoint }, batch.records.len());
        if batch.ends {
            Record::Covered { first: checkpoint }.encode(&mut batch.records);
            end.first = checkpoint;
        }
        let appended =
            segment.mark(end).and_then(|()| segment.append(&mut batch.records, end.name));
        batch.records.truncate(length);
        appended.and_then(|()| segment.file.sync())?;

        (end.synced, segment.is_marked) = (segment.length, false);
        (self.end, self.checkpoint, self.segment) = (end, checkpoint, Some(segment));
        Ok(())
    }

    fn mark(&mut self) {
        self.segment.take_if(|segment| segment.mark(self.end).is_err());
    }

    /// After a failure nothing is known of what follows the last sync. It is cut off if that can be
    /// done, so that a refused message does not come back, and the next segment's header disowns it.
    fn abandon(&mut self) {
        let next = Name { number: self.end.name.number + 1, ..self.end.name };
        let _ = self.disk.remove(&next.to_string()).and_then(|()| self.disk.sync());
        if self.end.synced > 0 {
            let _ = self
                .disk
                .open(&self.end.name.to_string(), self.end.synced)
                .and_then(|mut file| file.sync());
        }
    }

    /// One that stays is removed at the next start.
    fn remove_covered(&mut self) {
        for number in std::mem::replace(&mut self.oldest, self.end.first)..self.end.first {
            let _ = self.disk.remove(&Name { number, ..self.end.name }.to_string());
        }
    }
}

impl Segment {
    fn append(&mut self, records: &mut [u8], name: Name) -> io::Result<()> {
        self.records += format::seal(records, name, self.length);
        self.length += records.len() as u64;
        self.file.append(records)
    }

    /// It is not synced itself. Where it is found, all before it must be whole, and so damage can be
    /// told from a torn tail.
    fn mark(&mut self, end: End) -> io::Result<()> {
        if std::mem::replace(&mut self.is_marked, true) {
            return Ok(());
        }
        let mut mark = Vec::with_capacity(32);
        Record::Mark { synced: end.synced, records: self.records }.encode(&mut mark);
        self.append(&mut mark, end.name)
    }
}
