//! A flow's way out, and its messages that wait for room there.

use std::collections::VecDeque;

use smscbench_runtime::{Io, Time};

use super::{Draft, composer::Composer, encoder::Exit};
use crate::{
    Direction, Workload,
    accounts::{Accounts, PoolId},
    ledger::Ledger,
    network::Switch,
    radio::Ticket,
    sink::SinkCentre,
};

/// What a generator sends through.
pub(crate) struct Exits<'a> {
    pub(crate) io: &'a mut Io,
    pub(crate) accounts: &'a mut Accounts,
    pub(crate) switch: Option<&'a mut Switch>,
    pub(crate) sink: Option<&'a mut SinkCentre>,
    pub(crate) ledger: &'a mut Ledger,
}

/// A message that has come due.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Job {
    /// Never, for one that is due when it finds room.
    pub(crate) due: Time,
    pub(crate) draft: Draft,
    /// It has come over the radio, where its handset awaits the answer.
    pub(crate) ticket: Option<Ticket>,
}

#[derive(Debug)]
pub(super) struct Route {
    /// `None` for a flow from handsets.
    pool: Option<PoolId>,
    composer: Composer,
    /// When it last moved on to another session.
    rotated: Time,
    pub(super) waiting: VecDeque<Job>,
    /// It has found no room in this turn.
    pub(super) blocked: bool,
}

impl Route {
    pub(super) fn new(workload: &Workload, index: usize) -> Self {
        let flow = &workload.flows[index];
        let pool = match flow.direction {
            Direction::AccountToHandset { account } => Some(PoolId::new(account, flow.protocol)),
            _ => None,
        };
        Self {
            pool,
            composer: Composer::new(workload, index),
            rotated: Time::ZERO,
            waiting: VecDeque::new(),
            blocked: false,
        }
    }

    /// Sends it, unless it must wait.
    #[inline]
    pub(super) fn offer(&mut self, exits: &mut Exits<'_>, job: Job, now: Time) {
        if self.waiting.is_empty() {
            self.blocked = !self.send(exits, &job, now);
            if !self.blocked {
                return;
            }
        }
        self.waiting.push_back(job);
    }

    /// For one that has crossed the radio, which must not wait behind those that are still to.
    pub(super) fn put_ahead(&mut self, job: Job) {
        self.waiting.insert(self.waiting.partition_point(|job| job.ticket.is_some()), job);
    }

    /// When the first that waits was due, unless there is no room for it.
    #[inline]
    pub(super) fn first_due(&self) -> Option<Time> {
        self.waiting.front().filter(|_| !self.blocked).map(|job| job.due)
    }

    pub(super) fn send_first(&mut self, exits: &mut Exits<'_>, now: Time) {
        if let Some(job) = self.waiting.pop_front() {
            self.blocked = !self.send(exits, &job, now);
            if self.blocked {
                self.waiting.push_front(job);
            }
        }
    }

    /// Says whether there was room.
    #[inline]
    fn send(&mut self, exits: &mut Exits<'_>, job: &Job, now: Time) -> bool {
        let serial = exits.ledger.next_serial();
        let slot = match (self.pool, &mut exits.switch, &mut exits.sink) {
            (Some(pool), ..) => {
                if std::mem::replace(&mut self.rotated, now) != now && job.due != Time::NEVER {
                    exits.accounts.rotate(pool);
                }
                exits
                    .accounts
                    .reserve(pool, serial, now)
                    .map(|(conn, number)| (conn, Exit::Account, number))
            }
            (None, Some(switch), _) if switch.has_radio() && job.ticket.is_none() => {
                return switch.transmit(job, || self.composer.tpdu(&job.draft), now);
            }
            (None, Some(switch), _) => {
                let mut written = None;
                let conn = switch.submit(
                    exits.io,
                    (serial, job.ticket),
                    job.draft.originator,
                    now,
                    |reference, out| {
                        written = Some(self.composer.write(
                            &job.draft,
                            serial,
                            (Exit::Handset, reference.into()),
                            now,
                            out,
                        ))
                    },
                );
                return conn
                    .zip(written)
                    .map(|(conn, written)| {
                        exits.ledger.sent(&job.draft, written, conn, job.due.min(now), now)
                    })
                    .is_some();
            }
            (None, None, sink) => {
                let slot = sink.as_mut().and_then(|sink| sink.reserve(serial, now));
                slot.map(|(conn, protocol, number)| (conn, Exit::Sink(protocol), number))
            }
        };
        let Some((conn, exit, number)) = slot else {
            return false;
        };
        let written =
            self.composer.write(&job.draft, serial, (exit, number), now, exits.io.out(conn));
        exits.ledger.sent(&job.draft, written, conn, job.due.min(now), now);
        true
    }
}
