//! An attempt's round trip: from the queue's owner to a shard that holds an outlet, and its
//! outcome back. Where one shard is both, the same steps run without the ring.

use smscbench_runtime::{ConnId, Io, Stage, Time};

use super::{Shard, TURN_BUDGET};
use crate::{
    destination::{Destination, Kind, QueueName},
    holders::{Choice, Holders},
    mail::{Attempt, Mail},
    outlet::{Flight, Outlet},
    queue::{Stranded, Ticket},
    rules::{ErrorCode, Outcome, State},
};

/// A peer that lets an answer time out with this much unread is not reading at all, and retries would
/// only pile up.
const MAX_UNREAD: usize = 1 << 20;

/// The owner's part.
impl Shard {
    /// Starts the attempts that are due and have room, and gives the work done.
    pub(super) fn dispatch(&mut self, io: &mut Io, now: Time) -> usize {
        if self.is_stopping || self.journal.as_ref().is_some_and(|journal| journal.log.is_swamped())
        {
            return 0;
        }
        let mut done = 0;
        while done < TURN_BUDGET
            && let Some(destination) = self.queues.next_active()
        {
            while self.dispatch_one(io, destination, now) {
                done += 1;
                if done == TURN_BUDGET {
                    self.queues.activate(destination);
                    break;
                }
            }
        }
        done
    }

    #[inline]
    fn dispatch_one(&mut self, io: &mut Io, destination: Destination, now: Time) -> bool {
        Stage::Store.enter();
        let holder = match self.holders[destination.index()].choose() {
            Choice::Shard(holder) => holder,
            // The next outcome activates the destination again.
            Choice::AllBusy => return false,
            Choice::Nobody => return self.strand(destination, now),
        };
        let Some(ticket) = self.queues.next_attempt(destination, now) else {
            return false;
        };
        self.holders[destination.index()].sent(holder);
        let (own, queues) = (self.rings.own(), &self.queues);
        let label = queues.label(ticket);
        let attempt = Attempt {
            owner: own as u8,
            ticket,
            queue: queues.name(ticket),
            stamp: label.stamp,
            part: label.part,
            more_messages: queues.has_more(ticket),
        };
        if holder == own {
            self.outlets.offer(io, &attempt, queues.archive(ticket), now, &mut self.counters);
        } else {
            Stage::Ring.enter();
            Mail::Attempt(attempt).write(queues.archive(ticket), self.rings.outbox(holder));
        }
        true
    }

    fn strand(&mut self, destination: Destination, now: Time) -> bool {
        match self.queues.strand(destination, now) {
            Some(Stranded::Waits(ticket)) => self.tell_buffered(ticket, now),
            Some(Stranded::Expired(ticket)) => {
                self.finish(ticket, self.queues.lapse(ticket, ErrorCode::NO_ANSWER), now)
            }
            Some(Stranded::Empty) => {}
            None => return false,
        }
        true
    }

    #[inline]
    pub(super) fn settle(
        &mut self,
        holder: usize,
        ticket: Ticket,
        destination: Destination,
        outcome: Outcome,
        now: Time,
    ) {
        Stage::Store.enter();
        self.counters.attempts_failed +=
            u64::from(matches!(outcome, Outcome::Temporary(_) | Outcome::Permanent(_)));
        if self.journal.is_some() {
            return self.settle_durably(holder, ticket, destination, outcome, now);
        }
        self.make_room(holder, destination);
        match (self.queues.settle(ticket, outcome, now), outcome) {
            (Some(fate), _) => self.finish(ticket, fate, now),
            (None, Outcome::Temporary(_)) => self.tell_buffered(ticket, now),
            (None, _) => {}
        }
    }

    #[inline(always)]
    pub(super) fn make_room(&mut self, holder: usize, destination: Destination) {
        self.holders[destination.index()].answered(holder);
        self.queues.activate(destination);
    }

    /// Tells `shard` that the recipient of one of its queues can be reached.
    pub(super) fn alert(&mut self, shard: usize, queue: QueueName, now: Time) {
        match self.outbox(shard) {
            Some(outbox) => Mail::Alert(queue).write(&[], outbox),
            None => {
                let waiting = self
                    .journal
                    .as_ref()
                    .and_then(|_| self.queues.latest(self.queues.find(queue)).next());
                let retrying = waiting.filter(|&ticket| self.queues.retry(ticket).failures > 0);
                self.queues.alert(queue, now);
                retrying.into_iter().for_each(|ticket| self.journal_retry(ticket));
            }
        }
    }

    pub(super) fn set_capacity(
        &mut self,
        holder: usize,
        destination: Destination,
        capacity: u32,
        now: Time,
    ) {
        if self.holders.len() <= destination.index() {
            self.holders.resize_with(destination.index() + 1, Holders::default);
        }
        let grew =
            self.holders[destination.index()].set_capacity(self.rings.own(), holder, capacity);
        // A new session is to an account what an alert is to a handset (4.4.5).
        if grew && destination != Destination::NETWORK {
            self.queues.alert(destination.into(), now);
        }
        self.queues.reach(destination);
        self.queues.activate(destination);
    }
}

/// The holder's part.
impl Shard {
    pub(super) fn add_outlet(&mut self, conn: ConnId, outlet: Outlet, now: Time) {
        let destinations = outlet.destinations.clone();
        self.outlets.add(conn, outlet);
        destinations.into_iter().for_each(|destination| self.announce_capacity(destination, now));
    }

    /// What was in flight goes back to its owners, who hear of the lost capacity first.
    pub(super) fn remove_outlet(&mut self, conn: ConnId, now: Time) {
        let Some((mut outlet, backlog)) = self.outlets.remove(conn) else {
            return;
        };
        outlet
            .destinations
            .iter()
            .for_each(|&destination| self.announce_capacity(destination, now));
        while let Some(flight) = outlet.give_up(Time::NEVER) {
            self.counters.broken += 1;
            self.land(&flight, Outcome::Broken, now);
        }
        let mut rest = &backlog[..];
        while let Some((Mail::Attempt(attempt), _)) = Mail::read(&mut rest) {
            self.bounce(&attempt, now);
        }
        // What was for this session alone must not reach the next one with its connection's id.
        let own_queue = Destination::from(Kind::Session(conn)).into();
        while let Some(ticket) = { self.queues.latest(self.queues.find(own_queue)).next() } {
            let any_session = outlet
                .destinations
                .iter()
                .find(|destination| matches!(destination.kind(), Kind::UcpReports(_)));
            match any_session.filter(|_| self.keeps_session_reports()) {
                Some(&destination) => {
                    let archive = self.queues.archive(ticket).to_vec();
                    self.queue_report(destination.into(), 0, &archive, now);
                    self.withdraw(ticket, now);
                }
                None => self.finish(ticket, State::Deleted, now),
            }
        }
    }

    /// An attempt from another owner, who may not have heard yet that the last outlet is gone.
    #[inline]
    pub(super) fn carry(&mut self, io: &mut Io, attempt: &Attempt, archive: &[u8], now: Time) {
        if self.outlets.capacity(attempt.queue.destination()) == 0 {
            self.bounce(attempt, now);
        } else {
            self.outlets.offer(io, attempt, archive, now, &mut self.counters);
        }
    }

    #[inline]
    pub(super) fn attempt_answered(
        &mut self,
        conn: ConnId,
        number: u32,
        outcome: Outcome,
        now: Time,
    ) {
        match self.outlets.get(conn).and_then(|outlet| outlet.answered(number)) {
            Some(flight) => self.land(&flight, outcome, now),
            None => self.counters.bad_pdus += 1,
        }
    }

    /// Fails the attempts whose answers are overdue, and says whether there were any.
    pub(super) fn run_answer_timers(&mut self, io: &mut Io, now: Time) -> bool {
        let (before, mut budget) = (self.counters.timeouts, TURN_BUDGET);
        while let Some(conn) = self.outlets.next_overdue(now, &mut budget) {
            let mut any = false;
            while let Some(flight) = self.outlets.get(conn).and_then(|outlet| outlet.give_up(now)) {
                self.counters.timeouts += 1;
                self.land(&flight, Outcome::Temporary(ErrorCode::NO_ANSWER), now);
                any = true;
            }
            self.outlets.rearm(conn);
            if any
                && (io.out(conn).len() > MAX_UNREAD
                    || self.outlets.get(conn).is_some_and(|outlet| outlet.is_worn_out()))
            {
                self.remove_outlet(conn, now);
                io.abort(conn);
            }
        }
        self.counters.timeouts > before
    }

    fn bounce(&mut self, attempt: &Attempt, now: Time) {
        self.land(&Flight::of(attempt, now), Outcome::Broken, now);
    }

    /// Gives an attempt's outcome to its owner.
    #[inline]
    fn land(&mut self, flight: &Flight, outcome: Outcome, now: Time) {
        match self.outbox(flight.owner.into()) {
            Some(outbox) => {
                Mail::Outcome(flight.ticket, flight.destination, outcome).write(&[], outbox)
            }
            None => {
                self.settle(flight.owner.into(), flight.ticket, flight.destination, outcome, now)
            }
        }
    }

    fn announce_capacity(&mut self, destination: Destination, now: Time) {
        let capacity = self.outlets.capacity(destination);
        self.set_capacity(self.rings.own(), destination, capacity, now);
        if !matches!(destination.kind(), Kind::Session(_)) {
            for other in self.rings.others() {
                Mail::Capacity(destination, capacity).write(&[], self.rings.outbox(other));
            }
        }
    }
}
