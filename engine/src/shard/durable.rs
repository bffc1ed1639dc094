//! A shard with a journal: what it writes, and what waits for the sync.
//!
//! A new message is not acknowledged or attempted before its record is synced. Nor does the next attempt
//! at a handset, or in a window's place, start before the last one's outcome is, so a crash repeats no more
//! than was in flight.

use std::collections::VecDeque;

use smscbench_runtime::{Io, Stage, Time};

use super::Shard;
use crate::{
    destination::{Destination, Kind, QueueName},
    journal::{Entry, Log},
    mail::{Answer, Mail, Moment, Request, Terms},
    partition::MessageId,
    queue::{Label, Ticket},
    rules::{Outcome, Refusal, State},
};

/// The shard that took a request in, and the request.
pub(super) type Asker = (u8, Request);

#[derive(Clone, Copy, Debug)]
enum Pending {
    /// A new message, with the one that it replaces.
    Accept(Ticket, Asker, Option<(Ticket, MessageId)>),
    /// If the sync fails, a `Done` becomes a refusal.
    Answer(Asker, Answer),
    Report(Ticket),
    /// This shard is to hear that its report is in safe hands.
    Taken(u8, Ticket),
    Resume(Ticket),
    /// A place in a window of this holder's.
    Room(u8, Destination),
}

pub(super) struct Journal {
    pub(super) log: Log,
    pending: VecDeque<Pending>,
    /// How many of those wait for the batch that is being written.
    written: usize,
    /// What must wait until the journal can be written again.
    parked: Vec<Pending>,
    tickets: Vec<Ticket>,
}

impl Shard {
    pub(crate) fn start_journal(&mut self, mut log: Log) {
        log.accounts(&self.common.config.accounts);
        self.queues.keep_journal();
        self.journal = Some(Box::new(Journal {
            log,
            pending: VecDeque::new(),
            written: 0,
            parked: Vec::new(),
            tickets: Vec::new(),
        }));
    }

    pub(crate) fn log(&mut self) -> &mut Log {
        &mut self.journal().log
    }

    #[inline]
    fn journal(&mut self) -> &mut Journal {
        self.journal.as_mut().expect("only a shard with a journal comes here")
    }

    /// Only a refusal is known at once.
    pub(super) fn store_durably(
        &mut self,
        asker: Asker,
        terms: &Terms,
        archive: &[u8],
        now: Time,
    ) -> Option<Answer> {
        Stage::Store.enter();
        let place = self.queues.find(terms.queue);
        let checked = if self.log().is_failing() {
            Err(Refusal::Unavailable)
        } else {
            self.check(terms, place, archive)
        };
        let replaced = match checked {
            Ok(replaced) => replaced.map(|old| (old, self.queues.label(old).id)),
            Err(refusal) => return Some(self.reject(refusal)),
        };
        let label = self.label(terms, archive, now);
        let ticket = self.queues.hold(
            place,
            archive,
            label,
            terms.starts.map(Moment::time),
            terms.expiry(now),
        );
        self.log().prepare(ticket);
        self.directory.enter(ticket, terms.sender);

        self.journal_entry(ticket, Log::append);
        self.journal().pending.push_back(Pending::Accept(ticket, asker, replaced));
        None
    }

    /// Gives back an answer that need not wait.
    pub(super) fn answer_durably(&mut self, asker: Asker, answer: Answer) -> Option<Answer> {
        match (&mut self.journal, answer) {
            (Some(journal), Answer::Done) => {
                journal.pending.push_back(Pending::Answer(asker, answer))
            }
            _ => return Some(answer),
        }
        None
    }

    /// As [`Self::settle`].
    pub(super) fn settle_durably(
        &mut self,
        holder: usize,
        ticket: Ticket,
        destination: Destination,
        outcome: Outcome,
        now: Time,
    ) {
        self.log().prepare(ticket);
        let (moves_on, had_failed) = (
            matches!(outcome, Outcome::Delivered | Outcome::Permanent(_)),
            self.queues.retry(ticket).failures > 0,
        );
        if moves_on && destination != Destination::NETWORK {
            self.journal().pending.push_back(Pending::Room(holder as u8, destination));
        } else {
            self.make_room(holder, destination);
        }
        if moves_on && destination == Destination::NETWORK && self.queues.pause(ticket) {
            self.journal().pending.push_back(Pending::Resume(ticket));
        }
        let fate = self.queues.settle(ticket, outcome, now);
        if had_failed || matches!(outcome, Outcome::Temporary(_)) {
            self.journal_retry(ticket);
        }
        match (fate, outcome) {
            (Some(fate), _) => self.finish(ticket, fate, now),
            (None, Outcome::Temporary(_)) => self.tell_buffered(ticket, now),
            (None, Outcome::Delivered) => self.journal_entry(ticket, Log::update),
            (None, _) => {}
        }
    }

    /// A report for a queue of this shard's. One for a session is not held, as it ends with the session.
    pub(super) fn queue_report_durably(
        &mut self,
        queue: QueueName,
        archive: &[u8],
        label: Label,
        now: Time,
    ) {
        let ticket = self.hold_report(queue, archive, label, now);
        match queue.destination().kind() {
            Kind::Session(_) => self.queues.release(ticket, now),
            _ => self.journal().pending.push_back(Pending::Report(ticket)),
        }
    }

    /// One for another shard stays here too, and in this log, until that shard has it in its own.
    pub(super) fn hold_report(
        &mut self,
        queue: QueueName,
        archive: &[u8],
        label: Label,
        now: Time,
    ) -> Ticket {
        let ticket = self.queues.hold(
            self.queues.find(queue),
            archive,
            label,
            None,
            self.common.schedule.default_expiry(now),
        );
        self.journal_entry(ticket, Log::append);
        ticket
    }

    pub(super) fn report_taken_from(&mut self, shard: usize, ticket: Ticket) {
        self.journal
            .iter_mut()
            .for_each(|journal| journal.pending.push_back(Pending::Taken(shard as u8, ticket)));
    }

    /// Removes a held entry that has no fate here.
    pub(super) fn withdraw(&mut self, ticket: Ticket, now: Time) {
        self.log().done(ticket);
        self.queues.remove(ticket, now);
    }

    /// Writes an entry as it is now, by [`Log::append`] or [`Log::update`], if there is a journal.
    #[inline(always)]
    pub(super) fn journal_entry(&mut self, ticket: Ticket, write: fn(&mut Log, Ticket, Entry<'_>)) {
        let Some(journal) = &mut self.journal else { return };
        let mut entry = self.queues.describe(ticket);
        // No session outlasts a restart, so any of the account's will do.
        if let Kind::Session(conn) = entry.queue.destination().kind()
            && let Some(session) = &self.conns[conn.index()].session
        {
            entry.queue = Destination::from(Kind::UcpReports(session.account)).into();
        }
        write(&mut journal.log, ticket, entry);
    }

    pub(super) fn journal_retry(&mut self, ticket: Ticket) {
        if let Some(journal) = &mut self.journal {
            journal.log.retry(self.queues.name(ticket), self.queues.retry(ticket));
        }
    }

    /// The deferred entries that have just joined their queues are now at the back.
    pub(super) fn journal_joined(&mut self) {
        let Some(mut joined) = self.queues.joined.take() else { return };
        joined.drain(..).for_each(|ticket| self.journal_entry(ticket, Log::append));
        self.queues.joined = Some(joined);
    }

    /// Once a turn: a step of any checkpoint, and the next batch. A shard that `is_behind` with its input
    /// lets that grow, as each sync takes time from its core. Gives when it has more to do.
    pub(super) fn tend_journal(&mut self, is_behind: bool, now: Time) -> Time {
        let Some(journal) = &mut self.journal else { return Time::NEVER };
        let ((entries, bytes), mut tickets) =
            (self.queues.contents(), std::mem::take(&mut journal.tickets));
        self.counters.journal_failing =
            (journal.log.is_failing() || journal.log.hangs_from() <= now).into();
        journal.log.plan(entries, bytes, now);
        journal.log.next_to_copy(&mut tickets);
        for ticket in tickets.drain(..) {
            self.journal_entry(ticket, Log::update);
            if self.queues.retry(ticket).failures > 0 {
                self.journal_retry(ticket);
            }
        }
        let journal = self.journal();
        journal.tickets = tickets;
        if !is_behind || journal.log.is_worth_a_sync(now) {
            journal.hand_over(now);
        }
        if journal.is_due() { now } else { journal.log.plan(entries, bytes, now) }
    }

    /// A turn for the journal alone, before the shard has a driver.
    pub(crate) fn write_journal(&mut self, now: Time) {
        self.commit(&mut Io::default(), now);
        self.tend_journal(false, now);
        self.board.publish(&self.counters);
    }

    /// Does what has waited for a sync, and says whether there was anything.
    #[inline]
    pub(super) fn commit(&mut self, io: &mut Io, now: Time) -> bool {
        let Some(journal) = &mut self.journal else { return false };
        let result = journal.log.collect(now, &mut self.counters);
        if result.is_some() && !journal.log.is_failing() {
            journal.pending.extend(journal.parked.drain(..));
        }
        let count = if result.is_some() { std::mem::take(&mut journal.written) } else { 0 };
        (0..count).for_each(|_| self.do_pending(io, result == Some(true), now));
        let (journal, mut any) = (self.journal(), result.is_some());
        let is_failing = journal.log.is_failing();
        if is_failing || journal.log.is_synced() {
            while !self.journal().pending.is_empty() && (is_failing || self.log().is_synced()) {
                self.do_pending(io, !is_failing, now);
                any = true;
            }
        }
        any
    }

    #[inline]
    fn do_pending(&mut self, io: &mut Io, synced: bool, now: Time) {
        Stage::Store.enter();
        let Some(pending) = self.journal().pending.pop_front() else { return };
        // A sync lasts long enough for its entries to leave the cache.
        let [near, far] = [4, 8].map(|ahead| {
            if let Some(&Pending::Accept(ticket, ..)) = self.journal().pending.get(ahead) {
                Some(ticket)
            } else {
                None
            }
        });
        self.queues.prepare_release(near, far);
        match pending {
            Pending::Accept(ticket, asker, replaced) if synced => {
                let Label { id, stamp, .. } = *self.queues.label(ticket);
                self.queues.release(ticket, now);
                self.count_accepted(ticket, now);
                match replaced.filter(|&(old, id)| {
                    id == { self.queues.label(old).id }
                        && self.journal().log.has(old)
                        && self.queues.is_untouched(old)
                }) {
                    Some((old, _)) => {
                        self.finish(old, State::Replaced, now);
                        self.journal()
                            .pending
                            .push_back(Pending::Answer(asker, Answer::Accepted { id, stamp }));
                    }
                    None => self.reply(io, asker, Answer::Accepted { id, stamp }),
                }
            }
            Pending::Accept(ticket, asker, _) => {
                self.directory.bury(ticket, &self.queues, State::Deleted, now);
                self.withdraw(ticket, now);
                let answer = self.reject(Refusal::Unavailable);
                self.reply(io, asker, answer);
            }
            Pending::Answer(asker, Answer::Done) if !synced => {
                self.reply(io, asker, Answer::Refused(Refusal::Unavailable))
            }
            Pending::Answer(asker, answer) => self.reply(io, asker, answer),
            Pending::Report(ticket) => self.queues.release(ticket, now),
            Pending::Taken(..) if !synced => self.journal().parked.push(pending),
            Pending::Taken(shard, ticket) => {
                Mail::Taken(ticket).write(&[], self.rings.outbox(shard.into()))
            }
            Pending::Resume(ticket) => self.queues.resume(ticket, now),
            Pending::Room(holder, destination) => self.make_room(holder.into(), destination),
        }
    }

    #[inline(always)]
    pub(super) fn reply(&mut self, io: &mut Io, (shard, request): Asker, answer: Answer) {
        match self.outbox(shard.into()) {
            Some(outbox) => Mail::Answer(request, answer).write(&[], outbox),
            None => self.owner_answered(io, request, answer),
        }
    }
}

impl Journal {
    fn hand_over(&mut self, now: Time) {
        if self.log.hand_over(now) {
            self.written = if self.log.is_failing() { 0 } else { self.pending.len() };
        }
    }

    /// Something waits that no result will come for.
    fn is_due(&self) -> bool {
        !self.pending.is_empty() && (self.log.is_failing() || self.log.is_synced())
    }
}
