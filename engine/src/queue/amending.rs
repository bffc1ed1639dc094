//! What a sender may change of an entry that waits: its archive and its times.

use smscbench_runtime::Time;

use super::{Queues, Ticket, Traits, list::Progress};

impl Queues {
    /// Whether it can still be withdrawn: nothing of it is in flight or delivered.
    pub(crate) fn is_untouched(&self, ticket: Ticket) -> bool {
        let entry = &self.entries[ticket.entry];
        matches!(entry.progress, Progress::Deferred | Progress::Waiting) && entry.label.part == 0
    }

    /// Gives an entry another archive, of `parts` parts, in its place. `tell_buffered` can only withdraw
    /// the sender's wish, as it has been answered that the message waits.
    pub(crate) fn rewrite(
        &mut self,
        ticket: Ticket,
        archive: &[u8],
        parts: u8,
        tell_buffered: bool,
    ) {
        let entry = &mut self.entries[ticket.entry];
        let old = std::mem::replace(&mut entry.blob, self.arena.insert(archive));
        self.arena.remove(old);
        entry.label.last_part = parts - 1;
        entry.label.traits.take(Traits::QUIET);
        if !tell_buffered && entry.label.traits.take(Traits::UNTOLD) && entry.progress.has_joined()
        {
            self.queues[ticket.queue].untold -= 1;
        }
    }

    /// Changes the times of an untouched entry, which goes to the back of its queue. Says whether it
    /// could: the start must be before the expiry.
    pub(crate) fn reschedule(
        &mut self,
        ticket: Ticket,
        starts: Option<Time>,
        expires: Option<Time>,
        now: Time,
    ) -> bool {
        let entry = &mut self.entries[ticket.entry];
        let deferred = entry
            .timer
            .filter(|_| entry.progress == Progress::Deferred)
            .map(|timer| self.wheel.deadline(timer));
        let (starts, expires) =
            (starts.or(deferred).unwrap_or(now), expires.unwrap_or(entry.expires));
        if expires <= starts && !entry.label.traits.has(Traits::SINGLE_SHOT) {
            return false;
        }
        entry.expires = if entry.label.traits.has(Traits::SINGLE_SHOT) { starts } else { expires };
        self.detach(ticket);
        self.schedule_entry(ticket, starts, now);
        true
    }
}
