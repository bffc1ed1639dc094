//! What became of every message, from what is seen on the wire and nothing else.
//!
//! An entry is opened when its message is sent, and closed when the centre's answer, the message's
//! fate and any receipt are all in. They may come in any order.

mod abandoned;
mod arrival;
mod base;
mod book;
mod closing;
mod inbound;
mod names;
mod note;
mod order;
mod receipts;
mod replies;
mod scores;
mod submission;
mod unnumbered;

use std::{collections::VecDeque, ops::Range, time::Duration};

use smscbench_runtime::{Rings, Time};

use self::{
    abandoned::Abandoned,
    book::{Book, Entry, Fate, Receipt},
    note::Note,
    order::Order,
    receipts::Matches,
    replies::ReplyRules,
    unnumbered::Unnumbered,
};
pub(crate) use self::{
    arrival::{Answer, Arrival, Place},
    base::Base,
    names::Name,
    replies::Reply,
    scores::Scores,
    submission::Silence,
};
use crate::{
    Direction, Flow, Workload,
    network::{Population, WaitingData},
    text::Serial,
    traffic::Division,
};

#[derive(Clone, Debug)]
struct FlowRules {
    single_shot: bool,
    to_handset: bool,
    replies: Option<ReplyRules>,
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
    abandoned: Abandoned,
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
            abandoned: Abandoned::default(),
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
        // Only a receipt concludes so, and it does not tell when the message arrived.
        if fate == Fate::Delivered {
            self.scores.of(entry.lane.flow).measured_delivered += self.scores.within(at);
        }
    }

    fn stop_expecting(&mut self, entry: &Entry) {
        self.order.forget(entry);
        if !entry.numbered {
            self.unnumbered.forget(entry);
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
