//! What a journal needs of the queues: entries and queues that wait for a sync, and their state as it
//! is written and restored.

use std::time::Duration;

use smscbench_runtime::{Time, prefetch};

use super::{Alarm, Label, Place, Queues, Ticket, list::Progress};
use crate::journal::{Entry, Log, Retry};

impl Queues {
    pub(crate) fn keep_journal(&mut self) {
        self.joined = Some(Vec::new());
        self.limits.overhead += Log::BYTES_EACH;
    }

    /// After a restart, peers get a minute to come back for the last attempts that are owed.
    pub(crate) fn await_peers(&mut self, now: Time) {
        self.patience = now + Duration::from_mins(1);
    }

    /// As [`Self::push`], but the entry does not join its queue before [`Self::release`].
    #[inline(always)]
    pub(crate) fn hold(
        &mut self,
        place: Place,
        archive: &[u8],
        label: Label,
        starts: Option<Time>,
        expires: Time,
    ) -> Ticket {
        let ticket = self.insert(place, archive, label, expires);
        let entry = &mut self.entries[ticket.entry];
        (entry.progress, entry.timer) =
            (Progress::Held, starts.map(|starts| self.wheel.insert(starts, Alarm(ticket.entry))));
        self.queues[ticket.queue].defer(ticket.entry, &mut self.entries);
        ticket
    }

    #[inline(always)]
    pub(crate) fn release(&mut self, ticket: Ticket, now: Time) {
        if self.unhold(ticket) {
            self.review(ticket.queue, now);
        }
    }

    /// Says whether the entry has joined its queue, as it does unless it is deferred.
    #[inline(always)]
    fn unhold(&mut self, ticket: Ticket) -> bool {
        let entry = &mut self.entries[ticket.entry];
        entry.progress = Progress::Deferred;
        let joins = entry.timer.is_none();
        if joins {
            self.detach(ticket);
            self.attach(ticket);
        }
        joins
    }

    /// Starts to fetch what the release of `near` and its attempt will need, and for `far` what that needs.
    #[inline]
    pub(crate) fn prepare_release(&self, near: Option<Ticket>, far: Option<Ticket>) {
        near.into_iter().for_each(|ticket| self.arena.prepare(self.entries[ticket.entry].blob));
        if let Some(ticket) = far {
            prefetch(&self.entries[ticket.entry]);
            prefetch(&self.queues[ticket.queue]);
        }
    }

    pub(crate) fn is_held(&self, ticket: Ticket) -> bool {
        self.entries[ticket.entry].progress == Progress::Held
    }

    /// If anything follows this attempt in its handset's queue, that waits for [`Self::resume`].
    #[inline]
    pub(crate) fn pause(&mut self, ticket: Ticket) -> bool {
        let (queue, label) = (&mut self.queues[ticket.queue], &self.entries[ticket.entry].label);
        let follows = queue.length > 1 || label.part < label.last_part;
        queue.in_flight += u32::from(follows);
        follows
    }

    /// The ticket's entry may have gone.
    pub(crate) fn resume(&mut self, ticket: Ticket, now: Time) {
        self.queues[ticket.queue].in_flight -= 1;
        self.review(ticket.queue, now);
    }

    /// With a serial of zero.
    #[inline(always)]
    pub(crate) fn describe(&self, ticket: Ticket) -> Entry<'_> {
        let entry = &self.entries[ticket.entry];
        let starts = entry
            .timer
            .filter(|_| !entry.progress.has_joined())
            .map(|timer| self.wheel.deadline(timer));
        Entry {
            serial: 0,
            queue: self.name(ticket),
            label: entry.label,
            starts,
            expires: entry.expires,
            archive: self.arena.get(entry.blob),
        }
    }

    #[inline]
    pub(crate) fn retry(&self, ticket: Ticket) -> Retry {
        let queue = &self.queues[ticket.queue];
        Retry {
            at: if queue.prompted { Time::ZERO } else { queue.retry_at },
            failures: queue.failures,
            error: queue.last_error,
        }
    }

    /// As [`Self::release`], of an entry whose arrival had prompted its attempt already.
    pub(crate) fn release_into(&mut self, ticket: Ticket, retry: Retry, now: Time) {
        self.unhold(ticket);
        let queue = &mut self.queues[ticket.queue];
        (queue.retry_at, queue.failures, queue.last_error) =
            (retry.at, retry.failures, retry.error);
        (queue.prompted, queue.fresh) = (false, super::NONE);
        self.review(ticket.queue, now);
    }
}
