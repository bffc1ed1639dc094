//! The queues that one shard owns, and how entries come and go.
//!
//! A handset and an account have the same kind of queue. They differ in one thing: a handset has
//! one attempt in flight, and an account as many as its sessions' windows allow.

mod amending;
mod arena;
mod fifo;
mod holding;
mod label;
mod list;
mod ready;
mod retry;

use std::collections::VecDeque;

use rkyv::{Archive, Deserialize, Serialize};
use smscbench_runtime::{Slab, Time, Wheel};

use self::{
    arena::Arena,
    list::{Entry, NONE, Progress, Queue},
    ready::Line,
};
pub(crate) use self::{
    label::{Label, Traits},
    ready::Stranded,
};
use crate::{
    FirstAttempt,
    destination::{Destination, QueueName},
    index::Index,
    rules::{ErrorCode, Schedule},
};

/// How many of a queue's latest entries are searched for one to replace, or for a duplicate. It
/// bounds the cost of a search in the queue of a busy account.
const SEARCH_DEPTH: usize = 4096;

/// An entry and its queue. Each attempt's ticket comes back exactly once, with its outcome.
#[derive(Archive, Serialize, Deserialize, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ticket {
    queue: u32,
    entry: u32,
}

impl Ticket {
    /// A small number that no other entry has while this one waits.
    #[inline]
    pub(crate) fn slot(self) -> usize {
        self.entry as usize
    }
}

/// A queue that may not exist yet, as [`Queues::find`] left it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    name: QueueName,
    queue: Option<u32>,
}

#[derive(Debug)]
pub(crate) struct Queues {
    schedule: Schedule,
    arena: Arena,
    entries: Slab<Entry>,
    queues: Slab<Queue>,
    /// By name. A recipient with nothing waiting has no queue.
    index: Index,
    wheel: Wheel<Alarm>,
    /// By destination.
    lines: Vec<Line>,
    /// The destinations whose lines may not be empty.
    active: VecDeque<Destination>,
    limits: Limits,
    /// Until then nothing expires for want of a link or session.
    patience: Time,
    /// The deferred entries that have joined their queues, if anyone takes them from here.
    pub(crate) joined: Option<Vec<Ticket>>,
}

/// Whose timer it is: the number of an entry, or of a queue with the top bit set.
#[derive(Clone, Copy, Debug, Default)]
struct Alarm(u32);

impl Alarm {
    const OF_QUEUE: u32 = 1 << 31;

    fn of_queue(queue: u32) -> Self {
        Self(queue | Self::OF_QUEUE)
    }

    fn queue(self) -> Option<u32> {
        self.0.checked_sub(Self::OF_QUEUE)
    }
}

/// A shard's part of what the store may hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) entries: usize,
    pub(crate) bytes: usize,
    /// What an entry takes outside the queues.
    pub(crate) overhead: usize,
}

impl Queues {
    pub(crate) fn new(schedule: Schedule, limits: Limits) -> Self {
        Self {
            schedule,
            arena: Arena::new(),
            entries: Slab::default(),
            queues: Slab::default(),
            index: Index::new(),
            wheel: Wheel::default(),
            lines: Vec::new(),
            active: VecDeque::new(),
            limits,
            patience: Time::ZERO,
            joined: None,
        }
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.entries.len() >= self.limits.entries
            || self.used() >= self.limits.bytes
            || self.arena.is_full()
    }

    /// What the entries that wait take now. A queue has a timer, and a place in the index.
    #[inline]
    pub(crate) fn used(&self) -> usize {
        const QUEUE: usize = size_of::<Queue>() + Wheel::<Alarm>::BYTES_EACH + Index::BYTES_EACH;
        self.arena.used()
            + self.entries.len() * (size_of::<Entry>() + self.limits.overhead)
            + self.queues.len() * QUEUE
    }

    /// The count of the entries, and about the bytes of their archives.
    pub(crate) fn contents(&self) -> (usize, usize) {
        (self.entries.len(), self.arena.used())
    }

    pub(crate) fn set_schedule(&mut self, schedule: Schedule) {
        self.schedule = schedule;
    }

    /// Starts to fetch what [`Self::find`] will need.
    #[inline]
    pub(crate) fn prepare(&self, name: QueueName) {
        self.index.prepare(name.0);
    }

    /// Of an entry by its [`Ticket::slot`].
    #[inline]
    pub(crate) fn ticket(&self, entry: u32) -> Ticket {
        Ticket { queue: self.entries[entry].queue, entry }
    }

    /// Good until the next change to any queue.
    #[inline(always)]
    pub(crate) fn find(&self, name: QueueName) -> Place {
        Place { name, queue: self.index.get(name.0, |queue| self.queues[queue].name == name) }
    }

    #[inline]
    pub(crate) fn length(&self, place: Place) -> u32 {
        place.queue.map_or(0, |queue| self.queues[queue].length)
    }

    /// The latest entries of a queue, the last first: the deferred ones, then the others.
    pub(crate) fn latest(&self, place: Place) -> impl Iterator<Item = Ticket> {
        let back_from = move |queue: u32, last: u32| {
            let ticket = move |entry: u32| (entry != NONE).then_some(Ticket { queue, entry });
            std::iter::successors(ticket(last), move |later| {
                ticket(self.entries[later.entry].previous)
            })
            .take(SEARCH_DEPTH)
        };
        place.queue.into_iter().flat_map(move |id| {
            back_from(id, self.queues[id].deferred).chain(back_from(id, self.queues[id].tail))
        })
    }

    /// Stores an archive. It joins its queue at `starts`.
    #[inline(always)]
    pub(crate) fn push(
        &mut self,
        place: Place,
        archive: &[u8],
        label: Label,
        starts: Time,
        expires: Time,
        now: Time,
    ) -> Ticket {
        let ticket = self.insert(place, archive, label, expires);
        self.schedule_entry(ticket, starts, now);
        ticket
    }

    #[inline(always)]
    fn insert(&mut self, place: Place, archive: &[u8], label: Label, expires: Time) -> Ticket {
        let queue = if let Some(queue) = place.queue {
            queue
        } else {
            self.reach(place.name.destination());
            let queue = self.queues.insert(Queue::new(place.name));
            self.index.insert(place.name.0, queue);
            queue
        };
        self.queues[queue].length += 1;
        Ticket {
            queue,
            entry: self.entries.insert(Entry::new(
                queue,
                self.arena.insert(archive),
                label,
                expires,
            )),
        }
    }

    #[inline(always)]
    pub(crate) fn archive(&self, ticket: Ticket) -> &[u8] {
        self.arena.get(self.entries[ticket.entry].blob)
    }

    #[inline]
    pub(crate) fn label(&self, ticket: Ticket) -> &Label {
        &self.entries[ticket.entry].label
    }

    #[inline]
    pub(crate) fn name(&self, ticket: Ticket) -> QueueName {
        self.queues[ticket.queue].name
    }

    pub(crate) fn last_error(&self, ticket: Ticket) -> ErrorCode {
        self.queues[ticket.queue].last_error
    }

    /// Whether other messages, or other parts of this one, wait for the same recipient.
    #[inline]
    pub(crate) fn has_more(&self, ticket: Ticket) -> bool {
        let label = self.label(ticket);
        self.queues[ticket.queue].has_several() || label.part < label.last_part
    }

    /// Removes an entry that has met its fate.
    #[inline]
    pub(crate) fn remove(&mut self, ticket: Ticket, now: Time) {
        self.detach(ticket);
        self.queues[ticket.queue].length -= 1;
        self.arena.remove(self.entries[ticket.entry].blob);
        self.entries.release(ticket.entry);
        self.review(ticket.queue, now);
    }

    pub(crate) fn memory(&self) -> usize {
        self.arena.memory()
            + self.entries.memory()
            + self.queues.memory()
            + self.index.memory()
            + self.wheel.memory()
    }

    #[inline(always)]
    fn schedule_entry(&mut self, ticket: Ticket, starts: Time, now: Time) {
        if starts > now {
            self.entries[ticket.entry].timer = Some(self.wheel.insert(starts, Alarm(ticket.entry)));
            self.queues[ticket.queue].defer(ticket.entry, &mut self.entries);
        } else {
            self.attach(ticket);
        }
        self.review(ticket.queue, now);
    }

    #[inline(always)]
    fn attach(&mut self, ticket: Ticket) {
        let (queue, entry) = (&mut self.queues[ticket.queue], &mut self.entries[ticket.entry]);
        let (expires, priority) = (entry.expires, entry.label.traits.has(Traits::PRIORITY));
        entry.progress = Progress::Waiting;
        queue.untold += u32::from(entry.label.traits.has(Traits::UNTOLD));
        if priority || !queue.ends_by(expires, &self.entries) {
            self.entries[ticket.entry].timer =
                Some(self.wheel.insert(expires, Alarm(ticket.entry)));
        }
        if priority {
            queue.push_urgent(ticket.entry, &mut self.entries);
        } else {
            queue.push_back(ticket.entry, &mut self.entries);
        }
        queue.prompted |= priority
            || (self.schedule.first_attempt == FirstAttempt::QueueHead && queue.in_flight == 0);
    }

    #[inline(always)]
    fn detach(&mut self, ticket: Ticket) {
        let (queue, entry) = (&mut self.queues[ticket.queue], &mut self.entries[ticket.entry]);
        if let Some(timer) = entry.timer.take() {
            self.wheel.cancel(timer);
        }
        if std::mem::replace(&mut entry.progress, Progress::Deferred).has_joined() {
            queue.untold -= u32::from(entry.label.traits.has(Traits::UNTOLD));
            queue.unlink(ticket.entry, &mut self.entries);
        } else {
            queue.undefer(ticket.entry, &mut self.entries);
        }
    }
}
