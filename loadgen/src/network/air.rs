//! The switch's use of the radio leg: attempts, handsets' messages, and their news of free memory.

use std::collections::VecDeque;

use hashbrown::{HashMap, hash_map::Entry};
use smscbench_runtime::{Io, Time};
use smscbench_wire::{
    Address, Msisdn,
    radio::{RpCause, Side},
    smrse::{Cause, REFERENCES},
};

use super::{Switch, attempts::Response};
use crate::{
    Radio, Tally, Workload,
    ledger::{Arrival, Ledger},
    radio::{Event, Failure, Ticket, Transfers},
    traffic::{Draft, Job},
};

/// The most handsets' messages that are on the air, or wait for their handset, at a set rate.
const MAX_SENDING: usize = 1 << 20;
/// The most steps of transfers in one turn.
const TURN_BUDGET: usize = 2048;

#[derive(Clone, Copy, Debug)]
enum Errand {
    /// With what the handset will say, and when the centre's attempt came.
    Attempt(Response, Option<Arrival>, Time),
    Submission(Draft),
    MemoryAvailable(Msisdn),
}

#[derive(Debug)]
pub(super) struct Air {
    transfers: Transfers<Errand>,
    /// The handsets that are sending, with what each has still to send: one at a time (3.2).
    senders: HashMap<[u8; 12], VecDeque<(Draft, Vec<u8>)>>,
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
    pub(super) fn deliver(
        &mut self,
        response: Response,
        arrival: Option<Arrival>,
        tpdu: &[u8],
        now: Time,
        start: Time,
    ) {
        self.transfers.start(
            Errand::Attempt(response, arrival, now),
            Side::Network,
            Some(tpdu.to_vec()),
            start,
        );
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

    fn send_next(&mut self, handset: Address, now: Time) {
        self.sending -= 1;
        match self.senders.get_mut(&handset.to_bytes()).and_then(VecDeque::pop_front) {
            Some((draft, tpdu)) => {
                self.transfers.start(Errand::Submission(draft), Side::Handset, Some(tpdu), now)
            }
            None => drop(self.senders.remove(&handset.to_bytes())),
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
        match air.senders.entry(job.draft.originator.to_bytes()) {
            Entry::Occupied(mut waiting) => waiting.get_mut().push_back((job.draft, tpdu())),
            Entry::Vacant(idle) => {
                idle.insert(VecDeque::new());
                air.transfers.start(
                    Errand::Submission(job.draft),
                    Side::Handset,
                    Some(tpdu()),
                    now,
                );
            }
        }
        true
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
                (Errand::Attempt(response, ..), Event::Arrived { ticket, .. }) => air
                    .transfers
                    .answer(ticket, response.error.map(|_| RpCause::MEMORY_CAPACITY_EXCEEDED), now),
                (Errand::Attempt(intended, arrival, since), Event::Ended { failure, copies }) => {
                    let broke = failure.is_some_and(|failure| {
                        failure != Failure::Refused(RpCause::MEMORY_CAPACITY_EXCEEDED)
                    });
                    let response = if broke {
                        Response { error: Some(Cause::SYSTEM_FAILURE), ..intended }
                    } else {
                        intended
                    };
                    self.tally.radio_failures += u64::from(broke);
                    response.send(io);
                    if let (Some(ledger), Some(arrival)) = (&mut ledger, arrival) {
                        let stored = if intended.error.is_none() { copies } else { 0 };
                        ledger.saw(arrival.ending(
                            response.answer(now - since >= self.answer_timeout),
                            stored,
                            now,
                        ));
                    }
                }
                (Errand::Submission(draft), Event::Arrived { ticket, again }) => {
                    self.tally.repeated_submissions += u64::from(again);
                    let draft = Draft { wants_reply: draft.wants_reply && !again, ..draft };
                    air.received.push_back(Job { due: now, draft, ticket: Some(ticket) });
                }
                (Errand::Submission(draft), Event::Ended { copies, .. }) => {
                    self.tally.lost_submissions += u64::from(copies == 0);
                    air.send_next(draft.originator, now);
                }
                (Errand::MemoryAvailable(subscriber), Event::Arrived { ticket, again }) => {
                    air.transfers.answer(ticket, None, now);
                    if !again {
                        self.alert(io, subscriber);
                    }
                }
                (Errand::MemoryAvailable(_), Event::Ended { copies, .. }) => {
                    self.tally.alerts_lost += u64::from(copies == 0)
                }
            }
        }
        budget < TURN_BUDGET
    }
}
