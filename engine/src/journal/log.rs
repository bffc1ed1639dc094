//! A shard's end of its log: the batch that it fills, and when to begin a checkpoint.

use std::{
    io, mem,
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, Relaxed},
        },
        mpsc::{self, Receiver, Sender},
    },
    time::Duration,
};

use smscbench_runtime::{Handle, Time};

use super::{
    format::{ENTRY_OVERHEAD, Entry, Record, Retry},
    roll::Roll,
    scribe::{Batch, Desk, WriteResult},
};
use crate::{Account, Counters, destination::QueueName, queue::Ticket};

/// A checkpoint begins when the log is twice what waits, and this much more.
const SLACK: u64 = 64 << 20;
/// Or this much more, if the last was a while ago.
const SMALL_SLACK: (u64, Duration) = (64 << 10, Duration::from_secs(2));
/// It copies while the batch is smaller than this, so that it delays no answer by much.
const COPY_ROOM: usize = 512 << 10;
/// With a batch this large, no new message is read; with four times as much, none is attempted.
const CONGESTED: usize = 16 << 20;
/// A shard with more input waiting syncs a batch at this size, or this long after the last.
const WORTH_A_SYNC: (usize, Duration) = (384 << 10, Duration::from_millis(4));
/// A batch that takes this long is a disk that hangs.
const HUNG: Duration = Duration::from_secs(10);
const RETRY_WAIT: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, Debug)]
enum Checkpoint {
    /// The last ended at this time.
    Rested(Time),
    /// Entries with serials from `horizon` on are in the new segments as it is.
    Copying { cursor: usize, horizon: u64 },
    /// Its last batch has yet to be synced.
    Ending,
}

pub(crate) struct Log {
    open: Batch,
    spare: Vec<u8>,
    is_writing: bool,
    handed_over: Time,
    /// What a copy of all that waits would take.
    waiting: u64,
    /// The bytes written since the accounts last were.
    since_accounts: u64,
    batches: Sender<Batch>,
    results: Receiver<WriteResult>,
    has_result: Arc<AtomicBool>,
    next_serial: u64,
    roll: Roll,
    /// The bits of the accounts' short numbers, by id.
    accounts: Vec<u8>,
    checkpoint: Checkpoint,
    /// In the segments that are needed, and in those since the last checkpoint began.
    size: u64,
    recent_size: u64,
    /// Since a write has failed: why, and when to try the next.
    failure: Option<(io::Error, Time)>,
    /// Records have been dropped, and only a checkpoint makes up for them.
    has_gap: bool,
}

impl Log {
    pub(crate) const BYTES_EACH: usize = Roll::BYTES_EACH;

    pub(super) fn new(shard: Handle, size: u64, next_serial: u64, now: Time) -> (Self, Desk) {
        let ((batches, their_batches), (their_results, results), has_result) =
            (mpsc::channel(), mpsc::channel(), Arc::<AtomicBool>::default());
        let desk = Desk {
            batches: their_batches,
            results: their_results,
            has_result: has_result.clone(),
            shard,
        };
        let (open, spare, roll, accounts) = Default::default();
        let checkpoint = Checkpoint::Rested(now);
        (
            Self {
                open,
                spare,
                is_writing: false,
                handed_over: now,
                waiting: 0,
                since_accounts: 0,
                batches,
                results,
                has_result,
                next_serial,
                roll,
                accounts,
                checkpoint,
                size,
                recent_size: 0,
                failure: None,
                has_gap: false,
            },
            desk,
        )
    }

    /// Takes on an entry that is in the log already with `serial`, or with `None` gives it the next.
    pub(crate) fn enrol(&mut self, ticket: Ticket, serial: Option<u64>) {
        let serial = serial.unwrap_or_else(|| self.take_serial());
        self.roll.set(ticket, serial);
    }

    /// An entry that is new, or has gone to the back of its queue. Its `serial` is not looked at.
    #[inline(always)]
    pub(crate) fn append(&mut self, ticket: Ticket, entry: Entry<'_>) {
        let serial = self.take_serial();
        let old = self.roll.set(ticket, serial);
        Record::Entry(Entry { serial, ..entry }, Some(old).filter(|&old| old != 0))
            .encode(&mut self.open.records);
    }

    /// An entry that keeps its place.
    pub(crate) fn update(&mut self, ticket: Ticket, entry: Entry<'_>) {
        Record::Entry(Entry { serial: self.roll.serial(ticket), ..entry }, None)
            .encode(&mut self.open.records);
    }

    #[inline]
    pub(crate) fn done(&mut self, ticket: Ticket) {
        Record::Done { serial: self.roll.set(ticket, 0) }.encode(&mut self.open.records);
    }

    /// Starts to fetch what a record of this entry will need.
    #[inline]
    pub(crate) fn prepare(&self, ticket: Ticket) {
        self.roll.prepare(ticket);
    }

    /// Whether the entry is still there.
    pub(crate) fn has(&self, ticket: Ticket) -> bool {
        self.roll.serial(ticket) != 0
    }

    pub(crate) fn retry(&mut self, queue: QueueName, retry: Retry) {
        Record::Retry { queue, horizon: self.next_serial, retry }.encode(&mut self.open.records);
    }

    pub(crate) fn accounts(&mut self, accounts: &[Account]) {
        self.accounts =
            accounts.iter().flat_map(|account| account.short_number.bits().to_le_bytes()).collect();
        self.write_accounts();
    }

    fn write_accounts(&mut self) {
        const A_RECORD: usize = 4096;
        self.since_accounts = 0;
        for (numbers, from) in self.accounts.chunks(8 * A_RECORD).zip((0..).step_by(A_RECORD)) {
            Record::Accounts { from, numbers }.encode(&mut self.open.records);
        }
    }

    #[inline]
    fn take_serial(&mut self) -> u64 {
        self.next_serial += 1;
        self.next_serial - 1
    }

    /// While this holds, nothing new may be taken on.
    #[inline]
    pub(crate) fn is_failing(&self) -> bool {
        self.failure.is_some() || self.has_gap
    }

    pub(super) fn take_failure(&mut self) -> Option<io::Error> {
        self.failure.take().map(|(cause, _)| cause)
    }

    #[inline]
    pub(crate) fn has_result(&self) -> bool {
        self.has_result.load(Acquire)
    }

    pub(crate) fn is_worth_a_sync(&self, now: Time) -> bool {
        self.open.records.len() >= WORTH_A_SYNC.0 || now >= self.handed_over + WORTH_A_SYNC.1
    }

    pub(crate) fn hangs_from(&self) -> Time {
        if self.is_writing { self.handed_over + HUNG } else { Time::NEVER }
    }

    /// All that it has been given is synced.
    pub(crate) fn is_synced(&self) -> bool {
        !self.is_writing && !self.open.has_work()
    }

    pub(crate) fn is_congested(&self) -> bool {
        self.open.records.len() > CONGESTED && !self.is_failing()
    }

    #[inline]
    pub(crate) fn is_swamped(&self) -> bool {
        self.open.records.len() > 4 * CONGESTED && !self.is_failing()
    }

    pub(crate) fn memory(&self) -> usize {
        self.roll.memory()
    }

    /// Whether the batch that was being written is synced, once that is known. The records of one that
    /// has failed are written again with the next.
    #[inline]
    pub(crate) fn collect(&mut self, now: Time, counters: &mut Counters) -> Option<bool> {
        if !self.has_result() {
            return None;
        }
        self.has_result.store(false, Relaxed);
        let WriteResult { mut batch, written, is_tight, took } = self.results.try_recv().ok()?;
        let (was_failing, synced) = (self.is_failing(), written.is_ok());
        self.is_writing = false;
        counters.journal_sync_micros += took.as_micros() as u64;
        if synced {
            let bytes = batch.records.len() as u64;
            self.recent_size = bytes + if batch.begins { 0 } else { self.recent_size };
            self.size = if batch.ends { self.recent_size } else { self.size + bytes };
            if batch.ends {
                (self.checkpoint, self.has_gap) = (Checkpoint::Rested(now), false);
            }
            (counters.journal_syncs, counters.journal_bytes) =
                (counters.journal_syncs + 1, counters.journal_bytes + bytes);
            batch.records.clear();
            batch.records.shrink_to(CONGESTED);
            self.spare = batch.records;
            // Without them, salvage could not tell whose messages are whose.
            self.since_accounts += bytes;
            if self.since_accounts > (64 << 10) + 64 * self.accounts.len() as u64 {
                self.write_accounts();
            }
        } else {
            counters.journal_failures += 1;
            batch.records.append(&mut self.open.records);
            self.open = Batch {
                begins: batch.begins || self.open.begins,
                ends: batch.ends || self.open.ends,
                ..batch
            };
        }

        let tight = || is_tight.then(|| (io::ErrorKind::StorageFull.into(), now + RETRY_WAIT));
        self.failure = written.err().map(|cause| (cause, now + RETRY_WAIT)).or_else(tight);
        match &self.failure {
            Some((cause, _)) if !was_failing => {
                tracing::error!(%cause, "the journal cannot be written, so new messages are refused")
            }
            None if was_failing && !self.has_gap => {
                tracing::info!("the journal can be written again")
            }
            _ => {}
        }
        counters.journal_size = self.size;
        Some(synced)
    }

    /// Gives the scribe the open batch if it can take one, and says whether it did.
    #[inline]
    pub(crate) fn hand_over(&mut self, now: Time) -> bool {
        let is_due = self.failure.as_ref().map_or(self.open.has_work(), |&(_, retry)| retry <= now);
        if self.is_writing || !is_due {
            return false;
        }
        self.send();
        self.handed_over = now;
        true
    }

    fn send(&mut self) {
        let batch = mem::replace(
            &mut self.open,
            Batch { records: mem::take(&mut self.spare), ..Batch::default() },
        );
        // A scribe that has panicked is reported where it is joined.
        let _ = self.batches.send(Batch {
            is_retry: self.failure.is_some() && !self.is_writing,
            waiting: self.waiting,
            ..batch
        });
        self.is_writing = true;
    }

    /// Begins a checkpoint if one is due, and gives when to ask again. So many `entries` wait, with so
    /// many `bytes` in their archives.
    pub(crate) fn plan(&mut self, entries: usize, bytes: usize, now: Time) -> Time {
        let waiting = (entries * ENTRY_OVERHEAD + bytes + self.accounts.len()) as u64;
        self.waiting = waiting;
        let surplus = self.size.saturating_sub(2 * waiting);
        let mut deadline = match &self.failure {
            _ if self.is_writing => {
                Some(self.hangs_from()).filter(|&time| time > now).unwrap_or(Time::NEVER)
            }
            Some((_, retry)) => *retry,
            None => Time::NEVER,
        };
        match self.checkpoint {
            // What could not be written has grown larger than a copy of all that waits.
            _ if self.failure.is_some()
                && !self.is_writing
                && self.open.records.len() as u64 > 2 * waiting + SMALL_SLACK.0 =>
            {
                self.open.records.clear();
                self.has_gap = true;
                self.begin_checkpoint();
            }
            Checkpoint::Rested(since)
                if surplus > SLACK || surplus > SMALL_SLACK.0 && since + SMALL_SLACK.1 <= now =>
            {
                self.begin_checkpoint()
            }
            Checkpoint::Rested(since) if surplus > SMALL_SLACK.0 => {
                deadline = deadline.min(since + SMALL_SLACK.1)
            }
            _ => {}
        }
        if self.has_room_to_copy() { now } else { deadline }
    }

    pub(super) fn begin_checkpoint(&mut self) {
        self.checkpoint = Checkpoint::Copying { cursor: 0, horizon: self.next_serial };
        (self.open.begins, self.open.ends) = (true, false);
        self.write_accounts();
    }

    pub(super) fn is_checkpointing(&self) -> bool {
        !matches!(self.checkpoint, Checkpoint::Rested(_))
    }

    fn has_room_to_copy(&self) -> bool {
        matches!(self.checkpoint, Checkpoint::Copying { .. }) && self.open.records.len() < COPY_ROOM
    }

    /// Appends the entries that the checkpoint is to copy next, each by [`Self::update`].
    pub(crate) fn next_to_copy(&mut self, tickets: &mut Vec<Ticket>) {
        if let (true, Checkpoint::Copying { cursor, horizon }) =
            (self.has_room_to_copy(), &mut self.checkpoint)
        {
            let chunk = self.roll.next_chunk(cursor);
            tickets.extend(
                chunk
                    .into_iter()
                    .flatten()
                    .filter(|(serial, _)| (1..*horizon).contains(serial))
                    .map(|(_, ticket)| ticket),
            );
            if chunk.is_none() {
                (self.checkpoint, self.open.ends) = (Checkpoint::Ending, true);
            }
        }
    }
}

impl Batch {
    #[inline]
    pub(super) fn has_work(&self) -> bool {
        !self.records.is_empty() || self.begins || self.ends
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if self.open.has_work() {
            self.send();
        }
    }
}
