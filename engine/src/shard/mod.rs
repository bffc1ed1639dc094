//! One shard and its duty cycle. It plays three parts: it takes messages in from the connections
//! that it holds, owns the queues of its partitions, and sends attempts out for any owner.

mod admission;
mod archiver;
mod conn;
mod control;
mod delivery;
mod durable;
mod link;
mod links;
mod orders;
mod outlets;
mod rejections;
mod reports;
mod restore;
mod session;
mod smpp;
mod storing;
mod ucp;

use std::{sync::Arc, time::Duration};

use smscbench_runtime::{ConnId, Io, Machine, Poll, Rings, Role, Stage, Time, Wheel};
use smscbench_wire::Calendar;

use self::{
    archiver::Archiver, conn::Conn, durable::Journal, outlets::Outlets, rejections::Allowance,
    storing::Intake,
};
use crate::{
    Counters,
    centre::Hub,
    charging::Till,
    common::Common,
    counters::Board,
    destination::Destination,
    directory::Directory,
    holders::Holders,
    index::Index,
    journal::Log,
    mail::Mail,
    queue::{Limits, Queues, Ticket},
    reply_paths::ReplyPaths,
    stamps::Stamps,
};

/// The `tracing` target of the lines that say that a link has bound or ended.
pub const LINK_LOG: &str = "links";

/// The most timers, and the most attempts, that a turn handles before the sockets get theirs.
const TURN_BUDGET: usize = 512;
/// The most batches that a turn takes from one ring.
const MAIL_BUDGET: usize = 8;
/// How soon a full ring is tried again; its reader does not say when it has made room.
const RING_RETRY: Duration = Duration::from_micros(20);

/// What a connection to the centre speaks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Service {
    #[default]
    Smpp,
    /// A stack of GSM 03.47, from a switch.
    Network,
    Ucp,
}

impl From<Service> for Role {
    fn from(service: Service) -> Self {
        Self(service as u32)
    }
}

/// Space that is reused from one message to the next.
#[derive(Default)]
struct Scratch {
    report: Vec<u8>,
    text: Vec<u8>,

    untold: Vec<Ticket>,
}

/// A part of the centre, as a state machine.
pub struct Shard {
    hub: Arc<Hub>,
    /// Of the hub's bulletin that it has taken.
    generation: u64,
    is_stopping: bool,
    common: Arc<Common>,
    rings: Rings,
    /// A ring is full, or the charging writer or the journal is behind, so no new message is read.
    congested: bool,

    conns: Vec<Conn>,
    /// Paused connections, each with the count that its `unanswered` must fall below.
    stalled: Vec<(ConnId, u32)>,
    leaving: Vec<ConnId>,
    session_timers: Wheel<ConnId>,
    calendar: Calendar,

    archiver: Archiver,
    intake: Intake,

    queues: Queues,
    directory: Directory,
    stamps: Stamps,
    reply_paths: ReplyPaths,
    till: Option<Till>,
    journal: Option<Box<Journal>>,
    /// By destination.
    holders: Vec<Holders>,

    outlets: Outlets,

    scratch: Scratch,
    counters: Counters,
    board: Arc<Board>,
    rejections: Allowance,
}

impl Shard {
    pub(crate) fn new(
        hub: Arc<Hub>,
        rings: Rings,
        till: Option<Till>,
        board: Arc<Board>,
        now: Time,
    ) -> Self {
        let (generation, common, is_stopping) = hub.bulletin();
        let config = &common.config;
        let destinations = Destination::table_size(config.accounts.len());
        let [entries, bytes] = [config.max_messages, config.max_memory]
            .map(|all| usize::try_from(all.div_ceil(rings.count() as u64)).unwrap_or(usize::MAX));
        Self {
            hub,
            generation,
            is_stopping,
            leaving: Vec::new(),
            journal: None,
            congested: false,
            conns: Vec::new(),
            stalled: Vec::new(),
            session_timers: Wheel::default(),
            calendar: Calendar::new(config.zone),
            queues: Queues::new(
                common.schedule.clone(),
                Limits { entries, bytes, overhead: Index::BYTES_EACH },
            ),
            directory: Directory::new(now),
            stamps: Stamps::new(),
            reply_paths: ReplyPaths::default(),
            till,
            holders: (0..destinations).map(|_| Holders::default()).collect(),
            outlets: Outlets::new(destinations, config.answer_timeout),
            archiver: Archiver::new(rings.own()),
            intake: Intake::default(),
            scratch: Scratch::default(),
            counters: Counters::default(),
            rejections: Allowance::default(),
            common,
            rings,
            board,
        }
    }

    /// As they are now, where [`crate::Centre::report`] has those of its last turn.
    #[inline]
    pub fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Says whether there was any.
    fn read_mail(&mut self, io: &mut Io, now: Time) -> bool {
        let mut any = false;
        for from in self.rings.others() {
            for _ in 0..MAIL_BUDGET {
                let Some(batch) = self.rings.receive(from) else { break };
                self.heed(now);
                let mut rest = &batch[..];
                while let Some((mail, payload)) = Mail::read(&mut rest) {
                    self.handle_mail(io, from, mail, payload, now);
                    Stage::Ring.enter();
                    self.counters.mails += 1;
                }
                self.store_intake(io, now);
                self.rings.recycle(from, batch);
                self.counters.batches += 1;
                any = true;
            }
        }
        any
    }

    #[inline]
    fn handle_mail(&mut self, io: &mut Io, from: usize, mail: Mail, payload: &[u8], now: Time) {
        if !matches!(mail, Mail::Submit(..) | Mail::Answer(..)) {
            self.store_intake(io, now);
        }
        match mail {
            Mail::Submit(request, terms) => {
                self.intake.archives.extend_from_slice(payload);
                self.take_in(io, (from as u8, request), terms, now);
            }
            Mail::Order(request, order) => {
                if let Some(answer) = self.obey((from as u8, request), &order, payload, now) {
                    Mail::Answer(request, answer).write(&[], self.rings.outbox(from));
                }
            }
            Mail::Answer(request, answer) => self.owner_answered(io, request, answer),
            Mail::Attempt(attempt) => self.carry(io, &attempt, payload, now),
            Mail::Outcome(ticket, destination, outcome) => {
                self.settle(from, ticket, destination, outcome, now)
            }
            Mail::Report { queue, generation, ticket } => {
                self.queue_report(queue, generation, payload, now);
                self.report_taken_from(from, ticket);
            }
            Mail::Taken(ticket) => self.withdraw(ticket, now),
            Mail::Alert(queue) => self.alert(self.rings.own(), queue, now),
            Mail::ReplyPath { replier, queue } => self.reply_paths.open((replier, queue)),
            Mail::Capacity(destination, capacity) => {
                self.set_capacity(from, destination, capacity, now)
            }
        }
    }

    /// With the levels as they are now.
    #[inline]
    fn publish_counters(&mut self) {
        let memory = self.queues.memory()
            + self.directory.memory()
            + Stamps::MEMORY
            + self.journal.as_ref().map_or(0, |journal| journal.log.memory());
        self.counters.ring_depth = self.rings.deepest() as u64;
        self.counters.store_bytes = self.queues.used() as u64;
        self.counters.memory_bytes = self.counters.memory_bytes.max(memory as u64);
        self.board.publish(&self.counters);
    }

    /// The outbox to `shard`, or `None` if that is this one.
    #[inline]
    fn outbox(&mut self, shard: usize) -> Option<&mut Vec<u8>> {
        (shard != self.rings.own()).then(|| self.rings.outbox(shard))
    }
}

impl Machine for Shard {
    fn settle_in(&mut self) {
        self.directory.make_tables();
        self.stamps.touch();
    }

    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, now: Time) {
        let service =
            [Service::Network, Service::Ucp].into_iter().find(|&service| role == service.into());
        self.heed(now);
        self.open_conn(io, conn, service.unwrap_or_default(), now);
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        self.heed(now);
        let state = &mut self.conns[conn.index()];
        state.heard = now;
        let service = state.service;
        let consumed = match service {
            Service::Smpp => self.read_smpp(io, conn, bytes, now),
            Service::Ucp => self.read_ucp(io, conn, bytes, now),
            Service::Network => self.read_link(io, conn, bytes, now),
        };
        if !self.conns[conn.index()].is_bound() {
            self.limit_unbound(io, conn, consumed);
        }
        // The new messages are still in the cache, which they would not be at the end of the turn.
        if self.commit(io, now) || service != Service::Network {
            self.dispatch(io, now);
        }
        consumed
    }

    fn input_ended(&mut self, io: &mut Io, conn: ConnId, now: Time) {
        self.wind_down(io, conn, now);
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, now: Time) {
        self.close_conn(conn, now);
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        self.heed(now);
        Stage::Ring.enter();
        let mut worked = self.read_mail(io, now);
        worked |= self.commit(io, now);
        Stage::Timers.enter();
        worked |= self.run_session_timers(io, now);
        worked |= self.queues.run_timers(now, TURN_BUDGET);
        self.journal_joined();
        worked |= self.run_answer_timers(io, now);
        worked |= self.outlets.send_backlog(io, now, &mut self.counters);
        let dispatched = self.dispatch(io, now);
        let dialogues = self.outlets.links.tend(io, now);
        let farewells = self.see_off(io, now);
        let journal = self.tend_journal(io.is_behind(), now);
        let log = self.journal.as_ref().map(|journal| &journal.log);
        Stage::Ring.enter();
        self.rings.flush();
        Stage::Timers.enter();
        let charging = self.till.as_mut().map_or(Time::NEVER, |till| till.poll(now));
        // Only the journal says when it has caught up.
        let must_poll =
            self.rings.is_congested() || self.till.as_ref().is_some_and(Till::is_congested);
        self.congested = must_poll || log.is_some_and(Log::is_congested);
        self.resume_stalled(io);
        self.publish_counters();

        let mut deadline = self
            .queues
            .next_deadline()
            .min(self.outlets.next_deadline())
            .min(self.session_timers.next_deadline())
            .min(charging)
            .min(dialogues)
            .min(farewells)
            .min(journal);
        if dispatched == TURN_BUDGET {
            deadline = now;
        } else if must_poll {
            deadline = deadline.min(now + RING_RETRY);
        }
        Poll { worked: worked || dispatched > 0 || journal <= now, deadline, finished: false }
    }

    fn has_mail(&self) -> bool {
        self.rings.has_mail()
            || self.hub.generation() != self.generation
            || self.journal.as_ref().is_some_and(|journal| journal.log.has_result())
    }
}
