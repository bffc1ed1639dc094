//! What a trace holds. Finding it out is also the check of every record.

use std::{collections::BTreeMap, time::Duration};

use smscbench_runtime::Mapped;
use smscbench_wire::{Alphabet, Msisdn};

use super::{
    Cursor,
    error::Flaw,
    format::{Head, Kind, SECOND, damaged},
};

/// The characters of 255 full parts.
const LONGEST: usize = 255 * 160;

/// A long text counts once, but in `parts` and the rates.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    pub messages: u64,
    /// What a replay offers.
    pub parts: u64,
    /// From the first message to the last.
    pub span: Duration,
    /// The most parts in one of its seconds.
    pub busiest_second: u64,
    /// In the order of [`Kind::ALL`].
    pub kinds: [u64; 3],
    /// In the order of [`Alphabet::ALL`].
    alphabets: [u64; 3],
    pub lengths: Lengths,
    /// Those that are known to ask for one.
    pub receipts: u64,
    /// The messages to and from each short number.
    pub applications: BTreeMap<Msisdn, u64>,
    pub keeps_numbers: bool,
    pub keeps_text: bool,
    /// Some handset that it sends to has a number that does not start with 999.
    pub reaches_people: bool,
    /// The CRC-32 of the records.
    pub checksum: u32,
}

/// In characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lengths {
    pub p50: usize,
    pub p90: usize,
    pub max: usize,
}

impl Summary {
    pub(super) fn of(head: &Head, bytes: &Mapped) -> Result<Self, Flaw> {
        let mut summary = Self {
            keeps_numbers: head.keeps_numbers,
            keeps_text: head.keeps_text,
            ..Self::default()
        };
        let (mut cursor, mut checksum, mut summed) =
            (Cursor::new(head.keeps_text), crc32fast::Hasher::new(), Head::SIZE);
        let (mut lengths, mut length, mut last, mut this_second) =
            (vec![0_u64; LONGEST + 1], 0, 0, 0);
        let nobody = Msisdn::from_value(999, 3);
        while let Some((record, tail)) = cursor.next(bytes) {
            if !record.is_sound(&bytes[tail..cursor.at])
                || record.at < last
                || (record.continues && summary.parts == 0)
            {
                return Err(damaged());
            }
            this_second = if record.at / SECOND == last / SECOND { this_second + 1 } else { 1 };
            (last, summary.busiest_second) = (record.at, summary.busiest_second.max(this_second));
            summary.parts += 1;
            summary.reaches_people |= record.kind != Kind::P2a
                && !Msisdn::from_bits(record.recipient)
                    .zip(nobody)
                    .is_some_and(|(to, prefix)| to.starts_with(prefix));
            if record.continues {
                lengths[length] -= 1;
            } else {
                length = 0;
                summary.messages += 1;
                summary.kinds[record.kind as usize] += 1;
                summary.alphabets[record.alphabet() as usize] += 1;
                summary.receipts += u64::from(record.receipt == Some(true));
                if let Some(application) = Msisdn::from_bits(record.application) {
                    *summary.applications.entry(application).or_default() += 1;
                }
            }
            length = (length + usize::from(record.length)).min(LONGEST);
            lengths[length] += 1;
            if cursor.at - summed >= 1 << 16 || cursor.at == bytes.len() {
                checksum.update(&bytes[std::mem::replace(&mut summed, cursor.at)..cursor.at]);
            }
        }
        summary.checksum = checksum.finalize();
        if cursor.at != bytes.len() || summary.checksum != head.checksum || summary.parts == 0 {
            return Err(damaged());
        }
        cursor.rewind(bytes);
        let percentile = |percent: u64| {
            let mut below = 0;
            let reaches = |count: &u64| {
                below += count;
                100 * below >= percent * summary.messages
            };
            lengths.iter().position(reaches).unwrap_or_default()
        };
        summary.lengths =
            Lengths { p50: percentile(50), p90: percentile(90), max: percentile(100) };
        summary.span = Duration::from_nanos(last);
        Ok(summary)
    }

    /// How long one round takes at the recorded pace: the span, and a mean gap before the next round.
    pub(super) fn period(&self) -> Duration {
        match self.span.as_nanos() as u64 {
            0 => Duration::from_secs(1),
            span => {
                Duration::from_nanos(span.saturating_add(span.div_ceil((self.parts - 1).max(1))))
            }
        }
    }

    /// Parts a second, at the recorded pace.
    pub fn mean_rate(&self) -> f64 {
        self.parts as f64 / self.period().as_secs_f64()
    }

    pub fn by_alphabet(&self) -> impl Iterator<Item = (Alphabet, u64)> {
        Alphabet::ALL.into_iter().zip(self.alphabets)
    }
}
