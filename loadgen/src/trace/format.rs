//! The bytes of a trace, version 1.
//!
//! Eight bytes of magic and the version as a little-endian `u32` come first in every version. The
//! rkyv archive of a [`Head`] follows, and then that of each [`Record`] in the order of time. Behind
//! a record lie its user data header, and its text if the trace keeps texts.

use rkyv::{
    Archive, Deserialize, Serialize,
    api::low,
    rancor::{Failure, Panic},
    ser::allocator::SubAllocator,
};
use smscbench_wire::{Address, Alphabet, Msisdn};

use super::error::Flaw;
use crate::Direction;

pub(super) const MAGIC: &[u8; 8] = b"SMSTRACE";
/// The newest format, which is the one that is written.
pub const VERSION: u32 = 1;

/// Times are in nanoseconds.
pub(super) const SECOND: u64 = 1_000_000_000;

/// The first pseudonym.
pub(super) const PSEUDONYMS: u64 = 9_994_000_000_000;
pub(super) const PSEUDONYM_DIGITS: usize = 13;

#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default)]
pub(super) struct Head {
    /// The bytes of all records, and their CRC-32.
    pub(super) size: u64,
    pub(super) checksum: u32,
    /// Otherwise every handset has a pseudonym.
    pub(super) keeps_numbers: bool,
    pub(super) keeps_text: bool,
}

impl Head {
    pub(super) const SIZE: usize = MAGIC.len() + 4 + size_of::<ArchivedHead>();

    pub(super) fn read(bytes: &[u8]) -> Result<Self, Flaw> {
        let cut_off = || Flaw::new("the trace is cut off").help("make it again, or copy it whole");
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| {
            Flaw::new("this is not a trace")
                .help("`smscbench trace import FILE -o TRACE` makes one from records or a capture")
        })?;
        let (&version, rest) = rest.split_first_chunk().ok_or_else(cut_off)?;
        let version = u32::from_le_bytes(version);
        if version != VERSION {
            return Err(Flaw::new(format_args!(
                "this is a trace of version {version}, and this smscbench reads version {VERSION}"
            ))
            .help("upgrade smscbench"));
        }
        let (head, records) =
            rest.split_at_checked(size_of::<ArchivedHead>()).ok_or_else(cut_off)?;
        let head: Self = low::from_bytes::<_, Failure>(head).map_err(|_| damaged())?;
        match head.size.cmp(&(records.len() as u64)) {
            std::cmp::Ordering::Equal => Ok(head),
            std::cmp::Ordering::Greater => Err(cut_off()),
            std::cmp::Ordering::Less => Err(damaged()),
        }
    }

    pub(super) fn to_bytes(self) -> Vec<u8> {
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        let Ok(_) =
            low::to_bytes_in_with_alloc::<_, _, Panic>(&self, &mut bytes, SubAllocator::empty());
        bytes
    }
}

pub(super) fn damaged() -> Flaw {
    Flaw::new("the trace is damaged").help("make it again from its source")
}

/// Between whom a message goes: `a` is an application, and `p` a person.
#[derive(
    Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash,
)]
pub enum Kind {
    A2p,
    P2p,
    P2a,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::A2p, Self::P2p, Self::P2a];

    pub(crate) fn of(direction: Direction) -> Self {
        match direction {
            Direction::AccountToHandset { .. } => Self::A2p,
            Direction::HandsetToHandset => Self::P2p,
            Direction::HandsetToAccount { .. } => Self::P2a,
        }
    }

    pub fn name(self) -> &'static str {
        ["a2p", "p2p", "p2a"][self as usize]
    }
}

/// One short message. A long text is a record for each part.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Record {
    /// In nanoseconds since the first.
    pub(super) at: u64,
    /// An [`Address`]. An application's is empty, unless the trace keeps numbers.
    pub(super) originator: [u8; 12],
    /// The bits of an [`Msisdn`].
    pub(super) recipient: u64,
    /// The bits of the application's short number, or zero.
    pub(super) application: u64,
    pub(super) kind: Kind,
    /// A place in [`Alphabet::ALL`].
    pub(super) alphabet: u8,
    /// The octets of its header.
    pub(super) header: u8,
    /// In characters.
    pub(super) length: u8,
    /// It is a further part of the text before it.
    pub(super) continues: bool,
    /// Whether it asks for a receipt, if that is known.
    pub(super) receipt: Option<bool>,
    /// The seconds that it asks for, if that is known. Zero leaves it to the centre.
    pub(super) validity: Option<u32>,
}

impl Record {
    pub(super) const SIZE: usize = size_of::<ArchivedRecord>();

    #[inline]
    pub(super) fn read(bytes: &[u8]) -> Option<Self> {
        low::from_bytes::<_, Failure>(bytes.first_chunk::<{ Self::SIZE }>()?).ok()
    }

    #[inline]
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        let Ok(_) = low::to_bytes_in_with_alloc::<_, _, Panic>(self, out, SubAllocator::empty());
    }

    /// The bytes that follow it.
    #[inline]
    pub(super) fn tail(&self, keeps_text: bool) -> usize {
        usize::from(self.header)
            + usize::from(keeps_text) * usize::from(self.length) * self.alphabet().width()
    }

    #[inline]
    pub(super) fn alphabet(&self) -> Alphabet {
        Alphabet::ALL[usize::from(self.alphabet) % Alphabet::ALL.len()]
    }

    /// Whether it can be sent as it is, with its `tail`.
    pub(super) fn is_sound(&self, tail: &[u8]) -> bool {
        let (header, text) = tail.split_at(self.header.into());
        let alphabet = self.alphabet();
        Msisdn::from_bits(self.recipient).is_some()
            && (self.application == 0 || Msisdn::from_bits(self.application).is_some())
            && (self.kind == Kind::A2p || Address::from_bytes(self.originator).msisdn().is_some())
            && header.first().is_none_or(|&length| usize::from(length) + 1 == header.len())
            && header.len() <= Alphabet::EightBit.capacity()
            && usize::from(self.length) <= alphabet.capacity_after(header.len())
            && (alphabet != Alphabet::Gsm7 || text.is_ascii())
    }
}
