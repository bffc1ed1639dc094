//! Reading one shard's log: which entries wait, where it ends, and what is wrong with it.

use std::io::ErrorKind;

use hashbrown::HashMap;
use smscbench_runtime::{Contents, Disk};
use smscbench_wire::Msisdn;

use super::{
    Recovery, StoreError,
    format::{Entry, Header, Name, Record, Retry, VERSION},
    scribe::End,
};
use crate::{archive, destination::QueueName};

/// An account's id beyond this is not one that was written.
const MAX_ACCOUNTS: usize = if cfg!(fuzzing) { 64 } else { 1 << 22 };

/// A segment's number and an offset in it, in an order that is the log's.
type Place = (u32, u32);

pub(super) struct Scan {
    segments: HashMap<u32, (Name, Contents)>,
    /// The serial of each entry that waits, in order, and where its last record is.
    waiting: Vec<(u64, Place)>,
    done: Vec<u64>,
    retries: HashMap<QueueName, (Place, u64, Retry)>,
    pub(super) accounts: Vec<Option<Msisdn>>,
    pub(super) end: End,
    pub(super) size: u64,
    pub(super) next_serial: u64,
    /// It holds the end of a checkpoint.
    pub(super) is_covered: bool,
    /// Those that are not needed, and those with damage that salvage has passed over.
    pub(super) obsolete: Vec<Name>,
    pub(super) damaged: Vec<Name>,
    pub(super) found: Recovery,
}

struct Reader<'a> {
    disk: &'a dyn Disk,
    salvage: bool,
    scan: Scan,
}

impl Scan {
    /// `log` names it, and `numbers` are those of its segments, in order. Nothing is changed.
    pub(super) fn of(
        disk: &dyn Disk,
        log: Name,
        numbers: &[u32],
        salvage: bool,
    ) -> Result<Self, StoreError> {
        let (segments, waiting, done, retries, accounts, obsolete, damaged, found) =
            Default::default();
        let end = End { name: Name { number: 0, ..log }, synced: 0, first: 1 };
        let scan = Self {
            segments,
            waiting,
            done,
            retries,
            accounts,
            end,
            size: 0,
            next_serial: 1,
            is_covered: false,
            obsolete,
            damaged,
            found,
        };
        let mut reader = Reader { disk, salvage, scan };
        // From the newest, as that says how far back the log goes, and each how long the one before is.
        let (mut expected, mut length) = (None, None);
        for &number in numbers.iter().rev() {
            let name = Name { number, ..log };
            if number < reader.scan.end.first {
                reader.scan.obsolete.push(name);
                continue;
            }
            if let Some(missing) = expected.filter(|&expected| expected != number) {
                reader.damage(Name { number: missing, ..log }, 0, "the file is missing")?;
                reader.scan.found.lost_bytes += length.take().unwrap_or(0).min(u32::MAX.into());
            }
            (expected, length) = reader.segment(name, expected.is_none(), length)?;
        }
        if let Some(missing) = expected.filter(|&expected| expected >= reader.scan.end.first) {
            reader.damage(Name { number: missing, ..log }, 0, "the file is missing")?;
        }
        reader.scan.settle();
        Ok(reader.scan)
    }

    /// Leaves the last record of each entry that is not done.
    fn settle(&mut self) {
        // Both are runs that are nearly in order, which the stable sort makes use of.
        self.waiting.sort();
        self.done.sort();
        let last_waiting = self.waiting.last().map_or(0, |&(serial, _)| serial);
        let last = last_waiting.max(self.done.last().copied().unwrap_or(0));
        self.next_serial = self.next_serial.max(last.saturating_add(1)).min(u64::MAX / 2);
        self.waiting.dedup_by(|later, earlier| {
            *earlier = if later.0 == earlier.0 { *later } else { *earlier };
            later.0 == earlier.0
        });
        let mut done = std::mem::take(&mut self.done).into_iter().peekable();
        self.waiting.retain(|&(serial, _)| {
            while done.next_if(|&other| other < serial).is_some() {}
            done.peek() != Some(&serial)
        });
    }

    /// In order, each with its file and offset.
    pub(super) fn entries(&self) -> impl Iterator<Item = (Entry<'_>, Name, u64)> {
        self.waiting.iter().filter_map(|&(_, (number, offset))| {
            let (name, segment) = &self.segments[&number];
            let (Record::Entry(entry, _), _) = Record::decode(segment, offset as usize)? else {
                return None;
            };
            Some((entry, *name, offset.into()))
        })
    }

    /// One more than the highest id of an account that any entry names.
    pub(super) fn accounts_named(&self) -> usize {
        let named = self.entries().flat_map(|(entry, ..)| {
            let sender = archive::Record::validated(entry.archive, MAX_ACCOUNTS)
                .and_then(|_| archive::Record::message(entry.archive)?.header.origin.account());
            [sender, entry.queue.destination().account()]
        });
        named
            .flatten()
            .map(|account| account.0 as usize + 1)
            .filter(|&count| count <= MAX_ACCOUNTS)
            .max()
            .unwrap_or(0)
    }

    /// What `entry` means for the retry scheme of its queue, and whether it came after that was written.
    pub(super) fn retry(&self, entry: &Entry<'_>) -> Option<(Retry, bool)> {
        self.retries.get(&entry.queue).map(|&(_, horizon, retry)| (retry, entry.serial >= horizon))
    }
}

impl Reader<'_> {
    fn damage(&mut self, name: Name, offset: usize, what: &'static str) -> Result<(), StoreError> {
        if !self.salvage {
            return Err(StoreError::Damaged {
                path: self.disk.path(&name.to_string()),
                offset: offset as u64,
                what,
            });
        }
        self.scan.found.damaged_places += 1;
        self.scan.damaged.push(name);
        Ok(())
    }

    /// Gives the number of the segment that must come before it, and how much of that counts.
    fn segment(
        &mut self,
        name: Name,
        is_last: bool,
        length: Option<u64>,
    ) -> Result<(Option<u32>, Option<u64>), StoreError> {
        let (path, before) = (self.disk.path(&name.to_string()), name.number.checked_sub(1));
        let contents = match self.disk.read(&name.to_string()) {
            Ok(contents) => contents,
            Err(cause)
                if self.salvage
                    && !matches!(
                        cause.kind(),
                        ErrorKind::PermissionDenied | ErrorKind::OutOfMemory
                    ) =>
            {
                self.scan.found.lost_bytes += length.unwrap_or(0).min(u32::MAX.into());
                return self.damage(name, 0, "it cannot be read").map(|()| (before, None));
            }
            Err(cause) => return Err(StoreError::Disk { path, cause }),
        };
        let header = Header::decode(&contents);
        if let Some(Header { version, .. }) = header.filter(|header| header.version != VERSION) {
            return Err(StoreError::Newer { path, version });
        }
        let bytes = &contents
            [..contents.len().min(length.unwrap_or(u64::MAX).min(u32::MAX.into()) as usize)];
        if header.is_none() && is_last && bytes.len() <= Header::SIZE {
            self.scan.found.torn_bytes += bytes.len() as u64;
            self.scan.obsolete.push(name);
            return Ok((None, None));
        } else if header.is_none() {
            self.damage(name, 0, "its header is not as it was written")?;
        }
        let offset = self.records(name, bytes, is_last)?;
        if let Some(missing) = length
            .and_then(|length| length.checked_sub(bytes.len() as u64))
            .filter(|&missing| missing > 0)
        {
            self.damage(name, bytes.len(), "the file is cut short")?;
            self.scan.found.lost_bytes = self.scan.found.lost_bytes.saturating_add(missing);
        }
        let scan = &mut self.scan;
        if is_last {
            (scan.end.name, scan.end.synced) = (name, offset as u64);
        }
        scan.end.first =
            scan.end.first.max(header.map_or(0, |header| header.first.min(name.number)));
        // However small, a file takes a block.
        scan.size += offset.max(4096) as u64;
        scan.segments.insert(name.number, (name, contents));
        Ok((before, header.map(|header| header.previous_length)))
    }

    /// Takes those of a segment, and gives the offset at which they end.
    fn records(&mut self, name: Name, bytes: &[u8], is_last: bool) -> Result<usize, StoreError> {
        // What a later segment or a mark vouches for had been synced. Anything else may be torn.
        let is_torn = |offset| is_last && !is_vouched_for(name, bytes, offset);
        let (mut offset, mut records) = (Header::SIZE, 0);
        while offset < bytes.len() {
            if let Some((record, end)) = Record::verified(name, bytes, offset) {
                self.take(record, (name.number, offset as u32), &mut records);
                offset = end;
            } else if is_torn(offset) {
                self.scan.found.torn_bytes += (bytes.len() - offset) as u64;
                break;
            } else {
                self.damage(name, offset, "a record is not as it was written")?;
                let next = (offset + 1..bytes.len())
                    .find(|&next| Record::verified(name, bytes, next).is_some())
                    .unwrap_or(bytes.len());
                self.scan.found.lost_bytes += (next - offset) as u64;
                (self.scan.found.lost_records, records, offset) =
                    (self.scan.found.lost_records + 1, records + 1, next);
            }
        }
        Ok(offset)
    }

    /// `records` counts those of its segment, the lost ones as far as they are known.
    #[inline]
    fn take(&mut self, record: Record<'_>, place: Place, records: &mut u64) {
        let scan = &mut self.scan;
        match record {
            Record::Entry(entry, moved) => {
                scan.waiting.push((entry.serial, place));
                scan.done.extend(moved);
            }
            Record::Done { serial } => scan.done.push(serial),
            Record::Retry { queue, horizon, retry } => {
                scan.next_serial = scan.next_serial.max(horizon);
                let known = scan.retries.entry(queue).or_insert((place, horizon, retry));
                *known = if known.0 < place { (place, horizon, retry) } else { *known };
            }
            Record::Accounts { from, numbers } => {
                for (id, &bits) in (from as usize..MAX_ACCOUNTS).zip(numbers.as_chunks().0) {
                    scan.accounts.resize(scan.accounts.len().max(id + 1), None);
                    scan.accounts[id] = Msisdn::from_bits(u64::from_le_bytes(bits));
                }
            }
            Record::Mark { records: written, .. } => {
                let written = written.min(u32::MAX.into());
                scan.found.lost_records += written.saturating_sub(*records);
                *records = written;
            }
            Record::Covered { first } => {
                (scan.end.first, scan.is_covered) = (scan.end.first.max(first.min(place.0)), true)
            }
        }
        *records += 1;
    }
}

/// Whether a mark after `offset` says that the bytes there had been synced.
fn is_vouched_for(name: Name, segment: &[u8], offset: usize) -> bool {
    let mut next = offset + 1;
    while next < segment.len() {
        next = match Record::verified(name, segment, next) {
            Some((Record::Mark { synced, .. }, _)) if synced > offset as u64 => return true,
            Some((_, end)) => end,
            None => next + 1,
        }
    }
    false
}
