//! What became of every message, from what is seen on the wire and nothing else.
//!
//! An entry is opened when its message is sent, and closed when the centre's answer, the message's
//! fate and any receipt are all in. They may come in any order.

mod arrival;
mod base;
mod book;
mod closing;
mod names;
mod note;
mod order;
mod receipts;
mod replies;
mod scores;
mod unnumbered;

use std::{collections::VecDeque, ops::Range, time::Duration};

use smscbench_runtime::{ConnId, Rings, Time};

pub(crate) use self::{
    arrival::{Answer, Arrival, Place},
    base::Base,
    names::Name,
    replies::Reply,
    scores::Scores,
};
use self::{
    book::{Book, Entry, Fate, Lane, Receipt},
    note::Note,
    order::Order,
    receipts::Matches,
    replies::ReplyRules,
    unnumbered::Unnumbered,
};
use crate::{
    Direction, Flow, Refusal, Workload,
    network::{Population, WaitingData},
    text::{Digest, Serial},
    traffic::{Division, Draft, Written},
};

#[derive(Clone, Debug)]
struct FlowRules {
    single_shot: bool,
    to_handset: bool,
    replies: Option<ReplyRules>,
}

/// Why no answer to a submission will come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Silence {
    TimedOut,
    CutOff,
}

#[derive(Debug)]
pub(crate) struct Ledger {
    flows: Vec<FlowRules>,
    division: Division,
    population: Population,
    sees_arrivals: bool,
    /// The centre is not known to be ours, and may write an id in more than one way.
    foreign: bool,
    /// No text has a serial.
    verbatim: bool,
    /// The longest that the network may keep the centre waiting.
    slowest_answer: Duration,
    /// By the clock.
    longest_retry: Duration,
    waiting: WaitingData,
    new_message_first: bool,
    rings: Rings,
    next: Serial,
    book: Book,
    order: Order,
    unnumbered: Unnumbered,
    matches: Matches,
    lapsing: VecDeque<(Time, Serial)>,
    replies: VecDeque<Reply>,
    /// The last attempt or receipt of any kind.
    last_traffic: Time,
    /// The last time that a message came nearer to being closed.
    last_progress: Time,
    pub(crate) scores: Scores,
}

impl Ledger {
    pub(crate) fn new(
        workload: &Workload,
        division: Division,
        rings: Rings,
        base: Base,
        waiting: WaitingData,
    ) -> Self {
        let rules = |flow: &Flow| FlowRules {
            single_shot: workload.is_single_shot(flow),
            to_handset: !matches!(flow.direction, Direction::HandsetToAccount { .. }),
            replies: ReplyRules::new(workload, flow),
        };
        let (centre, network) = (&workload.centre, workload.network.as_ref());
        let slowest_answer = network.map_or(Duration::ZERO, |network| network.slowest());
        let next = Serial::first_of(rings.own());
        Self {
            flows: workload.flows.iter().map(rules).collect(),
            division,
            population: Population::new(workload),
            sees_arrivals: workload.sees_arrivals(),
            foreign: network.is_none(),
            verbatim: workload
                .replay
                .as_ref()
                .is_some_and(|replay| replay.trace().summary().keeps_text),
            slowest_answer,
            longest_retry: centre.scaled(centre.longest_retry),
            waiting,
            new_message_first: centre.new_message_first,
            next,
            rings,
            book: Book::new(),
            order: Order::default(),
            unnumbered: Unnumbered::default(),
            matches: Matches::new(workload, base, next),
            lapsing: VecDeque::new(),
            replies: VecDeque::new(),
            last_traffic: Time::ZERO,
            last_progress: Time::ZERO,
            scores: Scores::new(workload.flows.len(), workload.watches_trend),
        }
    }

    pub(crate) fn generator(&self) -> usize {
        self.rings.own()
    }

    pub(crate) fn is_foreign(&self) -> bool {
        self.foreign
    }

    pub(crate) fn last_progress(&self) -> Time {
        self.last_progress
    }

    pub(crate) fn measured(&self) -> &Range<Time> {
        &self.scores.measured
    }

    pub(crate) fn measure(&mut self, measured: Range<Time>) {
        self.population.begin(measured.start);
        self.scores.measured = measured;
    }

    /// The serial of the message that [`Self::sent`] is told of next.
    #[inline]
    pub(crate) fn next_serial(&self) -> Serial {
        self.next
    }

    #[inline]
    pub(crate) fn sent(
        &mut self,
        draft: &Draft,
        written: Written,
        conn: ConnId,
        due: Time,
        now: Time,
    ) {
        let mut entry = Entry {
            serial: self.next,
            due,
            sent: now,
            ends: written.expires,
            latest_end: written.expires,
            originator: draft
                .wants_reply
                .then(|| draft.originator.msisdn())
                .flatten()
                .unwrap_or(draft.recipient),
            recipient: draft.recipient,
            digest: written.digest,
            lane: Lane { flow: draft.flow, conn: conn.0 },
            accepted: false,
            fate: Fate::Open,
            receipt: if draft.wants_receipt { Receipt::Awaited } else { Receipt::NotAsked },
            deferred: false,
            corrupted: false,
            numbered: draft.is_numbered(),
            has_twin: false,
            absolute_validity: written.absolute,
            abandoned: false,
            received: false,
            wants_reply: draft.wants_reply,
        };
        self.next.0 += 1;
        let measured = (self.scores.within(due), self.scores.within(now));
        let tally = self.scores.of(draft.flow);
        tally.offered += 1;
        tally.measured_offered += measured.0;
        tally.measured_sent += measured.1;
        if self.sees_arrivals && !entry.numbered {
            if let Some(twin) =
                self.unnumbered.identify(entry.digest).and_then(|twin| self.book.get(twin))
            {
                (twin.has_twin, entry.has_twin) = (true, true);
            }
            self.unnumbered.expect(&entry);
        }
        if self.sees_arrivals && self.flows[draft.flow as usize].to_handset {
            self.order.expect(&entry);
        }
        self.book.open(entry);
    }

    /// `count` messages that were due at `due` will not be sent.
    pub(crate) fn unsent(&mut self, flow: u32, count: u64, due: Time, now: Time) {
        let measured = count * self.scores.within(due);
        let tally = self.scores.of(flow);
        tally.offered += count;
        tally.unsent += count;
        tally.measured_offered += measured;
        if count > 0 {
            self.scores.time((flow, due), |all| &mut all.accept, due..now, count);
        }
    }

    /// When a message that still awaits its answer was sent.
    pub(crate) fn sent_at(&mut self, serial: Serial) -> Time {
        self.book.get(serial).expect("an entry stays open until its answer comes").sent
    }

    /// The centre may have taken the message all the same, so it is still known if it arrives.
    pub(crate) fn abandon(&mut self, serial: Serial, why: Silence, now: Time) {
        let entry = self.book.get(serial).expect("an entry stays open until its answer comes");
        entry.abandoned = true;
        self.scores.time((entry.lane.flow, entry.due), |all| &mut all.accept, entry.due..now, 1);
        let tally = self.scores.of(entry.lane.flow);
        tally.unanswered += 1;
        *if why == Silence::TimedOut { &mut tally.timed_out } else { &mut tally.cut_off } += 1;
        if !self.sees_arrivals {
            self.book.close(serial);
        }
    }

    /// The centre's answer to a submission: the id that it gave the message, or its refusal.
    #[inline]
    pub(crate) fn answered(
        &mut self,
        serial: Serial,
        answer: Result<Name<'_>, Refusal>,
        now: Time,
    ) {
        let entry = self.book.get(serial).expect("an entry stays open until its answer comes");
        self.last_progress = now;
        let timed = (entry.lane.flow, entry.due);
        self.scores.time(timed, |all| &mut all.accept, entry.due..now, 1);
        self.scores.time(timed, |all| &mut all.service, entry.sent..now, 1);
        let id = match answer {
            Ok(id) => id,
            Err(refusal) => {
                let entry = *entry;
                return self.rejected(&entry, refusal);
            }
        };
        if !entry.absolute_validity {
            entry.latest_end = entry.latest_end + (now - entry.sent);
        }
        let sent = std::mem::replace(&mut entry.sent, now);
        entry.accepted = true;
        let measured = self.scores.within(now);
        let tally = self.scores.of(entry.lane.flow);
        tally.accepted += 1;
        tally.measured_accepted += measured;
        if entry.receipt == Receipt::Awaited {
            tally.receipts_requested += 1;
            let id = id.hash(self.foreign);
            if !self.sees_arrivals {
                entry.digest = Digest(id.0);
            }
            self.tell(self.matcher(id), Note::Named(id, serial, sent));
        } else if self.sees_arrivals {
            self.close_if_complete(serial);
        } else {
            tally.unfollowed += 1;
            self.book.close(serial);
        }
    }

    fn rejected(&mut self, entry: &Entry, refusal: Refusal) {
        let tally = self.scores.of(entry.lane.flow);
        tally.rejected += 1;
        tally.throttled += u64::from(refusal.is_throttling());
        *tally.refusals.entry(refusal).or_default() += 1;
        self.book.close(entry.serial);
        if entry.fate.is_open() {
            return self.stop_expecting(entry);
        }
        // What arrived was either its twin with the same text, or should never have been sent on.
        let Some(twin) =
            self.unnumbered.identify(entry.digest).and_then(|twin| self.book.get(twin))
        else {
            tally.duplicated += 1;
            return;
        };
        (twin.fate, twin.ends) = (entry.fate, entry.ends);
        let twin = *twin;
        self.stop_expecting(&twin);
        self.close_if_complete(twin.serial);
    }

    /// Gives a message its fate, unless it has one, with no check of its order.
    fn conclude(&mut self, serial: Serial, fate: Fate, at: Time) {
        let Some(entry) = self.book.get(serial).filter(|entry| entry.fate.is_open()) else {
            return;
        };
        // A lapse has its time already.
        let ends =
            if entry.fate == Fate::Lapsing && fate == Fate::Expired { entry.ends } else { at };
        (entry.fate, entry.ends) = (fate, ends);
        let entry = *entry;
        self.stop_expecting(&entry);
        self.last_progress = self.last_progress.max(ends);
        if fate == Fate::Delivered {
            self.delivered((entry.lane.flow, entry.due), at);
        }
    }

    fn stop_expecting(&mut self, entry: &Entry) {
        self.order.forget(entry);
        if !entry.numbered {
            self.unnumbered.forget(entry);
        }
    }

    #[inline]
    fn delivered(&mut self, (flow, due): (u32, Time), at: Time) {
        self.last_progress = self.last_progress.max(at);
        self.scores.of(flow).measured_delivered += self.scores.within(at);
        if self.sees_arrivals {
            self.scores.time((flow, due), |all| &mut all.delivery, due..at, 1);
        }
    }

    #[inline]
    fn close_if_complete(&mut self, serial: Serial) {
        let Some(entry) = self.book.get(serial) else {
            return;
        };
        if entry.accepted && entry.receipt != Receipt::Awaited && !entry.fate.is_open() {
            closing::count(&mut self.scores, entry, entry.fate);
            self.book.close(serial);
        }
    }

    #[inline]
    fn tell(&mut self, generator: usize, note: Note) {
        if generator != self.rings.own() {
            return note.write(self.rings.outbox(generator));
        }
        match note {
            Note::Arrival(arrival) => self.arrived(arrival),
            Note::Named(id, serial, sent) => self.match_message(id, serial, sent),
            Note::Forget(id) => self.matches.forget(id),
            Note::Receipt(id, state, at) => self.match_receipt(id, state, at),
            Note::Unread(receipt) => self.hold_receipt(receipt),
            Note::Reply(reply) => self.replies.push_back(reply),
            Note::Matched(serial, state, at) => self.matched(serial, state, at),
        }
    }

    /// Once a turn: exchanges notes and lets messages lapse. Says whether any note came.
    pub(crate) fn poll(&mut self, now: Time) -> bool {
        let mut any = false;
        for from in self.rings.others() {
            while let Some(batch) = self.rings.receive(from) {
                Note::read(&batch).for_each(|note| self.tell(self.rings.own(), note));
                self.rings.recycle(from, batch);
                any = true;
            }
        }
        self.read_receipts(false, now);
        self.give_up_receipts(now);
        self.rings.flush();
        while let Some((_, serial)) = self.lapsing.pop_front_if(|(due, _)| *due <= now) {
            self.conclude(serial, Fate::Expired, now);
            self.close_if_complete(serial);
        }
        any
    }

    pub(crate) fn has_mail(&self) -> bool {
        self.rings.has_mail()
    }
}
