//! Which queues have something to attempt, and what.

use std::collections::BTreeSet;

use smscbench_runtime::Time;

use super::{
    Alarm, Queues, Ticket,
    fifo::Fifo,
    list::{Listing, NONE},
};
use crate::{FirstAttempt, destination::Destination};

/// The queues of one destination that have something to attempt.
#[derive(Debug, Default)]
pub(super) struct Line {
    ready: Fifo,
    /// Ready when no link or session was bound. Their timers run, so that messages still expire.
    stranded: BTreeSet<u32>,
    /// Listed in [`Queues::active`].
    listed: bool,
}

/// What a queue needs next.
enum Next {
    Attempt(u32),
    WaitUntil(Time),
    /// An answer, or an entry's own timer, will move it on.
    Nothing,
}

/// What came of a queue that has no link or session to attempt on.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Stranded {
    /// The queue of this entry waits until there is one.
    Waits(Ticket),
    /// This entry's validity has ended, and the caller is to remove it.
    Expired(Ticket),
    Empty,
}

impl Queues {
    /// Makes the line of a destination that may be new.
    #[inline]
    pub(crate) fn reach(&mut self, destination: Destination) {
        if self.lines.len() <= destination.index() {
            self.lines.resize_with(destination.index() + 1, Line::default);
        }
    }

    /// A destination that may have something to attempt. One that is left with more must be given
    /// to [`Self::activate`].
    pub(crate) fn next_active(&mut self) -> Option<Destination> {
        let destination = self.active.pop_front()?;
        self.lines[destination.index()].listed = false;
        Some(destination)
    }

    #[inline]
    pub(crate) fn activate(&mut self, destination: Destination) {
        if !std::mem::replace(&mut self.lines[destination.index()].listed, true) {
            self.active.push_back(destination);
        }
    }

    /// The next entry to attempt, which is in flight from now on.
    #[inline]
    pub(crate) fn next_attempt(&mut self, destination: Destination, now: Time) -> Option<Ticket> {
        loop {
            let line = &mut self.lines[destination.index()];
            let id = if line.stranded.is_empty() {
                line.ready.pop()
            } else {
                line.stranded.pop_first()
            }?;
            self.queues[id].listing = Listing::Unlisted;
            let Next::Attempt(entry) = self.next(id, now) else {
                self.review(id, now);
                continue;
            };
            let queue = &mut self.queues[id];
            queue.take_off(entry, now, &mut self.entries);
            // A handset's queue now only awaits the answer.
            if destination != Destination::NETWORK || queue.timer.is_some() {
                self.review(id, now);
            }
            return Some(Ticket { queue: id, entry });
        }
    }

    /// Deals with the next ready queue of a destination that has no link or session.
    pub(crate) fn strand(&mut self, destination: Destination, now: Time) -> Option<Stranded> {
        let id = self.lines[destination.index()].ready.pop()?;
        let queue = &mut self.queues[id];
        queue.listing = Listing::Unlisted;
        let Some(first) = queue.first_waiting(&self.entries) else {
            self.review(id, now);
            return Some(Stranded::Empty);
        };
        let ticket = Ticket { queue: id, entry: queue.first_to_expire(first, &self.entries) };
        let expires = self.entries[ticket.entry].expires.max(self.patience);
        if expires <= now {
            return Some(Stranded::Expired(ticket));
        }
        queue.listing = Listing::Stranded;
        queue.timer = Some(self.wheel.insert(expires, Alarm::of_queue(id)));
        self.lines[destination.index()].stranded.insert(id);
        Some(Stranded::Waits(ticket))
    }

    #[inline(always)]
    fn next(&mut self, id: u32, now: Time) -> Next {
        let queue = &mut self.queues[id];
        if queue.in_flight > 0 && queue.name.destination() == Destination::NETWORK {
            return Next::Nothing;
        }
        let Some(first) = queue.first_waiting(&self.entries) else {
            return Next::Nothing;
        };
        if queue.prompted || queue.retry_at <= now {
            return Next::Attempt(first);
        }
        let expiring = queue.first_to_expire(first, &self.entries);
        let expires = self.entries[expiring].expires;
        if expires <= now {
            Next::Attempt(expiring)
        } else if self.schedule.first_attempt == FirstAttempt::NewMessage && queue.fresh != NONE {
            Next::Attempt(queue.fresh)
        } else {
            Next::WaitUntil(queue.retry_at.min(expires))
        }
    }

    /// After any change to a queue: lists it as ready, sets its timer, or frees it.
    #[inline]
    pub(super) fn review(&mut self, id: u32, now: Time) {
        let queue = &mut self.queues[id];
        let destination = queue.name.destination();
        match queue.listing {
            Listing::Ready => return,
            Listing::Stranded => drop(self.lines[destination.index()].stranded.remove(&id)),
            Listing::Unlisted => {}
        }
        queue.listing = Listing::Unlisted;
        if let Some(timer) = queue.timer.take() {
            self.wheel.cancel(timer);
        }
        if queue.length == 0 && queue.in_flight == 0 {
            self.index.remove(queue.name.0, id);
            return self.queues.release(id);
        }
        match self.next(id, now) {
            Next::Attempt(_) => {
                self.queues[id].listing = Listing::Ready;
                self.lines[destination.index()].ready.push(id);
                self.activate(destination);
            }
            Next::WaitUntil(due) => {
                self.queues[id].timer = Some(self.wheel.insert(due, Alarm::of_queue(id)))
            }
            Next::Nothing => {}
        }
    }
}
