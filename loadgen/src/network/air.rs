//! The switch's use of the radio leg: attempts, handsets' messages, and their news of free memory.

use std::collections::VecDeque;

use hashbrown::HashMap;
use smscbench_runtime::{Io, Time};
use smscbench_wire::{
    Address, Msisdn,
    radio::{RpCause, Side},
    smrse::{Cause, REFERENCES},
};

use super::{Switch, attempts::Attempt};
use crate::{
    Radio, Tally, Workload,
    ledger::Ledger,
    radio::{Event, Failure, Ticket, Transfers},
    traffic::{Draft, Job},
};

/// The most handsets' messages that are on the air, or wait for their handset, at a set rate.
const MAX_SENDING: usize = 1 << 20;
/// The most steps of transfers in one turn.
const TURN_BUDGET: usize = 2048;

#[derive(Clone, Copy, Debug)]
enum Errand {
    /// Its response is what the handset will say.
    Attempt(Attempt),
    Submission(Draft),
    MemoryAvailable(Msisdn),
}

#[derive(Debug)]
pub(super) struct Air {
    transfers: Transfers<Errand>,
    /// The handsets that are sending, with their messages, of which the first is on the air (3.2). One
    /// that has reached the switch is no longer due.
    senders: HashMap<[u8; 12], VecDeque<(Job, Vec<u8>)>>,
    sending: usize,
    /// Messages that have reached the switch.
    received: VecDeque<Job>,
}

impl Air {
    pub(super) fn new(workload: &Workload, rules: &Radio, centre: Address, switch: usize) -> Self {
        Self {
            transfers: Transfers::new(rules.clone(), centre, workload.seed, switch),
            senders: HashMap::new(),
            sending: 0,
            received: VecDeque::new(),
        }
    }

    /// The handset has been paged by `start`.
    pub(super) fn deliver(&mut self, attempt: Attempt, tpdu: &[u8], start: Time) {
        self.transfers.start(Errand::Attempt(attempt), Side::Network, Some(tpdu.to_vec()), start);
    }

    pub(super) fn notify(&mut self, subscriber: Msisdn, now: Time) {
        self.transfers.start(Errand::MemoryAvailable(subscriber), Side::Handset, None, now);
    }

    /// Passes the centre's answer on to a handset.
    pub(super) fn answer(&mut self, ticket: Ticket, error: Option<Cause>, now: Time) {
        self.transfers.answer(ticket, error.map(RpCause::from), now);
    }

    pub(super) fn tally(&self) -> &Tally {
        &self.transfers.tally
    }

    pub(super) fn is_idle(&self) -> bool {
        self.transfers.is_empty() && self.received.is_empty()
    }

    /// Puts the first of a handset's messages on the air.
    fn send_first(&mut self, handset: [u8; 12], now: Time) {
        match self.senders.get_mut(&handset).and_then(VecDeque::front_mut) {
            Some((job, tpdu)) => self.transfers.start(
                Errand::Submission(job.draft),
                Side::Handset,
                Some(std::mem::take(tpdu)),
                now,
            ),
            None => drop(self.senders.remove(&handset)),
        }
    }
}

impl Switch {
    #[inline]
    pub(crate) fn has_radio(&self) -> bool {
        self.air.is_some()
    }

    /// Gives a message to its handset, and says whether there was room.
    pub(crate) fn transmit(
        &mut self,
        job: &Job,
        tpdu: impl FnOnce() -> Vec<u8>,
        now: Time,
    ) -> bool {
        let limit =
            if job.due == Time::NEVER { self.links.len() * REFERENCES } else { MAX_SENDING };
        let Some(air) = self.air.as_mut().filter(|air| air.sending < limit) else {
            return false;
        };
        air.sending += 1;
        let handset = job.draft.originator.to_bytes();
        let messages = air.senders.entry(handset).or_default();
        messages.push_back((*job, tpdu()));
        if messages.len() == 1 {
            air.send_first(handset, now);
        }
        true
    }

    /// The messages that came due in handsets and are still to reach the switch.
    pub(crate) fn unsent(&self) -> impl Iterator<Item = &Job> {
        let senders = self.air.iter().flat_map(|air| {
            air.senders.values().flatten().map(|(job, _)| job).chain(&air.received)
        });
        senders.filter(|job| job.due != Time::NEVER)
    }

    /// Whether no handset has a message that is still to reach the switch.
    pub(crate) fn has_sent_all(&self) -> bool {
        self.air.as_ref().is_none_or(|air| air.sending == 0)
    }

    /// A handset's message that has come over the radio, and is now due at the centre.
    #[inline]
    pub(crate) fn next_received(&mut self) -> Option<Job> {
        self.air.as_mut()?.received.pop_front()
    }

    /// When the radio leg next has something to do.
    pub(crate) fn next_on_air(&self) -> Time {
        self.air.as_ref().map_or(Time::NEVER, |air| air.transfers.next_deadline())
    }

    /// Says whether anything happened.
    pub(super) fn run_radio(
        &mut self,
        io: &mut Io,
        now: Time,
        mut ledger: Option<&mut Ledger>,
    ) -> bool {
        let mut budget = TURN_BUDGET;
        while let Some(air) = &mut self.air
            && let Some(event) = air.transfers.next_event(now, &mut budget)
        {
            match event {
                (Errand::Attempt(Attempt { response, .. }), Event::Arrived { ticket, at, .. }) => {
                    air.transfers.answer(
                        ticket,
                        response.error.map(|_| RpCause::MEMORY_CAPACITY_EXCEEDED),
                        at,
                    )
                }
                (Errand::Attempt(mut attempt), Event::Ended { failure, copies }) => {
                    let stored = if attempt.response.error.is_none() { copies } else { 0 };
                    if failure.is_some_and(|failure| {
                        failure != Failure::Refused(RpCause::MEMORY_CAPACITY_EXCEEDED)
                    }) {
                        attempt.response.error = Some(Cause::SYSTEM_FAILURE);
                        self.tally.radio_failures += 1;
                    }
                    self.respond(io, attempt, stored, (now, None), ledger.as_deref_mut());
                }
                (Errand::Submission(draft), Event::Arrived { ticket, again, at }) => {
                    self.tally.repeated_submissions += u64::from(again);
                    if let Some((job, _)) = air
                        .senders
                        .get_mut(&draft.originator.to_bytes())
                        .and_then(VecDeque::front_mut)
                    {
                        job.due = Time::NEVER;
                    }
                    let draft = Draft { wants_reply: draft.wants_reply && !again, ..draft };
                    air.received.push_back(Job { due: at, draft, ticket: Some(ticket) });
                }
                (Errand::Submission(draft), Event::Ended { copies, .. }) => {
                    self.tally.lost_submissions += u64::from(copies == 0);
                    air.sending -= 1;
                    air.senders.get_mut(&draft.originator.to_bytes()).map(VecDeque::pop_front);
                    air.send_first(draft.originator.to_bytes(), now);
                }
                (Errand::MemoryAvailable(subscriber), Event::Arrived { ticket, again, at }) => {
                    air.transfers.answer(ticket, None, at);
                    if !again {
                        self.hlr.set_back(subscriber, None);
                        self.alert(io, subscriber);
                    }
                }
                (Errand::MemoryAvailable(subscriber), Event::Ended { copies: 0, .. }) => {
                    self.tally.alerts_lost += 1;
                    self.hlr.set_back(subscriber, Some(now));
                }
                (Errand::MemoryAvailable(_), Event::Ended { .. }) => {}
            }
        }
        if self.air.as_ref().is_some_and(|air| !air.is_idle()) {
            self.busy_until = self.busy_until.max(now);
        }
        budget < TURN_BUDGET
    }
}
