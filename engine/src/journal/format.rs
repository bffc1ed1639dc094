//! The names and the bytes of segments. The manual's page on the journal gives the layout.
//!
//! A fuzzer can't guess a checksum, so its build checks none.

use std::fmt;

use smscbench_runtime::Time;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::{
    destination::QueueName,
    partition::MessageId,
    queue::{Label, Traits},
    rules::ErrorCode,
};

pub(super) const VERSION: u32 = 1;
const MAGIC: &[u8; 8] = b"SMSCJRNL";
/// Before each record's body: its kind, a check byte, the body's length, and the checksum.
const FRAME: usize = 8;
/// What an entry's record takes besides its archive.
pub(super) const ENTRY_OVERHEAD: usize = FRAME + 46;

/// A segment's file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Name {
    /// It rises when the store is written anew, as for another count of shards.
    pub(super) epoch: u32,
    pub(super) shards: u16,
    pub(super) shard: u16,
    pub(super) number: u32,
}

impl Name {
    pub(super) fn parse(file: &str) -> Option<Self> {
        let numbers = file
            .split(|character: char| !character.is_ascii_digit())
            .filter_map(|digits| digits.parse::<u32>().ok());
        let [epoch, shard, shards, number] = Vec::from_iter(numbers).try_into().ok()?;
        let name =
            Self { epoch, shards: shards.try_into().ok()?, shard: shard.try_into().ok()?, number };
        let is_sound = name.shard < name.shards
            && usize::from(name.shards) <= crate::MAX_SHARDS
            && epoch.max(number) < u32::MAX / 2;
        (is_sound && name.to_string() == file).then_some(name)
    }

    /// A record is valid in its own place alone, so that stale bytes never pass for one.
    fn seed(self, offset: u64) -> u64 {
        (u64::from(self.epoch) << 40 ^ u64::from(self.shard) << 32 ^ u64::from(self.number))
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            ^ offset
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:04}-shard-{}-of-{}-{:08}.journal",
            self.epoch, self.shard, self.shards, self.number
        )
    }
}

/// What opens a segment. Every version keeps its size and the places of the magic, version and checksum.
#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) version: u32,
    /// The oldest segment that the log needed when this one was made.
    pub(super) first: u32,
    /// How much of the segment before this one counts.
    pub(super) previous_length: u64,
}

impl Header {
    pub(super) const SIZE: usize = 28;

    pub(super) fn encode(&self) -> Vec<u8> {
        let fields = [
            &MAGIC[..],
            &self.version.to_le_bytes(),
            &self.first.to_le_bytes(),
            &self.previous_length.to_le_bytes(),
        ]
        .concat();
        [&fields[..], &checksum(&fields, 0)].concat()
    }

    pub(super) fn decode(segment: &[u8]) -> Option<Self> {
        let (fields, sum) = segment.get(..Self::SIZE)?.split_at(Self::SIZE - 4);
        let mut fields = Fields(
            fields.strip_prefix(MAGIC).filter(|_| cfg!(fuzzing) || sum == checksum(fields, 0))?,
        );
        Some(Self { version: fields.u32()?, first: fields.u32()?, previous_length: fields.u64()? })
    }
}

fn checksum(bytes: &[u8], seed: u64) -> [u8; 4] {
    (xxh3_64_with_seed(bytes, seed) as u32).to_le_bytes()
}

/// A message or a report that waits. Of several with one serial, the last counts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry<'a> {
    /// Its place in the order of its log.
    pub(crate) serial: u64,
    pub(crate) queue: QueueName,
    /// Without its scheme and its last part, which follow from the archive.
    pub(crate) label: Label,
    /// Only while it is deferred.
    pub(crate) starts: Option<Time>,
    pub(crate) expires: Time,
    pub(crate) archive: &'a [u8],
}

/// A queue's place in the retry scheme.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Retry {
    pub(crate) at: Time,
    pub(crate) failures: u8,
    pub(crate) error: ErrorCode,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Record<'a> {
    /// With the serial that it had, if it has gone to the back of its queue.
    Entry(Entry<'a>, Option<u64>),
    Done {
        serial: u64,
    },
    /// It holds while the queue has an entry whose serial is below the horizon.
    Retry {
        queue: QueueName,
        horizon: u64,
        retry: Retry,
    },
    /// The bits of the accounts' short numbers, by their ids from `from`.
    Accounts {
        from: u32,
        numbers: &'a [u8],
    },
    /// So much of this segment had been synced, and so many records come before this one.
    Mark {
        synced: u64,
        records: u64,
    },
    /// Every entry that waits is in the segments from this one on.
    Covered {
        first: u32,
    },
}

const ENTRY: u8 = 1;
const MOVED: u8 = 2;
const DONE: u8 = 3;
const RETRY: u8 = 4;
const ACCOUNTS: u8 = 5;
const MARK: u8 = 6;
const COVERED: u8 = 7;

impl<'a> Record<'a> {
    /// Appends it without its checksum, which [`seal`] gives it.
    #[inline(always)]
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let mut put = |kind: u8, parts: &[&[u8]]| {
            let [low, high] =
                (parts.iter().map(|part| part.len()).sum::<usize>() as u16).to_le_bytes();
            out.extend_from_slice(&[kind, 0, low, high, 0, 0, 0, 0]);
            parts.iter().for_each(|part| out.extend_from_slice(part));
        };
        match *self {
            Self::Entry(Entry { serial, queue, label, starts, expires, archive }, moved) => {
                let words = [
                    serial,
                    queue.0,
                    label.id.bits(),
                    starts.map_or(0, Time::nanos),
                    expires.nanos(),
                ]
                .map(u64::to_le_bytes);
                let flags = label.traits.0;
                let ([a, b, c, d], words) = (label.stamp.to_le_bytes(), words.as_flattened());
                match moved {
                    None => put(ENTRY, &[words, &[a, b, c, d, label.part, flags], archive]),
                    Some(old) => put(
                        MOVED,
                        &[&old.to_le_bytes(), words, &[a, b, c, d, label.part, flags], archive],
                    ),
                }
            }
            Self::Done { serial } => put(DONE, &[&serial.to_le_bytes()]),
            Self::Retry { queue, horizon, retry } => put(
                RETRY,
                &[
                    [queue.0, horizon, retry.at.nanos()].map(u64::to_le_bytes).as_flattened(),
                    &[retry.failures, retry.error.0],
                ],
            ),
            Self::Accounts { from, numbers } => put(ACCOUNTS, &[&from.to_le_bytes(), numbers]),
            Self::Mark { synced, records } => {
                put(MARK, &[&synced.to_le_bytes(), &records.to_le_bytes()])
            }
            Self::Covered { first } => put(COVERED, &[&first.to_le_bytes()]),
        }
    }

    /// The record at `offset` and its end, if it is whole and its checksum is right.
    #[inline]
    pub(super) fn verified(name: Name, segment: &'a [u8], offset: usize) -> Option<(Self, usize)> {
        let (frame, rest) = segment.get(offset..)?.split_first_chunk::<FRAME>()?;
        let seed = frame_seed(frame, name, offset as u64);
        // The check byte makes a search through damage cheap.
        let body = rest.get(..length(frame)).filter(|_| {
            (ENTRY..=COVERED).contains(&frame[0]) && (cfg!(fuzzing) || frame[1] == check_byte(seed))
        })?;
        (cfg!(fuzzing) || frame[4..] == checksum(body, seed))
            .then(|| Self::decode(segment, offset))?
    }

    #[inline]
    pub(super) fn decode(segment: &'a [u8], offset: usize) -> Option<(Self, usize)> {
        let (frame, rest) = segment.get(offset..)?.split_first_chunk::<FRAME>()?;
        let mut fields = Fields(rest.get(..length(frame))?);
        let record = match frame[0] {
            kind @ (ENTRY | MOVED) => {
                let moved = if kind == MOVED { Some(fields.u64()?) } else { None };
                let [serial, queue, id, starts, expires] =
                    [fields.u64()?, fields.u64()?, fields.u64()?, fields.u64()?, fields.u64()?];
                let (stamp, [part, flags]) = (fields.u32()?, fields.array()?);

                let label = Label {
                    id: MessageId::from_bits(id),
                    stamp,
                    part,
                    traits: Traits(flags),
                    ..Label::default()
                };
                let (starts, expires) =
                    ((starts != 0).then_some(Time::from_nanos(starts)), Time::from_nanos(expires));
                Self::Entry(
                    Entry {
                        serial,
                        queue: QueueName(queue),
                        label,
                        starts,
                        expires,
                        archive: fields.0,
                    },
                    moved,
                )
            }
            DONE => Self::Done { serial: fields.u64()? },
            RETRY => {
                let (queue, horizon, at, [failures, error]) =
                    (fields.u64()?, fields.u64()?, fields.u64()?, fields.array()?);
                Self::Retry {
                    queue: QueueName(queue),
                    horizon,
                    retry: Retry { at: Time::from_nanos(at), failures, error: ErrorCode(error) },
                }
            }
            ACCOUNTS => Self::Accounts { from: fields.u32()?, numbers: fields.0 },
            MARK => Self::Mark { synced: fields.u64()?, records: fields.u64()? },
            COVERED => Self::Covered { first: fields.u32()? },
            _ => return None,
        };
        Some((record, offset + FRAME + length(frame)))
    }
}

/// Gives the records of a batch their checksums, for its place at `offset`, and counts them.
pub(super) fn seal(mut batch: &mut [u8], name: Name, mut offset: u64) -> u64 {
    let mut count = 0;
    while let Some((frame, rest)) = batch.split_first_chunk_mut::<FRAME>() {
        let seed = frame_seed(frame, name, offset);
        let (body, later) = rest.split_at_mut_checked(length(frame)).unwrap_or_default();
        frame[1] = check_byte(seed);
        frame[4..].copy_from_slice(&checksum(body, seed));
        offset += (FRAME + body.len()) as u64;
        count += 1;
        batch = later;
    }
    count
}

#[inline]
fn length(frame: &[u8; FRAME]) -> usize {
    u16::from_le_bytes([frame[2], frame[3]]).into()
}

#[inline]
fn frame_seed(frame: &[u8; FRAME], name: Name, offset: u64) -> u64 {
    name.seed(offset) ^ u64::from(frame[0]) << 56 ^ (length(frame) as u64) << 40
}

#[inline]
fn check_byte(seed: u64) -> u8 {
    seed.to_le_bytes().into_iter().fold(0, |sum, byte| sum ^ byte)
}

struct Fields<'a>(&'a [u8]);

impl Fields<'_> {
    #[inline]
    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.0.split_off(..N)?.try_into().ok()
    }

    #[inline]
    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }
}
