//! One recipient's queue: a doubly linked list of entries, and its place in the retry scheme.
//!
//! From the head, the list holds the entries that were moved forward for their last attempt, those
//! with priority, and the rest in the order in which they came.

use smscbench_runtime::{Slab, Time, TimerId};

use super::{Label, arena::Blob};
use crate::{destination::QueueName, rules::ErrorCode};

pub(super) const NONE: u32 = u32::MAX;

// Ten million waiting messages pay for every byte.
const _: () = assert!(size_of::<Entry>() == 48 && size_of::<Queue>() == 64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Progress {
    /// In a list of its own until its timer fires.
    Deferred,
    /// In that list too, until its record is synced.
    Held,
    Waiting,
    InFlight,
    /// In flight since after its validity ended.
    LastAttempt,
}

impl Progress {
    #[inline]
    pub(super) fn has_joined(self) -> bool {
        !matches!(self, Self::Deferred | Self::Held)
    }
}

/// A message or a report in a queue.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) queue: u32,
    pub(super) previous: u32,
    next: u32,
    pub(super) expires: Time,
    /// Only for an entry that is deferred, has priority, or may expire before one ahead of it. The
    /// queue's timer serves the others, as each is the first of them by the time it expires.
    pub(super) timer: Option<TimerId>,
    pub(super) blob: Blob,
    pub(super) progress: Progress,
    pub(super) label: Label,
}

impl Entry {
    #[inline]
    pub(super) fn new(queue: u32, blob: Blob, label: Label, expires: Time) -> Self {
        Self {
            queue,
            previous: NONE,
            next: NONE,
            expires,
            timer: None,
            blob,
            progress: Progress::Deferred,
            label,
        }
    }
}

/// Which of its destination's lists a queue is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Listing {
    Unlisted,
    Ready,
    Stranded,
}

#[derive(Clone, Debug)]
pub(super) struct Queue {
    pub(super) name: QueueName,
    head: u32,
    pub(super) tail: u32,
    /// Every entry before this one is in flight.
    cursor: u32,
    /// The last of the entries that have been moved forward.
    promoted: u32,
    /// The last of those and of the entries with priority.
    urgent: u32,
    /// From this entry on, none has been attempted.
    pub(super) fresh: u32,
    /// The last of the deferred entries.
    pub(super) deferred: u32,
    /// Deferred entries included.
    pub(super) length: u32,
    pub(super) in_flight: u32,
    /// The entries in the list whose senders have yet to hear that they wait.
    pub(super) untold: u32,

    pub(super) retry_at: Time,
    pub(super) timer: Option<TimerId>,
    pub(super) failures: u8,
    pub(super) last_error: ErrorCode,
    /// An attempt is wanted now, whatever `retry_at` says.
    pub(super) prompted: bool,
    pub(super) listing: Listing,
}

impl Queue {
    #[inline]
    pub(super) fn new(name: QueueName) -> Self {
        Self {
            name,
            head: NONE,
            tail: NONE,
            cursor: NONE,
            promoted: NONE,
            urgent: NONE,
            fresh: NONE,
            deferred: NONE,
            length: 0,
            in_flight: 0,
            untold: 0,

            retry_at: Time::ZERO,
            timer: None,
            failures: 0,
            last_error: ErrorCode::NO_ANSWER,
            prompted: false,
            listing: Listing::Unlisted,
        }
    }

    #[inline]
    pub(super) fn has_several(&self) -> bool {
        self.head != self.tail
    }

    /// Whether it is plain that the entries which the queue's timer serves all expire by then. The last
    /// of them expires last, and is looked for among a few.
    #[inline(always)]
    pub(super) fn ends_by(&self, time: Time, entries: &Slab<Entry>) -> bool {
        let mut last = self.tail;
        for _ in 0..8 {
            if last == NONE || entries[last].timer.is_none() {
                return last == NONE || entries[last].expires <= time;
            }
            last = entries[last].previous;
        }
        false
    }

    #[inline(always)]
    pub(super) fn push_back(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        self.link_after(self.tail, entry, entries);
        for marker in [&mut self.cursor, &mut self.fresh] {
            if *marker == NONE {
                *marker = entry;
            }
        }
    }

    pub(super) fn push_urgent(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        self.link_after(self.urgent, entry, entries);
        (self.urgent, self.cursor) = (entry, self.head);
    }

    /// Moves an entry ahead of all but those that were moved before it.
    pub(super) fn promote(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        self.unlink(entry, entries);
        self.link_after(self.promoted, entry, entries);
        if self.urgent == self.promoted {
            self.urgent = entry;
        }
        (self.promoted, self.cursor) = (entry, self.head);
    }

    #[inline(always)]
    pub(super) fn unlink(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        let Entry { previous, next, .. } = entries[entry];
        self.join(previous, next, entries);
        for (marker, successor) in [
            (&mut self.cursor, next),
            (&mut self.fresh, next),
            (&mut self.promoted, previous),
            (&mut self.urgent, previous),
        ] {
            *marker = if *marker == entry { successor } else { *marker };
        }
    }

    pub(super) fn defer(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        let previous = std::mem::replace(&mut self.deferred, entry);
        (entries[entry].previous, entries[entry].next) = (previous, NONE);
        if previous != NONE {
            entries[previous].next = entry;
        }
    }

    pub(super) fn undefer(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        let Entry { previous, next, .. } = entries[entry];
        if previous != NONE {
            entries[previous].next = next;
        }
        *if next == NONE { &mut self.deferred } else { &mut entries[next].previous } = previous;
    }

    /// The first entry that is not in flight.
    #[inline]
    pub(super) fn first_waiting(&mut self, entries: &Slab<Entry>) -> Option<u32> {
        while self.cursor != NONE && entries[self.cursor].progress != Progress::Waiting {
            self.cursor = entries[self.cursor].next;
        }
        (self.cursor != NONE).then_some(self.cursor)
    }

    /// Of the waiting entries whose expiry the queue's timer serves, the one that expires first.
    /// `first` is [`Self::first_waiting`].
    #[inline]
    pub(super) fn first_to_expire(&self, first: u32, entries: &Slab<Entry>) -> u32 {
        if self.urgent == NONE {
            return first;
        }
        let ordinary = entries[self.urgent].next;
        let sooner = ordinary != NONE
            && entries[ordinary].progress == Progress::Waiting
            && entries[ordinary].expires < entries[first].expires;
        if sooner { ordinary } else { first }
    }

    #[inline]
    pub(super) fn take_off(&mut self, entry: u32, now: Time, entries: &mut Slab<Entry>) {
        let record = &mut entries[entry];
        record.progress =
            if record.expires <= now { Progress::LastAttempt } else { Progress::InFlight };
        if self.fresh == entry {
            self.fresh = record.next;
        }
        self.in_flight += 1;
        self.prompted = false;
    }

    /// An entry that has been attempted waits again, in the place that it never left.
    pub(super) fn put_back(&mut self, entry: u32, entries: &mut Slab<Entry>) {
        entries[entry].progress = Progress::Waiting;
        self.cursor = self.head;
    }

    #[inline(always)]
    fn link_after(&mut self, previous: u32, entry: u32, entries: &mut Slab<Entry>) {
        let next = if previous == NONE { self.head } else { entries[previous].next };
        self.join(previous, entry, entries);
        self.join(entry, next, entries);
    }

    #[inline]
    fn join(&mut self, first: u32, second: u32, entries: &mut Slab<Entry>) {
        *if first == NONE { &mut self.head } else { &mut entries[first].next } = second;
        *if second == NONE { &mut self.tail } else { &mut entries[second].previous } = first;
    }
}
