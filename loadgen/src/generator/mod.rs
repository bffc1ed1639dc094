//! One generator: its connections, and what it does in a turn.

mod endpoints;
mod phases;
mod reports;

use std::{
    sync::{Arc, mpsc},
    time::Duration,
};

use crossbeam_queue::SegQueue;
use smscbench_runtime::{ConnId, Io, Machine, Poll, Rings, Role, Time};

pub use self::endpoints::Endpoint;
use self::{endpoints::LINK, phases::Phase};
use crate::{
    Counts, Fault, Interval, Latencies, Timeline,
    accounts::Accounts,
    ledger::{Ledger, Scores},
    load::Control,
    network::Switch,
    sink::SinkCentre,
    traffic::{Division, Exits, Traffic},
};

/// How often a generator looks at what the others, its sessions and the ledger have come to.
const GLANCE: Duration = Duration::from_millis(10);
/// A turn in which nothing was done, and after which nothing is due.
const IDLE: Poll = Poll { worked: false, deadline: Time::NEVER, finished: false };

#[derive(Clone, Copy, Debug)]
enum Peer {
    Session(usize),
    Link,
    Gateway,
}

/// Plays its part of a workload, as a state machine.
#[derive(Debug)]
pub struct Generator {
    control: Arc<Control>,
    phase: Phase,
    /// By connection.
    peers: Vec<Option<Peer>>,
    accounts: Accounts,
    switch: Option<Switch>,
    sink: Option<SinkCentre>,
    traffic: Traffic,
    ledger: Ledger,
    next_glance: Time,
    /// Since the load began.
    interval_start: Duration,
    /// By then.
    reported: Counts,
    reporter: mpsc::Sender<Interval>,
    spares: Arc<SegQueue<Latencies>>,
}

impl Generator {
    pub(crate) fn new(
        control: Arc<Control>,
        rings: Rings,
        reporter: mpsc::Sender<Interval>,
        spares: Arc<SegQueue<Latencies>>,
    ) -> Self {
        let (workload, own) = (&control.workload, rings.own());
        let division = Division::new(workload, rings.count());
        Self {
            phase: Phase::Binding { since: None },
            peers: Vec::new(),
            accounts: Accounts::new(workload),
            switch: workload.network.as_ref().map(|network| {
                Switch::one_of_several(workload, network, own, control.waiting.clone())
            }),
            sink: workload.sink.filter(|_| own == 0).map(|_| SinkCentre::new(workload)),
            traffic: Traffic::new(workload, &division, own),
            ledger: Ledger::new(
                workload,
                division,
                rings,
                control.base.clone(),
                control.waiting.clone(),
            ),
            next_glance: Time::ZERO,
            interval_start: Duration::ZERO,
            reported: Counts::default(),
            reporter,
            spares,
            control,
        }
    }

    /// The attempts that its switch has answered, and the microseconds for which they held references.
    pub fn link_use(&self) -> (u64, u64) {
        self.switch.as_ref().map_or((0, 0), Switch::link_use)
    }

    /// When to see what has become of the others and of the ledger, if nothing happens before.
    #[inline]
    fn glance_after(&self, timeline: Option<&Timeline>, now: Time) -> Time {
        let workload = &self.control.workload;
        match timeline.filter(|_| {
            workload.virtual_interval.is_some()
                && self.phase.is_live()
                && workload.client.throttle_pause.is_zero()
        }) {
            None => now + GLANCE,
            Some(timeline) if now < timeline.measured.end => {
                self.next_report(timeline).min(timeline.measured.end)
            }
            Some(timeline) => {
                self.next_report(timeline).min(now + GLANCE.max((now - timeline.measured.end) / 16))
            }
        }
    }

    pub(crate) fn network_busy_until(&self) -> Time {
        self.switch.as_ref().map_or(Time::ZERO, Switch::busy_until)
    }

    /// Generators are closed from the first on, as the first may still have receipts for the others.
    pub(crate) fn close(mut self, now: Time, network_busy: Time) -> Scores {
        self.ledger.read_receipts(true, now);
        self.ledger.poll(now);
        if let Some(timeline) = self.control.timeline() {
            self.ledger.measure(timeline.measured.clone());
            self.traffic.write_off(&mut self.ledger, &timeline.load(), true, now);
            for job in self.switch.iter().flat_map(Switch::unsent) {
                self.ledger.unsent(job.draft.flow, 1, job.due, now);
            }
            self.ledger.close(now, self.control.cut.get().is_some(), network_busy);
            self.report_interval(&timeline, now - timeline.start);
        }
        self.switch.iter().for_each(|switch| switch.add_counts(&mut self.ledger.scores.rest));
        self.ledger.scores
    }

    fn fail(&mut self, fault: Fault, now: Time) {
        if !self.is_leaving() {
            self.control.fault.get_or_init(|| fault);
            self.control.cut.get_or_init(|| now);
        }
    }

    fn is_leaving(&self) -> bool {
        matches!(self.phase, Phase::Unbinding { .. } | Phase::Finished)
    }

    /// Sends what is due, and moves the network on.
    fn work(&mut self, io: &mut Io, timeline: &Timeline, now: Time) -> Poll {
        let mut poll = IDLE;
        self.ledger.measure(timeline.measured.clone());
        if let Some(switch) = &mut self.switch {
            switch.begin(timeline.measured.start);
            poll = switch.run_timers(io, now, Some(&mut self.ledger));
        }
        let serial = self.ledger.next_serial();
        let mut exits = Exits {
            io,
            accounts: &mut self.accounts,
            switch: self.switch.as_mut(),
            sink: self.sink.as_mut(),
            ledger: &mut self.ledger,
        };
        let next = if now < timeline.start {
            timeline.start
        } else {
            self.traffic.send(&mut exits, &timeline.load(), now)
        };
        poll.deadline = poll
            .deadline
            .min(next)
            .min(self.switch.as_ref().map_or(Time::NEVER, Switch::next_on_air));
        poll.worked |= self.ledger.next_serial() != serial;
        poll
    }

    fn glance(&mut self, io: &mut Io, now: Time) {
        self.next_glance = self.glance_after(self.control.timeline().as_ref(), now);
        let tended = self.accounts.tend(io, now, &mut self.ledger);
        if let Err(fault) = tended
            .and(self.sink.as_mut().map_or(Ok(()), |sink| sink.tend(io, now, &mut self.ledger)))
        {
            self.fail(fault, now);
        }
        self.report_progress();
    }
}

impl Machine for Generator {
    fn opened(&mut self, io: &mut Io, conn: ConnId, role: Role, _: Time) {
        self.peers.resize(self.peers.len().max(conn.index() + 1), None);
        if self.is_leaving() {
            return io.abort(conn);
        }
        self.peers[conn.index()] = Some(match (&mut self.switch, &mut self.sink) {
            (Some(switch), _) if role == LINK => {
                switch.open(io, conn);
                io.prioritise(conn);
                Peer::Link
            }
            (_, Some(sink)) if role == Self::GATEWAY => {
                sink.open(conn);
                Peer::Gateway
            }
            _ => Peer::Session(self.accounts.open(io, conn, role)),
        });
    }

    fn received(&mut self, io: &mut Io, conn: ConnId, bytes: &[u8], now: Time) -> usize {
        let leaving = self.is_leaving();
        let result = match (self.peers[conn.index()], &mut self.switch, &mut self.sink) {
            (Some(Peer::Session(session)), ..) => {
                self.accounts.read(io, session, bytes, now, &mut self.ledger)
            }
            (Some(Peer::Link), Some(switch), _) if !leaving => {
                switch.read(io, conn, bytes, now, Some(&mut self.ledger))
            }
            (Some(Peer::Gateway), _, Some(sink)) => {
                Ok(sink.read(io, conn, bytes, now, &mut self.ledger))
            }
            // The books are being closed, and an answer now would follow our unbind.
            _ => Ok(bytes.len()),
        };
        result.unwrap_or_else(|fault| {
            self.fail(fault, now);
            bytes.len()
        })
    }

    fn closed(&mut self, _: &mut Io, conn: ConnId, now: Time) {
        let may_reconnect = self.control.workload.client.reconnect.is_some()
            && (self.phase.is_live() || self.phase == Phase::Ready);
        match (self.peers[conn.index()].take(), &mut self.sink) {
            (Some(Peer::Link), _) => self.fail(Switch::CLOSED, now),
            (Some(Peer::Gateway), Some(sink)) => sink.closed(conn, now, &mut self.ledger),
            (Some(Peer::Session(session)), _) if may_reconnect => {
                let pool = self.accounts.closed(session, now, &mut self.ledger);
                self.control.redials.push((
                    self.ledger.generator(),
                    Endpoint::Session(pool.role(), pool.protocol()),
                ));
            }
            (Some(_), _) => self.fail(Accounts::CLOSED, now),
            (None, _) => {}
        }
    }

    fn poll(&mut self, io: &mut Io, now: Time) -> Poll {
        let timeline = self.control.timeline();
        let mut poll = IDLE;
        if let (Some(timeline), true) = (&timeline, self.phase.is_live()) {
            poll = self.work(io, timeline, now);
            if now >= self.next_glance {
                self.glance(io, now);
            }
        }
        poll.deadline = poll.deadline.min(self.glance_after(timeline.as_ref(), now));
        let phase = self.advance(io, timeline.as_ref(), now);
        if std::mem::discriminant(&phase) != std::mem::discriminant(&self.phase) {
            poll.deadline = now;
        }
        self.phase = phase;
        poll.finished = phase == Phase::Finished;
        if self.ledger.poll(now) {
            // A note may have brought a reply to send.
            (poll.worked, poll.deadline) = (true, now);
        }
        if let Some(timeline) = timeline {
            while now >= self.next_report(&timeline) {
                self.report_interval(&timeline, self.next_report(&timeline) - timeline.start);
            }
        }
        poll
    }

    fn has_mail(&self) -> bool {
        self.ledger.has_mail()
    }
}
