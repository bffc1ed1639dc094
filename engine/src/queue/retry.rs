//! What moves a waiting queue on: an attempt's outcome, an alert, or a timer.

use smscbench_runtime::Time;

use super::{Queues, Ticket, Traits, list::Progress};
use crate::{
    destination::QueueName,
    rules::{ErrorCode, Outcome, State},
};

impl Queues {
    /// Ends an attempt, and gives the entry's fate if it has met it. It then stays readable until
    /// [`Self::remove`].
    #[inline]
    pub(crate) fn settle(&mut self, ticket: Ticket, outcome: Outcome, now: Time) -> Option<State> {
        let (queue, entry) = (&mut self.queues[ticket.queue], &mut self.entries[ticket.entry]);
        queue.in_flight -= 1;
        match outcome {
            Outcome::Delivered => {
                // The recipient can be reached, so what else waits follows at once (5.1.2.2).
                (queue.retry_at, queue.failures) = (Time::ZERO, 0);
                if entry.label.part == entry.label.last_part {
                    return Some(State::Delivered);
                }
                entry.label.part += 1;
            }
            Outcome::Permanent(error) => {
                queue.prompted = true;
                return Some(State::Failed(error));
            }
            Outcome::Temporary(error) if entry.progress == Progress::LastAttempt => {
                return Some(self.lapse(ticket, error));
            }
            Outcome::Temporary(error) => {
                queue.last_error = error;
                // An attempt out of turn, as on an arrival, leaves the scheme where it is.
                if queue.retry_at <= now {
                    queue.retry_at =
                        now + self.schedule.retry_wait(entry.label.scheme, queue.failures.into());
                    queue.failures = queue.failures.saturating_add(1);
                }
            }
            Outcome::Broken => queue.prompted = true,
        }
        queue.put_back(ticket.entry, &mut self.entries);
        self.review(ticket.queue, now);
        None
    }

    /// The fate of an entry that has had its last chance. A single shot's first attempt is that.
    pub(crate) fn lapse(&self, ticket: Ticket, error: ErrorCode) -> State {
        if self.label(ticket).traits.has(Traits::SINGLE_SHOT) {
            State::GivenUp(error)
        } else {
            State::Expired(error)
        }
    }

    /// Appends the entries in the queue of `ticket` whose senders are to hear that they wait, the
    /// last first. Each is given once.
    pub(crate) fn take_untold(&mut self, ticket: Ticket, untold: &mut Vec<Ticket>) {
        let queue = &mut self.queues[ticket.queue];
        let mut entry = queue.tail;
        while queue.untold > 0 {
            if self.entries[entry].label.traits.take(Traits::UNTOLD) {
                queue.untold -= 1;
                untold.push(Ticket { entry, ..ticket });
            }
            entry = self.entries[entry].previous;
        }
    }

    /// The recipient can be reached again (5.1.2.1), and its retry scheme starts over. An alert
    /// that overtakes the failure of an attempt in flight still counts after it.
    pub(crate) fn alert(&mut self, name: QueueName, now: Time) {
        if let Some(id) = self.find(name).queue {
            let queue = &mut self.queues[id];
            (queue.prompted, queue.retry_at, queue.failures) = (true, Time::ZERO, 0);
            self.review(id, now);
        }
    }

    /// Handles up to `budget` timers, and says whether there were any.
    pub(crate) fn run_timers(&mut self, now: Time, budget: usize) -> bool {
        let mut left = budget;
        while let Some(alarm) = self.wheel.pop(now, &mut left) {
            if let Some(queue) = alarm.queue() {
                self.queues[queue].timer = None;
                self.review(queue, now);
                continue;
            }
            let ticket @ Ticket { queue, entry } = self.ticket(alarm.0);
            self.entries[entry].timer = None;
            match self.entries[entry].progress {
                Progress::Deferred => {
                    self.detach(ticket);
                    self.attach(ticket);
                    self.joined.iter_mut().for_each(|joined| joined.push(ticket));
                }
                Progress::Held => {}
                // A last attempt is made whatever waits ahead of it (5.1.2.5).
                _ => self.queues[queue].promote(entry, &mut self.entries),
            }
            self.review(queue, now);
        }
        left < budget
    }

    pub(crate) fn next_deadline(&self) -> Time {
        self.wheel.next_deadline()
    }
}
