//! The entries of the messages that are still open. A closed one takes no memory.

use hashbrown::HashMap;
use smscbench_runtime::Time;
use smscbench_wire::{Msisdn, smpp::MessageState};

use crate::text::{Digest, Serial};

/// More messages than are in flight in any but the widest runs.
const RECENT: usize = 1 << 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Open,
    /// Refused after its validity may have ended. That was its last attempt, unless another comes.
    Lapsing,
    Delivered,
    Expired,
    Failed,
    Deleted,
}

impl Fate {
    #[inline]
    pub(super) fn is_open(self) -> bool {
        matches!(self, Self::Open | Self::Lapsing)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Receipt {
    NotAsked,
    Awaited,
    Says(MessageState),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub(super) serial: Serial,
    pub(super) due: Time,
    /// When it was sent, and from its acceptance on when that was heard of.
    pub(super) sent: Time,
    /// The earliest end of its validity or, once it is no longer open, when it met its fate.
    pub(super) ends: Time,
    /// The latest end of its validity, which counts from an acceptance that the centre may hold back.
    pub(super) latest_end: Time,
    /// Of a message that wants a reply.
    pub(super) originator: Msisdn,
    pub(super) recipient: Msisdn,
    /// Where no arrival is seen, and so none is checked, this becomes the hash of the centre's id.
    pub(super) digest: Digest,
    pub(super) lane: Lane,
    pub(super) accepted: bool,
    pub(super) fate: Fate,
    pub(super) receipt: Receipt,
    /// An attempt at it has failed.
    pub(super) deferred: bool,
    pub(super) corrupted: bool,
    pub(super) reordered: bool,
    /// How often it has counted as duplicated.
    pub(super) repeats: u32,
    pub(super) numbered: bool,
    /// Another message that can't be told from it was open with it.
    pub(super) has_twin: bool,
    /// Its validity is a time of day, not a period.
    pub(super) absolute_validity: bool,
    /// Its recipient has a copy.
    pub(super) received: bool,
    pub(super) wants_reply: bool,
}

/// Messages whose order the centre can know: those of one flow on one connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Lane {
    pub(super) flow: u32,
    pub(super) conn: u32,
}

/// The latest entries lie in a ring by their serial, and need no search. One that is still open
/// when its place comes round again moves to a map.
#[derive(Debug)]
pub(super) struct Book {
    recent: Box<[Option<Entry>]>,
    older: HashMap<Serial, Entry>,
}

impl Book {
    pub(super) fn new() -> Self {
        Self { recent: vec![None; RECENT].into(), older: HashMap::new() }
    }

    #[inline]
    pub(super) fn open(&mut self, entry: Entry) {
        if let Some(old) = self.recent[entry.serial.0 as usize % RECENT].replace(entry) {
            self.older.insert(old.serial, old);
        }
    }

    #[inline]
    pub(super) fn get(&mut self, serial: Serial) -> Option<&mut Entry> {
        match &mut self.recent[serial.0 as usize % RECENT] {
            Some(entry) if entry.serial == serial => Some(entry),
            _ => self.older.get_mut(&serial),
        }
    }

    /// The entry of a message that still awaits the centre's answer.
    #[inline]
    pub(super) fn unanswered(&mut self, serial: Serial) -> &mut Entry {
        self.get(serial).expect("an entry stays open until its answer comes")
    }

    #[inline]
    pub(super) fn close(&mut self, serial: Serial) {
        if self.recent[serial.0 as usize % RECENT].take_if(|entry| entry.serial == serial).is_none()
        {
            self.older.remove(&serial);
        }
    }

    /// How many entries have outlasted the ring.
    pub(super) fn old(&self) -> usize {
        self.older.len()
    }

    pub(super) fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.recent.iter().flatten().chain(self.older.values())
    }
}
